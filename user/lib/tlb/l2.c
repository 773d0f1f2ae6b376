// SPDX-License-Identifier: GPL-2.0
/* Lookup and fill in L2. */
#include "tlb/l2.h"

static struct tlb_array *own_array(struct l2 *l2)
{
	return l2->scheme->split ? &l2->own : &l2->main;
}

static void count_misses(struct l2 *l2, u64 misses)
{
	l2->count.misses += misses;
	if (l2->rule.k_mask)
		l2->count.miss_probes += misses * (__builtin_popcount(l2->rule.k_mask) - 1);
}

/* ---- Step by step ---- */

u64 l2_lookup_own(struct l2 *l2, u64 index, u64 vpn, u64 tag)
{
	struct tlb_array *array = own_array(l2);
	u64 *set = array_set(array, index);

	for (unsigned int way = 0; way < array->ways; way++) {
		u64 key = set[way];

		if (key & KEY_KIND && key_overlaps(key, vpn, vpn + 1) &&
		    (key & KEY_GROUP || key_span(key).start == tag)) {
			set_promote(set, way, key);
			return key;
		}
	}
	return 0;
}

static void replay_unsettled(struct l2 *l2, const struct page *page)
{
	struct entry entry;
	u64 key = 0;

	if (array_lookup(&l2->main, regular_entry(page->vpn, page->leaf))) {
		l2->count.regular_hits++;
		return;
	}
	/* Chunks only grow under an entry: one that fills a regular entry has no other kind yet. */
	l2->scheme->entries(&l2->rule, page, 1, &entry);
	if (l2->scheme->probe)
		key = l2->scheme->probe(l2, page->vpn);
	else if (entry.key & KEY_KIND)
		key = l2_lookup_own(l2, entry.index, page->vpn, key_span(entry.key).start);
	if (key) {
		l2->count.coalesced_hits += !!(key & KEY_COALESCED);
		l2->count.regular_hits += !(key & KEY_COALESCED);
		return;
	}
	count_misses(l2, 1);
	if (l2->walker)
		walker_add(l2->walker, page);
	array_fill(entry.key & KEY_KIND ? own_array(l2) : &l2->main, entry);
	if (l2->scheme->follow)
		l2->scheme->follow(l2, page, &entry, &(const u8){ false }, 1);
}

/* ---- A block at a time ---- */

static struct tlb_hits access_split(struct l2 *l2, const struct entry *entries, size_t nr, u8 *hit)
{
	struct entry own[TLB_BLOCK], regular[TLB_BLOCK];
	size_t nr_own = 0, nr_regular = 0;
	u8 hits_of[2][TLB_BLOCK];
	struct tlb_hits hits;

	if (!nr)
		return (struct tlb_hits){ 0 };
	for (size_t i = 0; i < nr; i++) {
		bool is_own = entries[i].key & KEY_KIND;

		own[nr_own] = regular[nr_regular] = entries[i];
		nr_own += is_own;
		nr_regular += !is_own;
	}
	hits = array_access(&l2->own, own, nr_own, hits_of[true]);
	hits.all += array_access(&l2->main, regular, nr_regular, hits_of[false]).all;
	/* Only a walker needs to know which pages missed. */
	while (l2->walker && nr--)
		hit[nr] = entries[nr].key & KEY_KIND ? hits_of[true][--nr_own] :
						       hits_of[false][--nr_regular];
	return hits;
}

void l2_replay_settled(struct l2 *l2, const struct page *pages, size_t nr)
{
	struct entry entries[TLB_BLOCK];
	struct tlb_hits hits;
	u8 hit[TLB_BLOCK];

	l2->scheme->entries(&l2->rule, pages, nr, entries);
	hits = l2->scheme->split ? access_split(l2, entries, nr, hit) :
				   array_access(&l2->main, entries, nr, hit);
	l2->count.coalesced_hits += hits.coalesced;
	l2->count.regular_hits += hits.all - hits.coalesced;
	count_misses(l2, nr - hits.all);
	for (size_t i = 0; l2->walker && i < nr; i++) {
		if (!hit[i])
			walker_add(l2->walker, &pages[i]);
	}
	if (l2->scheme->follow)
		l2->scheme->follow(l2, pages, entries, hit, nr);
}

static void replay_mixed(struct l2 *l2, const struct page *pages, size_t nr)
{
	size_t first = 0;

	for (size_t i = 0; i < nr; i++) {
		if (!unsettled_test(l2->unsettled, pages[i].vpn))
			continue;
		if (first < i)
			l2_replay_settled(l2, pages + first, i - first);
		replay_unsettled(l2, &pages[i]);
		first = i + 1;
	}
	l2_replay_settled(l2, pages + first, nr - first);
}

void l2_replay(struct l2 *l2, const struct page *pages, size_t nr)
{
	for (size_t done = 0; done < nr; done += TLB_BLOCK) {
		size_t block = ktlb_min(nr - done, TLB_BLOCK);

		if (l2->scheme->replay)
			l2->scheme->replay(l2, pages + done, block);
		else if (l2->any_unsettled)
			replay_mixed(l2, pages + done, block);
		else
			l2_replay_settled(l2, pages + done, block);
		if (l2->walker)
			l2->count.walk_references += walker_run(l2->walker);
	}
}
