// SPDX-License-Identifier: GPL-2.0
#include "top/vma_misses.h"

static int compare_page(const void *key, const void *item)
{
	const struct ktlb_range *range = &((const struct ktlb_vma *)item)->range;
	u64 page = *(const u64 *)key;

	return (page >= range->end) - (page < range->start);
}

static u64 *counter_at(const struct vma_misses *misses, u64 page)
{
	const struct ktlb_vmas *vmas = &misses->vmas;
	const struct ktlb_vma *vma =
		vmas->nr ? bsearch(&page, vmas->at, vmas->nr, sizeof(*vma), compare_page) : NULL;

	return vma ? &misses->missed[vma - vmas->at] : NULL;
}

static int copy_vmas(struct ktlb_vmas *to, const struct ktlb_vma *vmas, size_t nr)
{
	size_t bytes = 1;
	char *at;

	for (size_t i = 0; i < nr; i++)
		bytes += strlen(vmas[i].name) + 1;
	at = to->text = malloc(bytes);
	if (!at || ktlb_reserve(to->at, to->capacity, nr))
		return -ENOMEM;
	for (; to->nr < nr; to->nr++) {
		to->at[to->nr] = vmas[to->nr];
		to->at[to->nr].name = at;
		at = stpcpy(at, vmas[to->nr].name) + 1;
	}
	return 0;
}

int vma_misses_set_vmas(struct vma_misses *misses, const struct ktlb_vma *vmas, size_t nr)
{
	struct vma_misses fresh = { .missed = calloc(nr + 1, sizeof(u64)) };

	if (!fresh.missed || copy_vmas(&fresh.vmas, vmas, nr)) {
		vma_misses_destroy(&fresh);
		return -ENOMEM;
	}
	for (size_t i = 0; i < misses->vmas.nr; i++) {
		struct ktlb_range old = misses->vmas.at[i].range;
		u64 *heir = counter_at(&fresh, old.start);

		heir = heir ? heir : counter_at(&fresh, old.end - 1);
		if (heir)
			*heir += misses->missed[i];
	}
	vma_misses_destroy(misses);
	*misses = fresh;
	return 0;
}

void vma_misses_count(struct vma_misses *misses, u64 page, u32 times)
{
	u64 *counter = counter_at(misses, page);

	if (counter)
		*counter += times;
}

u64 vma_misses_at(const struct vma_misses *misses, u64 page)
{
	const u64 *counter = counter_at(misses, page);

	return counter ? *counter : 0;
}

void vma_misses_zero(struct vma_misses *misses)
{
	for (size_t i = 0; i < misses->vmas.nr; i++)
		misses->missed[i] = 0;
}

void vma_misses_destroy(struct vma_misses *misses)
{
	ktlb_vmas_free(&misses->vmas);
	free(misses->missed);
	misses->missed = NULL;
}
