// SPDX-License-Identifier: GPL-2.0
#include "replay/drift.h"

/* Blocks of 128 pages told moving working sets from others best, of 2 to 512. */
#define BLOCK_ORDER 7
#define HASH_BITS 14

struct hash_set {
	u64 bits[(1 << HASH_BITS) / 64];
};

static u16 hash(u64 number)
{
	return number * 0x9e3779b97f4a7c15ULL >> (64 - HASH_BITS);
}

static bool has(const struct hash_set *set, u16 key)
{
	return set->bits[key / 64] >> key % 64 & 1;
}

/* Returns whether @key is new. */
static bool add(struct hash_set *set, u16 key)
{
	bool is_new = !has(set, key);

	set->bits[key / 64] |= 1ULL << key % 64;
	return is_new;
}

struct drift drift_of_burst(struct drift_history *history, const struct ktlb_stream_event *burst,
			    u64 weight)
{
	u64 number = history->nr_bursts++;
	const struct drift_sample *earlier =
		&history->ring[number < DRIFT_LAG ? 0 : number % DRIFT_LAG];
	struct hash_set seen = { 0 }, own_blocks = { 0 }, earlier_blocks = { 0 };
	size_t warming = ktlb_min(burst->nr_warming, burst->nr);
	struct drift_sample own = { .nr = 0 };
	struct drift drift = { 0 };

	for (size_t i = 0; i < warming; i++) {
		if (add(&seen, hash(burst->pages[i])) && own.nr < DRIFT_PAGES)
			own.blocks[own.nr++] = hash(burst->pages[i] >> BLOCK_ORDER);
	}
	/* The two must have as many pages, or the longer would have more blocks for that alone. */
	for (size_t i = 0; i < ktlb_min(own.nr, earlier->nr); i++) {
		add(&own_blocks, own.blocks[i]);
		add(&earlier_blocks, earlier->blocks[i]);
	}
	for (size_t i = warming; number && i < burst->nr; i++) {
		u16 block = hash(burst->pages[i] >> BLOCK_ORDER);

		if (!add(&seen, hash(burst->pages[i])))
			continue;
		drift.moved +=
			(double)weight * (has(&own_blocks, block) - has(&earlier_blocks, block));
		drift.pages += (double)weight;
	}
	history->ring[number % DRIFT_LAG] = own;
	return drift;
}
