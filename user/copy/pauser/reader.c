// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

#include "copy/pauser/reader.h"

#define PAGEMAP_PRESENT (1ULL << 63)
#define PAGEMAP_SWAPPED (1ULL << 62)
#define PAGEMAP_FILE (1ULL << 61)

/* The VMAs are read before each burst, unless that would take more than 1% of the time. */
#define VMAS_DUTY 100
/* If they take no longer than this, they are also read in a pause that meets a new one. */
#define QUICK_VMAS_US 300
/* A file can be rewritten in place, so even stable code is compared again this often. */
#define STAMP_MS 10000

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

int reader_open(struct reader *reader, pid_t pid, int process_dir, int thread_dir)
{
	bool is_due = pid != reader->pid || layout_is_due(&reader->layout, 0, VMAS_DUTY);

	reader->process_dir = process_dir;
	reader->thread_dir = thread_dir;
	reader->file.fd = reader->pagemap = -1;
	reader->file.inode = 0;
	reader->may_have_grown = false;
	reader->mem = openat(thread_dir, "mem", O_RDONLY | O_CLOEXEC);
	if (reader->mem >= 0)
		reader->pagemap = openat(thread_dir, "pagemap", O_RDONLY | O_CLOEXEC);
	if (reader->pagemap < 0)
		return errno == ENOENT ? ESRCH : errno;
	if (is_due && !layout_read(&reader->layout, thread_dir))
		return ESRCH;
	reader->pid = pid;
	return 0;
}

void reader_close(struct reader *reader)
{
	const int fds[] = { reader->mem, reader->pagemap, reader->file.fd };

	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		if (fds[i] >= 0)
			close(fds[i]);
	}
}

/* A JIT may write its code through a second mapping of shared memory. */
static bool holds_stable_code(const struct ktlb_vma *vma)
{
	return (vma->perms & (KTLB_PERM_X | KTLB_PERM_W)) == KTLB_PERM_X && vma->inode &&
	       !starts_with(vma->name, "/memfd:") && !starts_with(vma->name, "/dev/") &&
	       !starts_with(vma->name, "/SYSV");
}

u64 reader_code_stamp(const struct reader *reader)
{
	const struct ktlb_vmas *vmas = &reader->layout.vmas;
	u64 hash = ktlb_now_ms() / STAMP_MS;

	for (const struct ktlb_vma *vma = vmas->at; vma < vmas->at + vmas->nr; vma++) {
		const u64 fields[] = { vma->range.start, vma->range.end, vma->offset, vma->device,
				       vma->inode };

		for (size_t i = 0; holds_stable_code(vma) && i < ARRAY_SIZE(fields); i++)
			hash = (hash ^ hash >> 32 ^ fields[i]) * 0x9e3779b97f4a7c15ULL;
	}
	return hash;
}

/* Even a read can make a device act. */
static bool is_device(const struct ktlb_vma *vma)
{
	return starts_with(vma->name, "/sys/") || starts_with(vma->name, "anon_inode:") ||
	       (starts_with(vma->name, "/dev/") && !starts_with(vma->name, "/dev/zero") &&
		!starts_with(vma->name, "/dev/shm/") && !starts_with(vma->name, "/dev/hugepages/"));
}

/* The vDSO and its data cannot all be read from outside. Ours are the same, so they stand in. */
static bool read_vdso(const struct ktlb_vma *vma, u64 page, u8 *frame)
{
	static struct layout own;
	static int ends[2];

	if (!own.read_ms) {
		int self = open("/proc/self", O_PATH | O_CLOEXEC);

		if (!pipe2(ends, O_CLOEXEC | O_NONBLOCK))
			layout_read(&own, self);
		close(self);
	}
	for (const struct ktlb_vma *ours = own.vmas.at; ours < own.vmas.at + own.vmas.nr; ours++) {
		u64 same = ours->range.start + (page - vma->range.start);

		/* Through a pipe, a page that this machine does not provide is an error and no
		 * SIGBUS. */
		if (!strcmp(ours->name, vma->name) && same < ours->range.end)
			return write(ends[1], (void *)(same * PAGE_BYTES), PAGE_BYTES) > 0 &&
			       read(ends[0], frame, PAGE_BYTES) == PAGE_BYTES;
	}
	return false;
}

static bool read_from_file(struct reader *reader, const struct ktlb_vma *vma, u64 page, u8 *frame)
{
	off_t offset = (off_t)(vma->offset + (page - vma->range.start) * PAGE_BYTES);
	struct iovec into = { frame, PAGE_BYTES };
	ssize_t got;

	if (vma->inode != reader->file.inode || vma->device != reader->file.device) {
		if (reader->file.fd >= 0)
			close(reader->file.fd);
		reader->file.fd = open_mapped_file(reader->process_dir, vma);
		reader->file.device = vma->device;
		reader->file.inode = vma->inode;
	}
	/* A pause must not wait for a disk. tmpfs and overlayfs may not know that flag. */
	got = preadv2(reader->file.fd, &into, 1, offset, RWF_NOWAIT);
	if (got < 0 && errno == EOPNOTSUPP)
		got = pread(reader->file.fd, frame, PAGE_BYTES, offset);
	if (got <= 0)
		return false;
	memset(frame + got, 0, PAGE_BYTES - got);
	return true;
}

static const struct ktlb_vma *find_vma(struct reader *reader, u64 page)
{
	const struct ktlb_vma *vma = layout_find(&reader->layout, page * PAGE_BYTES);

	if ((vma && vma->perms) || !reader->may_have_grown ||
	    reader->layout.cost_us > QUICK_VMAS_US)
		return vma;
	reader->may_have_grown = false;
	layout_read(&reader->layout, reader->thread_dir);
	return layout_find(&reader->layout, page * PAGE_BYTES);
}

u32 reader_read(struct reader *reader, u64 page, u8 *frame)
{
	const struct ktlb_vma *vma = page < KTLB_VPN_END ? find_vma(reader, page) : NULL;
	u32 perms, stable;
	u64 entry;

	if (!vma || !vma->perms || is_device(vma))
		return 0;
	perms = vma->perms | KTLB_PERM_R;
	if (starts_with(vma->name, "[vvar") || !strcmp(vma->name, "[vdso]"))
		return read_vdso(vma, page, frame) ? perms : 0;
	if (pread(reader->pagemap, &entry, sizeof(entry), (off_t)(page * sizeof(entry))) !=
		    sizeof(entry) ||
	    entry & PAGEMAP_SWAPPED)
		return 0;
	stable = holds_stable_code(vma) ? PAGE_STABLE : 0;
	if (entry & PAGEMAP_PRESENT)
		return pread(reader->mem, frame, PAGE_BYTES, (off_t)(page * PAGE_BYTES)) ==
				       PAGE_BYTES ?
			       perms | (entry & PAGEMAP_FILE ? stable : 0) :
			       0;
	if (vma->inode && !starts_with(vma->name, "/anon_hugepage") &&
	    strcmp(vma->name, "/dev/zero") != 0)
		return read_from_file(reader, vma, page, frame) ? perms | stable : 0;
	memset(frame, 0, PAGE_BYTES);
	return perms;
}
