// SPDX-License-Identifier: GPL-2.0
/* kspan's runs, lookup and fill. */
#include "plain.h"

static const u64 window_pages[] = { 1024, 16, 1 };

/* Whether pages @v and @v + 1 are in one falling run. */
static bool falls(const struct plain_map *map, u64 v)
{
	struct plain_page a = plain_page(map, v), b = plain_page(map, v + 1);

	return a.mapped && b.mapped && a.chunk.end - a.chunk.start == 1 &&
	       b.chunk.end - b.chunk.start == 1 && a.perms == b.perms && b.pfn + 1 == a.pfn &&
	       (!map->nested || b.nested.guest_pfn + 1 == a.nested.guest_pfn);
}

/* The run of @v, clipped to @window. It is EMPTY if it is too short for that window. */
static struct plain_entry candidate(const struct plain_rule *rule, const struct plain_map *map,
				    u64 v, int window)
{
	u64 low = v - v % window_pages[window], high = low + window_pages[window];
	u64 first = ktlb_max(plain_page(map, v).chunk.start, low),
	    end = ktlb_min(plain_page(map, v).chunk.end, high);
	bool falling = false;

	while (!strstr(rule->changes, "rising") && first > low && falls(map, first - 1))
		first--, falling = true;
	while (!strstr(rule->changes, "rising") && end < high && falls(map, end - 1))
		end++, falling = true;
	if (window < 2 && end - first <= window_pages[window + 1])
		return (struct plain_entry){ EMPTY };
	return (struct plain_entry){ OWN, first, end - first, .pfn = plain_page(map, first).pfn,
				     .falling = falling };
}

struct plain_entry plain_kspan_widest(const struct plain_rule *rule, const struct plain_map *map,
				      u64 v)
{
	int window = 0;

	while (!candidate(rule, map, v, window).kind)
		window++;
	return candidate(rule, map, v, window);
}

static struct plain_entry *set_of(const struct plain_kspan *tlb, const struct plain_rule *rule,
				  u64 v, int window)
{
	u64 x = v / window_pages[window];
	unsigned int bits = 1;

	while (1ULL << bits < rule->sets)
		bits++;
	if (!strstr(rule->changes, "modulo"))
		x = x ^ x >> bits ^ x >> 2 * bits ^ x >> 3 * bits;
	return tlb->entries + x % rule->sets * tlb->ways;
}

const struct plain_entry *plain_kspan_look_up(struct plain_kspan *tlb,
					      const struct plain_rule *rule, u64 v,
					      unsigned int *reads)
{
	if (++tlb->lookups % 64 == 0) {
		struct plain_entry *set =
			tlb->entries + (tlb->lookups / 64 - 1) % rule->sets * tlb->ways;

		for (u64 way = 0; way < tlb->ways; way++)
			set[way].count -= set[way].count > 0;
	}
	for (int window = 0; window < 3; window++) {
		for (u64 way = 0; way < tlb->ways; way++) {
			struct plain_entry *entry = &set_of(tlb, rule, v, window)[way];

			if (!plain_covers(entry, v))
				continue;
			entry->used = tlb->lookups;
			entry->count += entry->count < 7 && !strstr(rule->changes, "lru");
			*reads = 1;
			for (int other = 0; window != tlb->predicted && other <= window; other++)
				*reads += other != tlb->predicted;
			tlb->predicted = window;
			return entry;
		}
	}
	return NULL;
}

static struct plain_entry *victim_of(struct plain_entry *set, u64 ways)
{
	struct plain_entry *victim = set;

	for (struct plain_entry *way = set; way < set + ways; way++) {
		if (way->count < victim->count ||
		    (way->count == victim->count && way->used < victim->used))
			victim = way;
	}
	return victim;
}

void plain_kspan_fill(struct plain_kspan *tlb, const struct plain_rule *rule,
		      const struct plain_map *map, u64 v)
{
	struct plain_entry best = { EMPTY }, *set = NULL;
	int best_gain = 0;

	for (int window = 0; window < 3; window++) {
		struct plain_entry entry = candidate(rule, map, v, window);
		struct plain_entry *victim = victim_of(set_of(tlb, rule, v, window), tlb->ways);
		int bits = 0, gain;

		if (!entry.kind ||
		    (set && (plain_page(map, v).leaf || strstr(rule->changes, "widest"))))
			continue;
		while (2ULL << bits <= entry.span)
			bits++;
		gain = bits - (victim->kind ? victim->count : -1);
		if (set && gain <= best_gain)
			continue;
		best = entry;
		best.count = strstr(rule->changes, "lru") ? 0 : (bits + 1) / 2;
		best.used = tlb->lookups;
		best_gain = gain;
		set = set_of(tlb, rule, v, window);
		tlb->predicted = window;
	}
	for (u64 way = 0; set && way < tlb->ways; way++) {
		if (set[way].first < best.first + best.span &&
		    best.first < set[way].first + set[way].span)
			set[way] = (struct plain_entry){ EMPTY };
	}
	if (set)
		*victim_of(set, tlb->ways) = best;
}
