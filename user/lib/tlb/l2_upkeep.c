// SPDX-License-Identifier: GPL-2.0
/* An L2 between accesses: its making, a new K, and a change of the mapping. */
#include "tlb/change.h"
#include "tlb/l2.h"
#include "mapping/page_index.h"

/* The paper gives 768 entries 6-way and 320 entries 5-way for 1024 entries 8-way. */
static void cluster_geometry(const struct ktlb_config *config, struct ktlb_geometry *regular,
			     struct ktlb_geometry *clusters)
{
	unsigned int ways = ktlb_max(1, config->l2.ways * 3 / 4);

	*regular = config->cluster_regular;
	*clusters = config->cluster;
	if (!regular->entries)
		*regular =
			(struct ktlb_geometry){ config->l2.entries / config->l2.ways * ways, ways };
	if (!clusters->entries)
		*clusters = (struct ktlb_geometry){ ktlb_max(1, config->l2.entries / 16) * 5, 5 };
}

int l2_init(struct l2 *l2, const struct scheme *scheme, unsigned int argument,
	    const struct ktlb_config *config)
{
	struct ktlb_geometry main = config->l2, own;

	*l2 = (struct l2){ .scheme = scheme,
			   .rule.argument = argument,
			   .max_ranges = config->ranges };
	if (scheme->split_l2) {
		cluster_geometry(config, &main, &own);
		if (array_init(&l2->own, own, !config->portable))
			return -ENOMEM;
	}
	l2->ranges = calloc(config->ranges, sizeof(*l2->ranges));
	if (!l2->ranges || array_init(&l2->main, main, !config->portable))
		return -ENOMEM;
	for (l2->rule.set_bits = 1; 1U << l2->rule.set_bits < l2->main.sets;)
		l2->rule.set_bits++;
	return 0;
}

void l2_destroy(struct l2 *l2)
{
	array_destroy(&l2->main);
	array_destroy(&l2->own);
	free(l2->ranges);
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
	l2->nr_ranges = 0;
	settle(l2);
}

void l2_set_k(struct l2 *l2, u32 k_mask)
{
	u64 stretch = l2_accesses(l2) - l2->k_since;

	if (k_mask == l2->rule.k_mask)
		return;
	if (stretch > l2->longest) {
		l2->longest = stretch;
		l2->k_longest = l2->rule.k_mask;
	}
	l2->k_since = l2_accesses(l2);
	l2->k_changes += stretch > 0;

	l2->rule.k_mask = k_mask;
	l2->predicted = l2->rule.k_max = ktlb_kset_max(k_mask);
	for (unsigned int n = 0; n <= KTLB_K_MAX; n++)
		l2->rule.k_within[n] = ktlb_kset_max(k_mask & ((2U << n) - 1));
	l2_flush(l2);
}

struct review {
	struct l2 *l2;
	const struct change *change;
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

	page_describe(page_index_region(review->index, vpn), vpn, &page);
	l2->scheme->entries(&l2->rule, &page, 1, &today);
	if (today.key == key)
		return;
	l2->any_unsettled = true;
	span = key_span(today.key);
	for (vpn = ktlb_floor(span.start, KTLB_LEAF_2M); vpn < span.end; vpn += HUGE_PAGES)
		l2->unsettled[unsettled_bit(vpn) / 64] |= 1ULL << unsettled_bit(vpn) % 64;
}

static bool review_entry(u64 key, void *context)
{
	struct review *review = context;
	struct ktlb_range span = key_span(key);
	bool nearby = change_is_near(review->change, span);

	if (nearby && change_drops(review->change, key))
		return false;
	if (review->l2->scheme->entries != regular_entries &&
	    (nearby || unsettled_test(review->was_unsettled, span.start)))
		check_outgrown(review, key, span.start);
	return true;
}

void l2_apply(struct l2 *l2, const struct change *change, struct page_index *index)
{
	struct review review = { l2, change, index, { 0 } };
	size_t kept = 0;

	memcpy(review.was_unsettled, l2->unsettled, sizeof(l2->unsettled));
	settle(l2);
	array_filter(&l2->main, review_entry, &review);
	array_filter(&l2->own, review_entry, &review);

	for (size_t i = 0; i < l2->nr_ranges; i++) {
		if (!change_touches(change, l2->ranges[i]))
			l2->ranges[kept++] = l2->ranges[i];
	}
	l2->nr_ranges = kept;
}

u64 l2_coverage(const struct l2 *l2)
{
	u64 pages = array_coverage(&l2->main) + array_coverage(&l2->own);

	for (size_t i = 0; i < l2->nr_ranges; i++)
		pages += l2->ranges[i].end - l2->ranges[i].start;
	return pages + l2->segment.end - l2->segment.start;
}
