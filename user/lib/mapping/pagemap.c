// SPDX-License-Identifier: GPL-2.0
/* Extents from /proc/PID/pagemap. PAGEMAP_SCAN, from Linux 6.7, skips holes and finds leaves. */
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "mapping/pagemap.h"
#include "mapping/privilege.h"
#include "mapping/task.h"
#include "util/pool.h"

#define PM_PRESENT (1ULL << 63)
#define PM_PFN ((1ULL << 55) - 1)

/* The ABI of PAGEMAP_SCAN, for headers that predate it. */
struct scan_region {
	u64 start, end, categories;
};

struct scan_arg {
	u64 size, flags, start, end, walk_end, vec, vec_len, max_pages;
	u64 category_inverted, category_mask, category_anyof_mask, return_mask;
};

#define SCAN_IOCTL _IOWR('f', 16, struct scan_arg)
#define SCAN_PRESENT (1 << 3)
#define SCAN_HUGE (1 << 6)

#define READ_PAGES 8192
/* Threads share a VMA in up to this many pieces, of PIECE_PAGES or more. */
#define PIECES_PER_VMA 64
#define PIECE_PAGES (1ULL << 14)
#define MAX_THREADS 8
/* Plain reads of empty space take a second per TiB of 4K pages. From 64 GiB of them on, ask smaps
 * first. */
#define RESERVATION_PAGES (1ULL << 24)

/* The first page in [start, end) of @category, or @end. On failure, @start. */
static u64 scan_for(int fd, u64 start, u64 end, u64 category, bool *failed)
{
	struct scan_region found;
	struct scan_arg arg = {
		.size = sizeof(arg),
		.start = start << ktlb_page_shift(),
		.end = end << ktlb_page_shift(),
		.vec = (uintptr_t)&found,
		.vec_len = 1,
		.max_pages = 1,
		.category_mask = category,
		.return_mask = category,
	};
	int nr = ioctl(fd, SCAN_IOCTL, &arg);

	*failed = nr < 0;
	if (nr < 0)
		return start;
	return nr ? found.start >> ktlb_page_shift() : end;
}

/* Part of the address space, and one thread's work. */
struct piece {
	struct ktlb_range range;
	struct ktlb_mapping mapping;
	int err;
};

struct job {
	struct pagemap pagemap;
	struct piece *pieces;
	size_t nr, capacity;
};

/*
 * Appends a run of consecutive frames, and finds its PMD leaves. Without PAGEMAP_SCAN, every
 * aligned region of frames is taken for one, and smaps_settle_leaves() corrects that later.
 */
static int add_run(const struct pagemap *pagemap, const struct vma_facts *facts,
		   struct ktlb_mapping *mapping, struct ktlb_extent run)
{
	/* PAGEMAP_SCAN calls any hugetlb page huge, even one of 64K. */
	if (facts->is_hugetlb && pagemap->process->exact_leaves)
		return ktlb_mapping_append(mapping, &run);
	if (facts->is_hugetlb)
		return mapping_append_part(mapping, run, KTLB_WHOLE_SPACE);
	if (run.pages < KTLB_REGION_PAGES || (run.pfn - run.vpn) % KTLB_REGION_PAGES)
		return ktlb_mapping_append(mapping, &run);

	for (u64 vpn = ktlb_floor(run.vpn, KTLB_REGION_ORDER); vpn < ktlb_extent_end(&run);
	     vpn += KTLB_REGION_PAGES) {
		struct ktlb_extent part = run;
		bool failed;

		ktlb_extent_clip(&part, vpn, vpn + KTLB_REGION_PAGES);
		if (part.pages == KTLB_REGION_PAGES &&
		    (!pagemap->can_scan ||
		     scan_for(pagemap->fd, vpn, vpn + 1, SCAN_HUGE, &failed) == vpn))
			part.leaf = KTLB_REGION_ORDER;
		if (ktlb_mapping_append(mapping, &part))
			return -ENOMEM;
	}
	return 0;
}

/* Returns the number of runs among @nr entries that start at @run.vpn, or -ENOMEM. */
static long add_entries(const struct pagemap *pagemap, const struct vma_facts *facts,
			struct ktlb_mapping *mapping, struct ktlb_extent run, const u64 *entries,
			size_t nr)
{
	u64 base = run.vpn;
	long runs = 0;

	for (size_t i = 0, first; i < nr; i++) {
		u64 expected = entries[i] & (PM_PRESENT | PM_PFN);

		if (!(expected & PM_PRESENT))
			continue;
		for (first = i;
		     i + 1 < nr && (entries[i + 1] & (PM_PRESENT | PM_PFN)) == ++expected;)
			i++;
		run.vpn = base + first;
		run.pfn = entries[first] & PM_PFN;
		run.pages = i + 1 - first;
		if (add_run(pagemap, facts, mapping, run))
			return -ENOMEM;
		runs++;
	}
	return runs;
}

