// SPDX-License-Identifier: GPL-2.0
/* An L2 between accesses: its making, a new K, and a change of the mapping. */
#include "tlb/invalidation.h"
#include "tlb/l2.h"

int l2_init(struct l2 *l2, const struct scheme *scheme, unsigned int argument,
	    const struct ktlb_config *config)
{
	struct ktlb_geometry main = config->l2, own;

	*l2 = (struct l2){ .scheme = scheme,
			   .rule.argument = argument,
			   .rule.vector = !config->portable };
	if (scheme->split) {
		scheme->split(config, &main, &own);
		if (array_init(&l2->own, own, !config->portable))
			return -ENOMEM;
	}
	l2->state = scheme->new_state ? scheme->new_state(config) : NULL;
	if ((scheme->new_state && !l2->state) || array_init(&l2->main, main, !config->portable))
		return -ENOMEM;
	for (l2->rule.set_bits = 1; 1U << l2->rule.set_bits < l2->main.sets;)
		l2->rule.set_bits++;
	return 0;
}

void l2_destroy(struct l2 *l2)
{
	array_destroy(&l2->main);
	array_destroy(&l2->own);
	free(l2->state);
	walker_free(l2->walker);
}

static void settle(struct l2 *l2)
{
	l2->any_unsettled = false;
	memset(l2->unsettled, 0, sizeof(l2->unsettled));
}

void l2_flush(struct l2 *l2)
{
	array_clear(&l2->main);
	array_clear(&l2->own);
	if (l2->scheme->invalidate)
		l2->scheme->invalidate(l2, NULL);
	settle(l2);
}

void l2_set_k(struct l2 *l2, u32 k_mask)
{
	l2->rule.k_mask = k_mask;
	l2->rule.k_max = ktlb_kset_max(k_mask);
	for (unsigned int n = 0; n <= KTLB_K_MAX; n++)
		l2->rule.k_within[n] = ktlb_kset_max(k_mask & ((2U << n) - 1));
	l2_flush(l2);
	if (l2->scheme->new_k)
		l2->scheme->new_k(l2);
}

struct review {
	struct l2 *l2;
	const struct invalidation *changed;
	struct page_index *index;
	u64 was_unsettled[UNSETTLED_BITS / 64];
};

/* Marks the pages of the entry that would be filled today, which cover those of the old one. */
static void check_outgrown(struct review *review, u64 key, u64 vpn)
{
	struct l2 *l2 = review->l2;
	struct ktlb_range span;
	struct entry today;
	struct page page;

	page_index_describe(review->index, &vpn, 1, &page);
	l2->scheme->entries(&l2->rule, &page, 1, &today);
	if (today.key == key)
		return;
	l2->any_unsettled = true;
	span = key_span(today.key);
	for (vpn = ktlb_floor(span.start, REGION_ORDER); vpn < span.end; vpn += REGION_PAGES)
		l2->unsettled[unsettled_bit(vpn) / 64] |= 1ULL << unsettled_bit(vpn) % 64;
}

static bool review_entry(u64 key, void *context)
{
	struct review *review = context;
	struct ktlb_range span = key_span(key);
	bool nearby = invalidation_is_near(review->changed, span);

	if (nearby && invalidation_drops(review->changed, key))
		return false;
	if (!review->l2->scheme->regular_only &&
	    (nearby || unsettled_test(review->was_unsettled, span.start)))
		check_outgrown(review, key, span.start);
	return true;
}

void l2_apply(struct l2 *l2, const struct invalidation *changed, struct page_index *index)
{
	struct review review = { l2, changed, index, { 0 } };

	if (!changed->nr && !l2->any_unsettled)
		return;
	memcpy(review.was_unsettled, l2->unsettled, sizeof(l2->unsettled));
	settle(l2);
	array_filter(&l2->main, review_entry, &review);
	array_filter(&l2->own, review_entry, &review);
	if (l2->scheme->invalidate)
		l2->scheme->invalidate(l2, changed);
}

u64 l2_coverage(const struct l2 *l2)
{
	return array_coverage(&l2->main) + array_coverage(&l2->own) +
	       (l2->scheme->coverage ? l2->scheme->coverage(l2) : 0);
}
