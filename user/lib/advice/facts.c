// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>

#include "advice/facts.h"

#define THP_DIR "/sys/kernel/mm/transparent_hugepage"

/* The bracketed word of a file such as "always [madvise] never". THP_UNKNOWN for "inherit". */
static enum thp_mode read_mode(const char *path)
{
	static const struct {
		const char *word;
		enum thp_mode mode;
	} modes[] = {
		{ "[never]", THP_NEVER },     { "[deny]", THP_NEVER },
		{ "[madvise]", THP_MADVISE }, { "[advise]", THP_MADVISE },
		{ "[always]", THP_ALWAYS },   { "[within_size]", THP_ALWAYS },
		{ "[force]", THP_ALWAYS },
	};
	char *text = ktlb_read_file(AT_FDCWD, path);
	enum thp_mode mode = THP_UNKNOWN;

	for (size_t i = 0; text && i < ARRAY_SIZE(modes); i++) {
		if (strstr(text, modes[i].word))
			mode = modes[i].mode;
	}
	free(text);
	return mode;
}

/* Since Linux 6.8 each size has a setting of its own, which overrides the general one. */
static enum thp_mode mode_of(const struct ktlb_paging *paging, const char *file)
{
	enum thp_mode mode;
	char path[128];

	snprintf(path, sizeof(path), THP_DIR "/hugepages-%llukB/%s",
		 1ULL << (paging->page_shift + paging->huge_order - 10), file);
	mode = read_mode(path);
	snprintf(path, sizeof(path), THP_DIR "/%s", file);
	return mode ? mode : read_mode(path);
}

/* The number after @key in a file, or @otherwise. */
static u64 read_number(const char *path, const char *key, u64 otherwise)
{
	char *text = ktlb_read_file(AT_FDCWD, path);
	const char *at = text ? strstr(text, key) : NULL;
	u64 number = at ? strtoull(at + strlen(key), NULL, 10) : otherwise;

	free(text);
	return number;
}

/* Each line is "Node 0, zone Normal", then the free blocks of each order. */
static u64 free_huge_pages(unsigned int huge_order)
{
	char *text = ktlb_read_file(AT_FDCWD, "/proc/buddyinfo"), *rest = text, *line;
	u64 pages = 0;

	while ((line = strsep(&rest, "\n"))) {
		char *word = NULL, *after;

		for (int column = 0; (word = strtok_r(word ? NULL : line, " ", &after)); column++) {
			int order = column - 4 - (int)huge_order;

			if (order >= 0 && order < 32)
				pages += strtoull(word, NULL, 10) << order;
		}
	}
	free(text);
	return pages;
}

struct system_facts facts_of_system(const struct ktlb_paging *paging, u64 wanted)
{
	struct system_facts facts = { mode_of(paging, "enabled"),
				      mode_of(paging, "shmem_enabled") };

	/* A container may hide /sys, so ask /proc whether the kernel has them at all. */
	if (!facts.anonymous && read_number("/proc/meminfo", "AnonHugePages:", 1) == 1)
		facts.anonymous = facts.shmem = THP_ABSENT;
	facts.fragmented = read_number("/proc/vmstat", "\nthp_fault_fallback ", 0) &&
			   free_huge_pages(paging->huge_order) < wanted;
	return facts;
}

/* One entry of smaps. */
struct vma_flags {
	struct ktlb_range range;
	bool wants_huge, refuses_huge;
	u64 resident_kb, shared_kb;
};

static int holds_page(const void *key, const void *item)
{
	const struct vma_flags *vma = item;
	u64 vpn = *(const u64 *)key;

	return vpn < vma->range.start ? -1 : vpn >= vma->range.end;
}

static bool add_kb(const char *line, const char *key, u64 *sum)
{
	if (strncmp(line, key, strlen(key)) != 0)
		return false;
	*sum += strtoull(line + strlen(key), NULL, 10);
	return true;
}

/* Returns the number of VMAs. If memory runs out, those are the first ones. */
static size_t read_smaps(pid_t pid, unsigned int page_shift, struct vma_flags **vmas)
{
	size_t nr = 0, capacity = 0;
	struct vma_flags *vma = NULL;
	char path[32], *text, *rest, *line;

	snprintf(path, sizeof(path), "/proc/%d/smaps", pid);
	rest = text = ktlb_read_file(AT_FDCWD, path);
	while ((line = strsep(&rest, "\n"))) {
		char *after;
		u64 start = strtoull(line, &after, 16) >> page_shift;

		if (*after == '-') {
			if (ktlb_reserve(*vmas, capacity, nr + 1))
				break;
			vma = &(*vmas)[nr++];
			*vma = (struct vma_flags){ { start, strtoull(after + 1, NULL, 16) >>
								    page_shift } };
		} else if (vma && !strncmp(line, "VmFlags:", strlen("VmFlags:"))) {
			vma->wants_huge = strstr(line, " hg");
			vma->refuses_huge = strstr(line, " nh");
		} else if (vma && !add_kb(line, "Rss:", &vma->resident_kb) &&
			   !add_kb(line, "Shared_Clean:", &vma->shared_kb)) {
			add_kb(line, "Shared_Dirty:", &vma->shared_kb);
		}
	}
	free(text);
	return nr;
}

void facts_of_process(const struct slots *slots, struct owner *owner)
{
	struct vma_flags *vmas = NULL;
	size_t nr = read_smaps(owner->pid, slots->paging->page_shift, &vmas);
	char path[32];
	bool disabled;

	snprintf(path, sizeof(path), "/proc/%d/status", owner->pid);
	disabled = !read_number(path, "\nTHP_enabled:", 1);
	/* A pidfd can be read once its process has exited, and then the PID may be another's. */
	if (poll(&(struct pollfd){ owner->pidfd, POLLIN, 0 }, 1, 0))
		nr = 0;
	if (nr)
		owner->thp_disabled = disabled;
	for (size_t i = 0; nr && i < owner->nr_slots; i++) {
		struct slot *slot = owner->slots[i];
		u64 vpn = ktlb_max(slot->vpn, slot->vma.range.start);
		const struct vma_flags *vma = bsearch(&vpn, vmas, nr, sizeof(*vmas), holds_page);

		if (!vma || !slot->resident)
			continue;
		slot->wants_huge = vma->wants_huge;
		slot->refuses_huge = vma->refuses_huge;
		if (vma->resident_kb && backing_of(&slot->vma) == BACKING_ANONYMOUS)
			slot->shared = (float)ktlb_min(vma->shared_kb, vma->resident_kb) /
				       (float)vma->resident_kb;
	}
	free(vmas);
}
