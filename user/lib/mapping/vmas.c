// SPDX-License-Identifier: GPL-2.0
/* /proc/PID/maps. */
#include <sys/sysmacros.h>

#include "mapping/process.h"

/* "start-end perms offset major:minor inode name" */
static bool parse_line(char *at, struct ktlb_vma *vma)
{
	unsigned int major;

	vma->range.start = strtoull(at, &at, 16) >> ktlb_page_shift();
	if (*at != '-')
		return false;
	vma->range.end = strtoull(at + 1, &at, 16) >> ktlb_page_shift();
	if (strnlen(at, 6) < 6)
		return false;
	vma->perms = (at[1] == 'r' ? KTLB_PERM_R : 0) | (at[2] == 'w' ? KTLB_PERM_W : 0) |
		     (at[3] == 'x' ? KTLB_PERM_X : 0);
	vma->offset = strtoull(at + 5, &at, 16);
	major = strtoul(at, &at, 16);
	if (*at != ':')
		return false;
	vma->device = makedev(major, strtoul(at + 1, &at, 16));
	vma->inode = strtoull(at, &at, 10);
	vma->name = at + strspn(at, " ");
	return true;
}

int vmas_read(int proc_dir, struct ktlb_vmas *vmas)
{
	char *text = ktlb_read_file(proc_dir, "maps"), *rest = text, *line;
	u64 last_end = 0;

	if (!text)
		return -errno;
	free(vmas->text);
	vmas->text = text;
	vmas->nr = 0;
	while ((line = strsep(&rest, "\n"))) {
		struct ktlb_vma vma;

		/* [vsyscall] lies above the user half and has no page table there. */
		if (!parse_line(line, &vma) || vma.range.start >> (63 - ktlb_page_shift()))
			continue;
		/* A VMA that merges between two reads of the file shows up twice. */
		vma.range.start = ktlb_max(vma.range.start, last_end);
		if (vma.range.start >= vma.range.end)
			continue;
		if (ktlb_reserve(vmas->at, vmas->capacity, vmas->nr + 1))
			return -ENOMEM;
		vmas->at[vmas->nr++] = vma;
		last_end = vma.range.end;
	}
	return vmas->nr ? 0 : -ESRCH;
}

size_t vmas_search(const struct ktlb_vmas *vmas, u64 vpn)
{
	size_t low = 0, high = vmas->nr;

	while (low < high) {
		size_t mid = (low + high) / 2;

		if (vmas->at[mid].range.end > vpn)
			high = mid;
		else
			low = mid + 1;
	}
	return low;
}

const struct ktlb_vma *vmas_find(const struct ktlb_vmas *vmas, u64 vpn)
{
	size_t i = vmas_search(vmas, vpn);

	return i < vmas->nr && vmas->at[i].range.start <= vpn ? &vmas->at[i] : NULL;
}

void ktlb_vmas_free(struct ktlb_vmas *vmas)
{
	if (!vmas)
		return;
	free(vmas->at);
	free(vmas->text);
	*vmas = (struct ktlb_vmas){ 0 };
}