/* Reads grow while they find pages. After one that finds none, it skips to the next page. */
static int read_vma(const struct pagemap *pagemap, size_t index, struct piece *piece)
{
	const struct ktlb_vma *vma = &pagemap->vmas.at[index];
	struct ktlb_extent run = { .perms = vma->perms,
				   .leaf = pagemap->facts[index].hugetlb_leaf };
	u64 end = ktlb_min(vma->range.end, piece->range.end), step = KTLB_REGION_PAGES;
	u64 entries[READ_PAGES];

	for (run.vpn = ktlb_max(vma->range.start, piece->range.start); run.vpn < end;) {
		size_t nr = ktlb_min(ktlb_floor(run.vpn, KTLB_REGION_ORDER) + step, end) - run.vpn;
		ssize_t got = pread(pagemap->fd, entries, nr * 8, (off_t)run.vpn * 8);
		bool failed;
		long runs;

		if (got != (ssize_t)nr * 8)
			return got < 0 ? -errno : -ESRCH;
		runs = add_entries(pagemap, &pagemap->facts[index], &piece->mapping, run, entries,
				   nr);
		if (runs < 0)
			return (int)runs;
		run.vpn += nr;
		step = ktlb_min(step * 2, READ_PAGES);
		if (!runs && pagemap->can_scan && run.vpn < end) {
			run.vpn = scan_for(pagemap->fd, run.vpn, end, SCAN_PRESENT, &failed);
			step = KTLB_REGION_PAGES;
		}
	}
	return 0;
}

static void read_piece(void *context, size_t task)
{
	struct job *job = context;
	const struct pagemap *pagemap = &job->pagemap;
	struct piece *piece = &job->pieces[task];

	for (size_t i = vmas_search(&pagemap->vmas, piece->range.start);
	     i < pagemap->vmas.nr && pagemap->vmas.at[i].range.start < piece->range.end &&
	     !piece->err;
	     i++) {
		if (!pagemap->facts[i].skip)
			piece->err = read_vma(pagemap, i, piece);
	}
}

/* Neither pagemap nor maps tells a hugetlb VMA's page size, but its file system does. */
static void probe_hugetlb(const struct pagemap *pagemap, const struct ktlb_vma *vma,
			  struct vma_facts *facts)
{
	const struct ktlb_paging *paging = ktlb_paging_here();
	const bool exact = pagemap->process->exact_leaves;
	const unsigned int smallest = exact ? paging->contiguous_order : paging->huge_order;
	unsigned int leaf;
	struct statfs fs;
	char path[96];

	/* hugetlbfs has no device, and a small VMA can hold no leaf of any size. */
	if (!vma->inode || major(vma->device) ||
	    vma->range.end - vma->range.start < 1ULL << smallest)
		return;
	/* Only /proc/TID has map_files, and the main thread's is empty once it has exited. */
	snprintf(path, sizeof(path), "/proc/%d/map_files/%llx-%llx", pagemap->process->thread,
		 vma->range.start << ktlb_page_shift(), vma->range.end << ktlb_page_shift());
	if (statfs(path, &fs) || fs.f_type != HUGETLBFS_MAGIC)
		return;
	leaf = __builtin_ctzl(fs.f_bsize) - paging->page_shift;
	facts->is_hugetlb = true;
	facts->hugetlb_leaf = exact ? leaf : paging_model_leaf(paging, leaf);
}

static int add_piece(struct job *job, u64 start, u64 end)
{
	if (ktlb_reserve(job->pieces, job->capacity, job->nr + 1))
		return -ENOMEM;
	job->pieces[job->nr++] = (struct piece){ .range = { start, end } };
	return 0;
}

/* Learns what it must of the VMAs in @range, and cuts the range into pieces. */
static int plan(struct job *job, struct ktlb_range range)
{
	struct pagemap *pagemap = &job->pagemap;

	for (size_t i = vmas_search(&pagemap->vmas, range.start);
	     i < pagemap->vmas.nr && pagemap->vmas.at[i].range.start < range.end; i++) {
		const struct ktlb_vma *vma = &pagemap->vmas.at[i];
		u64 start = ktlb_max(vma->range.start, range.start);
		u64 end = ktlb_min(vma->range.end, range.end);
		u64 step = ktlb_ceil(ktlb_max((end - start) / PIECES_PER_VMA, PIECE_PAGES),
				     KTLB_REGION_ORDER);

		probe_hugetlb(pagemap, vma, &pagemap->facts[i]);
		if (!pagemap->can_scan && !vma->perms && end - start >= RESERVATION_PAGES) {
			smaps_read(pagemap);
			pagemap->facts[i].skip =
				pagemap->facts[i].unused && !pagemap->facts[i].is_hugetlb;
		}
		for (u64 cut = ktlb_floor(start, KTLB_REGION_ORDER) + step; cut < end;
		     cut += step) {
			if (add_piece(job, range.start, cut))
				return -ENOMEM;
			range.start = cut;
		}
	}
	return add_piece(job, range.start, range.end);
}

