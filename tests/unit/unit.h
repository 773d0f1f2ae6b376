/* SPDX-License-Identifier: GPL-2.0 */
#ifndef KTLB_TESTS_UNIT_H
#define KTLB_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tests/model/plain.h"

#define RW (KTLB_PERM_R | KTLB_PERM_W)
#define K(k) (1U << (k))

#define TEST(name) cmocka_unit_test(test_##name)
#define TESTS(...)                                                 \
	int main(void)                                             \
	{                                                          \
		const struct CMUnitTest tests[] = { __VA_ARGS__ }; \
                                                                   \
		return cmocka_run_group_tests(tests, NULL, NULL);  \
	}

static inline void add_extent(struct ktlb_mapping *mapping, u64 vpn, u64 pfn, u32 pages)
{
	assert_int_equal(ktlb_mapping_append(mapping, &(struct ktlb_extent){ vpn, pfn, pages, RW }),
			 0);
}

static inline void feed_pages(struct ktlb_replay *replay, const uint64_t *pages, size_t nr,
			      u64 instructions)
{
	struct ktlb_event event = { KTLB_EVENT_ACCESSES, nr, pages, .instructions = instructions };
	struct ktlb_error error;

	assert_int_equal(ktlb_replay_feed(replay, &event, &error), 0);
}

static inline struct ktlb_replay *new_replay(const struct ktlb_config *config, const char *schemes,
					     const struct ktlb_mapping *mapping)
{
	struct ktlb_error error;
	struct ktlb_replay *replay = ktlb_replay_new(config, schemes, &error);

	assert_non_null(replay);
	assert_int_equal(ktlb_replay_set_mapping(replay, mapping, &error), 0);
	return replay;
}

static inline const struct ktlb_result *result_of(struct ktlb_replay *replay)
{
	struct ktlb_error error;
	const struct ktlb_result *result = ktlb_replay_result(replay, &error);

	assert_non_null(result);
	return result;
}

/* KTLB_SEEDS asks for a longer search. */
static inline u64 seeds(u64 usual)
{
	const char *wanted = getenv("KTLB_SEEDS");

	return wanted ? strtoull(wanted, NULL, 10) : usual;
}

static inline void add_event(struct ktlb_replay *replay, struct ktlb_stream_event event)
{
	struct ktlb_error error;

	event.size = sizeof(event);
	assert_int_equal(ktlb_replay_add(replay, &event, &error), 0);
}

static inline void add_mapping(struct ktlb_replay *replay, pid_t pid, struct ktlb_range range,
			       const struct ktlb_mapping *mapping)
{
	add_event(replay, (struct ktlb_stream_event){ .type = KTLB_EVENT_MAPPING,
						      .pid = pid,
						      .range = range,
						      .extents = mapping->extents,
						      .nr = mapping->nr });
}

static inline const struct ktlb_figures *figures_of(struct ktlb_replay *replay)
{
	struct ktlb_error error;
	const struct ktlb_figures *figures = ktlb_replay_figures(replay, &error);

	assert_non_null(figures);
	return figures;
}

static inline void assert_same_counters(u64 seed, const struct ktlb_scheme_figures *got,
					const struct ktlb_scheme_figures *want)
{
#define SAME(field)                                                                               \
	if (got->field != want->field)                                                            \
	fail_msg("seed %llu, %s: " #field " is %llu, not %llu", seed, got->name, (u64)got->field, \
		 (u64)want->field)
	SAME(k_mask);
	SAME(l1_misses);
	SAME(misses);
	SAME(regular_hits);
	SAME(coalesced_hits);
	SAME(first_probe_hits);
	SAME(walk_references);
	SAME(cycles);
	SAME(coverage_pages);
	SAME(entries_needed);
#undef SAME
}

#endif
