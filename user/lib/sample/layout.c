// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "mapping/process.h"
#include "sample/layout.h"

/* CPU time, so that a busy machine does not make the readings rarer. */
static u64 cpu_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

bool layout_is_due(const struct layout *layout, u64 age_ms, u64 duty)
{
	return !layout->read_ms ||
	       ktlb_now_ms() - layout->read_ms >= ktlb_max(age_ms, layout->cost_us * duty / 1000);
}

static u64 hash_vmas(const struct ktlb_vmas *vmas)
{
	const u64 odd = 0x9e3779b97f4a7c15ULL;
	u64 hash = 0;

	for (const struct ktlb_vma *vma = vmas->at; vma < vmas->at + vmas->nr; vma++) {
		const u64 fields[] = { vma->range.start, vma->range.end, vma->perms,
				       vma->offset,	 vma->device,	 vma->inode };

		for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
			hash = (hash ^ hash >> 32 ^ fields[i]) * odd;
		for (const char *at = vma->name; *at; at++)
			hash = hash * 31 + (u8)*at;
	}
	return hash;
}

bool layout_read(struct layout *layout, int dir)
{
	struct ktlb_vmas fresh = { 0 };
	u64 start = cpu_us();
	bool valid = !vmas_read(dir, &fresh);

	ktlb_vmas_free(valid ? &layout->vmas : &fresh);
	if (valid) {
		layout->vmas = fresh;
		layout->hash = hash_vmas(&fresh);
	}
	layout->read_ms = ktlb_now_ms();
	layout->cost_us = cpu_us() - start;
	return valid;
}

void layout_read_process(struct layout *layout, struct ktlb_process *process)
{
	struct ktlb_error ignored;

	if (!layout_read(layout, process->thread_dir) && !process_check(process, &ignored))
		layout_read(layout, process->thread_dir);
}

const struct ktlb_vma *layout_find(const struct layout *layout, u64 address)
{
	return vmas_find(&layout->vmas, address >> ktlb_page_shift());
}

/* Takes over @handle, an O_PATH descriptor or -1, and opens that very file for reading. */
static int open_if_regular(int handle)
{
	struct stat status;
	char path[48];
	int fd = -1;

	if (handle < 0)
		return -1;
	snprintf(path, sizeof(path), "/proc/thread-self/fd/%d", handle);
	if (!fstat(handle, &status) && S_ISREG(status.st_mode))
		fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	close(handle);
	return fd;
}

int open_in_root(int dir, const char *path, int flags)
{
	struct open_how how = { .flags = O_PATH | O_CLOEXEC | flags, .resolve = RESOLVE_IN_ROOT };
	int root = openat(dir, dir < 0 ? "/" : "root", O_PATH | O_DIRECTORY | O_CLOEXEC), handle;

	if (root < 0)
		return -1;
	handle = (int)syscall(SYS_openat2, root, path, &how, sizeof(how));
	/* Kernels before 5.6 lack that call, and some containers forbid it. */
	if (handle < 0 && (errno == ENOSYS || errno == EPERM))
		handle = openat(root, path + strspn(path, "/"), O_PATH | O_CLOEXEC | O_NOFOLLOW);
	close(root);
	return open_if_regular(handle);
}

int open_mapped_file(int dir, const struct ktlb_vma *vma)
{
	char path[64];
	int fd;

	/* This finds a deleted file too, but needs privilege and a main thread that still runs. */
	snprintf(path, sizeof(path), "map_files/%llx-%llx", vma->range.start << ktlb_page_shift(),
		 vma->range.end << ktlb_page_shift());
	fd = open_if_regular(openat(dir, path, O_PATH | O_CLOEXEC));
	return fd >= 0 || *vma->name != '/' ? fd : open_in_root(dir, vma->name, 0);
}