/* Joins the pieces' mappings and frees them. */
static int collect(struct job *job, struct ktlb_mapping *mapping, int err)
{
	size_t total = mapping->nr;

	for (size_t i = 0; i < job->nr; i++) {
		total += job->pieces[i].mapping.nr;
		err = err ? err : job->pieces[i].err;
	}
	if (!err)
		err = ktlb_reserve(mapping->extents, mapping->capacity, total);
	for (size_t i = 0; i < job->nr; i++) {
		struct ktlb_mapping *part = &job->pieces[i].mapping;

		for (size_t n = 0; n < part->nr && !err; n++)
			ktlb_extent_append(mapping->extents, &mapping->nr, &part->extents[n]);
		ktlb_mapping_free(part);
	}
	return err;
}

static int read_all(struct job *job, const struct ktlb_range *ranges, size_t nr,
		    struct ktlb_mapping *mapping)
{
	struct pagemap *pagemap = &job->pagemap;
	int err = vmas_read(pagemap->process->thread_dir, &pagemap->vmas);
	struct pool pool;
	bool failed;
	u64 entry;

	if (err)
		return err;
	pagemap->facts = calloc(pagemap->vmas.nr, sizeof(*pagemap->facts));
	if (!pagemap->facts)
		return -ENOMEM;
	scan_for(pagemap->fd, 0, 0, SCAN_PRESENT, &failed);
	pagemap->can_scan = !failed;
	for (size_t i = 0; i < nr && !err; i++)
		err = plan(job, ranges[i]);
	if (!err) {
		pool_init(&pool, ktlb_min(ktlb_min(ktlb_nr_cpus(), MAX_THREADS) - 1, job->nr - nr));
		pool_start(&pool, read_piece, job, job->nr);
		pool_destroy(&pool);
	}
	err = collect(job, mapping, err);
	if (!err && !pagemap->can_scan)
		err = smaps_settle_leaves(pagemap, mapping);
	/* Once the address space is gone, pagemap reads as empty. */
	if (!err && pread(pagemap->fd, &entry, sizeof(entry), 0) != sizeof(entry))
		err = -ESRCH;
	return err;
}

static int pagemap_read(struct ktlb_process *process, const struct ktlb_range *ranges, size_t nr,
			struct ktlb_mapping *mapping, struct ktlb_error *error)
{
	struct job job = { .pagemap.process = process };
	int err;

	job.pagemap.fd = openat(process->thread_dir, "pagemap", O_RDONLY | O_CLOEXEC);
	if (job.pagemap.fd < 0)
		return process_file_error(process, "pagemap", error);
	err = read_all(&job, ranges, nr, mapping);
	close(job.pagemap.fd);
	ktlb_vmas_free(&job.pagemap.vmas);
	free(job.pagemap.facts);
	free(job.pieces);
	errno = -err;
	return err ? process_file_error(process, "pagemap", error) : 0;
}

int pagemap_check_privilege(struct ktlb_error *error)
{
	int fd = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
	u64 entry = 0;

	if (fd < 0 && errno == ENOENT)
		return ktlb_fail(error, ENOENT,
				 "there is no /proc/self/pagemap: mount /proc, or load ktlb.ko");
	if (fd < 0 && errno == EMFILE)
		return task_error(getpid(), EMFILE, error);
	if (fd >= 0) {
		if (pread(fd, &entry, 8, (off_t)((uintptr_t)&entry >> ktlb_page_shift()) * 8) != 8)
			entry = 0;
		close(fd);
	}
	if (entry & PM_PFN)
		return 0;
	return ktlb_fail(error, EPERM,
			 "the kernel hides frame numbers (PFNs) without CAP_SYS_ADMIN: %s",
			 privilege_remedy(CAP_SYS_ADMIN));
}

static int pagemap_open(struct ktlb_process *process, struct ktlb_error *error)
{
	return pagemap_check_privilege(error);
}

const struct source pagemap_source = { "pagemap", pagemap_open, pagemap_read };
