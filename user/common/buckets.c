// SPDX-License-Identifier: GPL-2.0
#include "common/buckets.h"

#define LAST_CLASS 1025

static size_t bucket_index(u64 size)
{
	return size > 1 ? ktlb_min(64 - __builtin_clzll(size - 1), MAX_BUCKETS - 1) : 0;
}

static void merge_by_k(struct buckets *buckets)
{
	size_t last = 0;

	for (size_t i = 1; i < buckets->nr; i++) {
		struct bucket *into = &buckets->at[last];

		if (buckets->at[i].k != into->k) {
			buckets->at[++last] = buckets->at[i];
			continue;
		}
		into->most = into->least == LAST_CLASS ? 0 : buckets->at[i].most;
		into->chunks += buckets->at[i].chunks;
		into->pages += buckets->at[i].pages;
	}
	buckets->nr = last + 1;
}

static struct buckets no_buckets(void)
{
	struct buckets buckets = { .nr = bucket_index(LAST_CLASS) + 1 };

	for (size_t i = 0; i < MAX_BUCKETS; i++)
		buckets.at[i] = (struct bucket){ (1ULL << i) / 2 + 1, 1ULL << i, 0, 0,
						 ktlb_k_of_size(1ULL << i) };
	return buckets;
}

static void add_bin(struct buckets *buckets, u64 size, u64 count)
{
	buckets->at[bucket_index(size)].chunks += count;
	buckets->at[bucket_index(size)].pages += count * size;
	buckets->chunks += count;
	buckets->pages += count * size;
	buckets->nr = ktlb_max(buckets->nr, bucket_index(size) + 1);
}

struct buckets buckets_of_bins(const struct ktlb_bin *bins, size_t nr, size_t room)
{
	struct buckets buckets = no_buckets();

	for (size_t i = 0; i < nr; i++)
		add_bin(&buckets, bins[i].size, bins[i].count);
	if (buckets.nr > room)
		merge_by_k(&buckets);
	return buckets;
}

struct buckets buckets_of(const json_t *object, size_t room)
{
	struct buckets buckets = no_buckets();
	const json_t *bin;
	size_t i;

	json_array_foreach(json_object_get(object, "histogram"), i, bin)
		add_bin(&buckets, get_count(bin, "size"), get_count(bin, "count"));
	if (buckets.nr > room)
		merge_by_k(&buckets);
	return buckets;
}

static struct word size_name(u64 pages)
{
	unsigned int steps = pages >= 1 << 14 ? (63 - __builtin_clzll(pages)) / 10 : 0;

	return word_of("%llu%.*s", pages >> 10 * steps, !!steps, &" KMGTP"[steps]);
}

struct word bucket_name(const struct bucket *bucket)
{
	if (!bucket->most)
		return word_of("%llu+", bucket->least);
	if (bucket->least == bucket->most)
		return word_of("%llu", bucket->most);
	return word_of("%s-%s", size_name(bucket->least).s, size_name(bucket->most).s);
}
