// SPDX-License-Identifier: GPL-2.0
/*
 * kspan: an entry is any part of a run, and a lookup reads three sets at once.
 *
 * The three are indexed by the page, by its aligned 16 pages, and by its aligned pair of huge
 * pages. A miss can fill any of them, with the page's run clipped to that window. It weighs the
 * pages that each entry would cover against the use of the entry that it would evict, so a crowded
 * set spills into the others.
 */
#include <strings.h>

#include "schemes/kspan.h"
#include "schemes/schemes.h"

static bool kspan_parse(const char *text, unsigned int *changes)
{
	static const char *const names[] = { "rising", "lru", "modulo", "widest", "serial" };

	*changes = 0;
	do {
		size_t length = strcspn(text, "+"), i = 0;

		while (i < ARRAY_SIZE(names) &&
		       (strlen(names[i]) != length || strncasecmp(text, names[i], length) != 0))
			i++;
		if (i == ARRAY_SIZE(names))
			return false;
		*changes |= 1U << i;
		text += length;
	} while (*text++);
	return true;
}

static void kspan_replay(struct l2 *l2, const struct page *pages, size_t nr)
{
	typeof(kspan_replay_avx2) *with_vectors = ON_X86(kspan_replay_avx2);
	const struct span_array *array = l2->state;

	if (array->ways != USUAL_WAYS)
		kspan_replay_with(l2, pages, nr, span_plain_search(array->ways));
	else if (with_vectors && l2->rule.vector)
		with_vectors(l2, pages, nr);
	else
		kspan_replay_with(l2, pages, nr, span_plain_search(USUAL_WAYS));
}

/* Where nothing is evicted, a miss fills the widest entry that it can. */
static u64 kspan_needed(const struct mapping_facts *facts, unsigned int changes, u32 k_mask)
{
	unsigned int order = window_order(0, facts->census->huge_order);
	struct ktlb_chunk run = { 0 };
	u64 entries = 0;

	while (changes & RISING ? ktlb_chunk_next(facts->extents, &run) :
				  run_next(facts->extents, &run)) {
		u64 head_end = ktlb_min(ktlb_ceil(run.start, order), run.end);
		u64 tail = ktlb_max(ktlb_floor(run.end, order), head_end);

		entries += (head_end > run.start) + ((tail - head_end) >> order) + (run.end > tail);
		/* A head that is too short for the widest window may lie in two of the next. */
		entries += head_end - run.start - 1 < 1 << MIDDLE_ORDER &&
			   (run.start ^ (head_end - 1)) >> MIDDLE_ORDER;
	}
	return entries;
}

#define KSPAN                                                                                     \
	.needed = kspan_needed, .regular_only = true, .learns_slowly = true,                      \
	.new_state = span_array_new, .replay = kspan_replay, .invalidate = span_array_invalidate, \
	.coverage = span_array_coverage

const struct scheme scheme_kspan = { .name = "kspan", KSPAN };
const struct scheme scheme_kspan_changed = { .name = "kspan:", .parse = kspan_parse, KSPAN };
