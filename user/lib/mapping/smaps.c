// SPDX-License-Identifier: GPL-2.0
/*
 * Leaf sizes on a kernel without PAGEMAP_SCAN. kpageflags tells whether 2M of frames are one
 * folio, and smaps how many of a VMA's are mapped by a PMD, but nothing tells which.
 */
#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <unistd.h>

#include "mapping/pagemap.h"

static bool value_of(const char *line, const char *key, u64 *kb)
{
	if (strncmp(line, key, strlen(key)) != 0)
		return false;
	*kb = strtoull(line + strlen(key), NULL, 10);
	return true;
}

void smaps_read(struct pagemap *pagemap)
{
	struct vma_facts *facts = NULL;
	char *text, *rest, *line;

	if (pagemap->has_smaps)
		return;
	pagemap->has_smaps = true;
	rest = text = ktlb_read_file(pagemap->process->thread_dir, "smaps");
	while ((line = strsep(&rest, "\n"))) {
		char *after;
		u64 kb, start = strtoull(line, &after, 16) >> ktlb_page_shift();

		if (*after == '-') {
			const struct ktlb_vma *vma = vmas_find(&pagemap->vmas, start);

			facts = vma ? &pagemap->facts[vma - pagemap->vmas.at] : NULL;
		} else if (facts && value_of(line, "Rss:", &kb)) {
			facts->unused = !kb;
		} else if (facts && (value_of(line, "AnonHugePages:", &kb) ||
				     value_of(line, "ShmemPmdMapped:", &kb) ||
				     value_of(line, "FilePmdMapped:", &kb))) {
			facts->pmd_leaves += kb >> (ktlb_page_shift() + KTLB_REGION_ORDER - 10);
		}
	}
	free(text);
}

static bool is_leaf(struct pagemap *pagemap, int kpageflags, const struct ktlb_extent *e)
{
	const struct ktlb_vma *vma = vmas_find(&pagemap->vmas, e->vpn);
	struct vma_facts *facts = &pagemap->facts[vma - pagemap->vmas.at];
	u64 flags;

	if (facts->is_hugetlb)
		return true;
	if (pread(kpageflags, &flags, sizeof(flags), (off_t)e->pfn * 8) == sizeof(flags)) {
		if (!(flags & 1 << KPF_THP))
			return false;
		if (flags & 1 << KPF_ZERO_PAGE) /* smaps leaves the huge zero page out */
			return true;
	}
	smaps_read(pagemap);
	/* An old smaps does not see a PROT_NONE leaf at all, though it sees such PTEs. */
	if (!vma->perms && !facts->pmd_leaves) {
		pagemap->process->info.leaf_guessed |= !facts->unused;
		return true;
	}
	if (facts->leaves_given == facts->pmd_leaves) {
		pagemap->process->info.leaf_guessed |= facts->pmd_leaves > 0;
		return false;
	}
	facts->leaves_given++;
	return true;
}

int smaps_settle_leaves(struct pagemap *pagemap, struct ktlb_mapping *mapping)
{
	int kpageflags = open("/proc/kpageflags", O_RDONLY | O_CLOEXEC), err = 0;
	struct ktlb_mapping settled = { 0 };

	for (size_t i = 0; i < mapping->nr && !err; i++) {
		const struct ktlb_extent *e = &mapping->extents[i];
		u64 step = e->leaf == KTLB_REGION_ORDER ? KTLB_REGION_PAGES : e->pages;

		for (u64 vpn = e->vpn; vpn < ktlb_extent_end(e) && !err; vpn += step) {
			struct ktlb_extent part = *e;

			ktlb_extent_clip(&part, vpn, vpn + step);
			if (part.leaf == KTLB_REGION_ORDER && !is_leaf(pagemap, kpageflags, &part))
				part.leaf = KTLB_LEAF_4K;
			err = ktlb_mapping_append(&settled, &part);
		}
	}
	if (kpageflags >= 0)
		close(kpageflags);
	ktlb_mapping_free(mapping);
	*mapping = settled;
	return err;
}
