// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "plain.h"

struct array {
	struct plain_entry *entries;
	u64 sets, ways;
};

enum {
	L1,
	L1_HUGE,
	L2,
	CLUSTERS,
	RANGES,
	NR_ARRAYS
};
enum chooser {
	GIVEN,
	ALGORITHM_3,
	DYNAMIC,
	FIT
};

struct plain {
	struct ktlb_config config;
	const struct plain_map *map;
	struct plain_rule rule;
	enum chooser chooser;
	struct array arrays[NR_ARRAYS];
	struct ktlb_range segment;
	struct plain_walker walker;
	struct plain_kspan kspan;
	unsigned int predicted;
	u64 clock, instructions, next_choice, wrong_frames;
	bool remapped;
	struct ktlb_scheme_figures count;
	struct plain *anchors[16]; /* anchor-static is these and nothing else */
};

static void make_array(struct array *array, u64 entries, u64 ways)
{
	*array = (struct array){ calloc(entries, sizeof(*array->entries)), entries / ways, ways };
}

static void empty_arrays(struct plain *plain, int first)
{
	for (struct array *array = plain->arrays + first; array < plain->arrays + NR_ARRAYS;
	     array++)
		memset(array->entries, 0, array->sets * array->ways * sizeof(*array->entries));
}

static void parse_name(struct plain *plain, const char *name)
{
	static const char *const names[] = { "base", "thp",	"rmm",	 "segment",
					     "colt", "cluster", "block", "all-huge" };
	char *argument = strchr(name, ':');

	plain->rule.family = !strcmp(name, "kfit") ? KFIT : ALIGNED;
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (!strncmp(name, names[i], strlen(names[i])))
			plain->rule.family = i;
	}
	if (!strncmp(name, "kspan", 5)) {
		plain->rule.family = KSPAN;
		snprintf(plain->rule.changes, sizeof(plain->rule.changes), "%s", name + 5);
	} else if (plain->rule.family == KFIT) {
		plain->chooser = FIT;
	} else if (!strcmp(name, "anchor-dynamic")) {
		plain->chooser = DYNAMIC;
	} else if (!argument && *name == 'k') {
		plain->chooser = ALGORITHM_3;
		plain->config.knobs.psi =
			name[6] ? (unsigned int)name[6] - '0' : plain->config.knobs.psi;
	} else if (argument && *name == 'k') {
		while (*argument)
			plain->rule.k_mask |= 1U << strtoul(argument + 1, &argument, 10);
	} else if (argument && *name == 'a') {
		plain->rule.k_mask = strtoul(argument + 1, NULL, 10);
	} else if (argument) {
		plain->rule.block = strtoul(argument + 1, NULL, 10);
	}
}

static struct plain *make(const struct ktlb_config *config, const char *scheme,
			  const struct plain_map *map)
{
	struct plain *plain = calloc(1, sizeof(*plain));
	u64 ways = config->l2.ways;

	plain->config = *config;
	plain->map = map;
	plain->segment = plain_largest_chunk(map);
	parse_name(plain, scheme);
	plain->predicted = 31 - __builtin_clz(plain->rule.k_mask | 1);
	plain->rule.sets = config->l2.entries / ways;
	if (plain->rule.family == CLUSTER)
		ways = ktlb_max(ways * 3 / 4, 1);
	make_array(&plain->arrays[L1], config->l1.entries, config->l1.ways);
	make_array(&plain->arrays[L1_HUGE], config->l1_huge.entries, config->l1_huge.ways);
	make_array(&plain->arrays[L2], plain->rule.sets * ways, ways);
	make_array(&plain->arrays[CLUSTERS], ktlb_max(config->l2.entries / 16, 1) * 5, 5);
	make_array(&plain->arrays[RANGES], config->ranges, config->ranges);
	plain->kspan = (struct plain_kspan){ plain->arrays[L2].entries, ways };
	return plain;
}

struct plain *plain_new(const struct ktlb_config *config, const char *scheme,
			const struct plain_map *map)
{
	struct plain *plain = make(config, scheme, map);
	char name[32];

	for (int i = 0; i < 16 && !strcmp(scheme, "anchor-static"); i++) {
		snprintf(name, sizeof(name), "anchor:%d", 2 << i);
		plain->anchors[i] = make(config, name, map);
	}
	return plain;
}

/* Takes an entry of @kind that covers @v, whose first page is @tag unless that is UINT64_MAX. */
static const struct plain_entry *look_up(struct plain *plain, int which, u64 index, enum kind kind,
					 u64 v, u64 tag)
{
	struct array *array = &plain->arrays[which];
	struct plain_entry *set = array->entries + index % array->sets * array->ways;

	for (struct plain_entry *entry = set; entry < set + array->ways; entry++) {
		bool clustered = which == CLUSTERS;

		if (entry->kind != kind || !plain_covers(entry, v) ||
		    (tag != UINT64_MAX && entry->first != tag))
			continue;
		entry->used = ++plain->clock;
		plain->wrong_frames += plain->rule.family != ALL_HUGE &&
				       plain_page(plain->map, v).pfn !=
					       entry->pfn + (clustered ? entry->low_bits[v % 8] :
									 v - entry->first);
		return entry;
	}
	return NULL;
}

static bool covers_all(const struct plain_entry *outer, const struct plain_entry *inner)
{
	return outer->kind == inner->kind && outer->first <= inner->first &&
	       inner->first + inner->span <= outer->first + outer->span &&
	       !(outer->holes & ~inner->holes);
}

static void fill(struct plain *plain, int which, struct plain_entry entry)
{
	struct array *array = &plain->arrays[which];
	struct plain_entry *set = array->entries + entry.index % array->sets * array->ways,
			   *victim = set;

	for (struct plain_entry *way = set; way < set + array->ways; way++) {
		if (covers_all(&entry, way))
			*way = (struct plain_entry){ EMPTY };
		victim = way->used < victim->used ? way : victim;
	}
	entry.used = ++plain->clock;
	*victim = entry;
}

/* Returns the number of the probe that hit, from 1, or 0. */
static unsigned int probe_aligned(struct plain *plain, u64 v)
{
	unsigned int probes = 0;

	for (unsigned int turn = 17; turn && plain->rule.k_mask; turn--) {
		unsigned int k = turn == 17 ? plain->predicted : turn;

		if (!(plain->rule.k_mask >> k & 1) || turn == plain->predicted)
			continue;
		probes++;
		if (look_up(plain, L2, plain_aligned_index(&plain->rule, v >> k << k), OWN, v,
			    v >> k << k)) {
			plain->predicted = k;
			return probes;
		}
	}
	return 0;
}

static bool hit(struct plain *plain, bool coalesced, unsigned int probes)
{
	plain->count.coalesced_hits += coalesced;
	plain->count.regular_hits += !coalesced;
	plain->count.first_probe_hits += probes == 1;
	plain->count.cycles +=
		coalesced ? plain->config.coalesced_cycles : plain->config.regular_cycles;
	plain->count.cycles += probes ? (probes - 1) * plain->config.probe_cycles : 0;
	return true;
}

static bool hit_own_kind(struct plain *plain, u64 v)
{
	const struct plain_entry *entry = NULL;
	unsigned int probes = probe_aligned(plain, v);

	if (probes)
		return hit(plain, true, probes);
	if (plain->rule.family == RMM)
		entry = look_up(plain, RANGES, 0, OWN, v, UINT64_MAX);
	else if (plain->rule.family == COLT || plain->rule.family == CLUSTER)
		entry = look_up(plain, plain->rule.family == COLT ? L2 : CLUSTERS, v / 8, OWN, v,
				UINT64_MAX);
	else if (plain->rule.family == BLOCK)
		entry = look_up(plain, L2, v / plain->rule.block, OWN, v, UINT64_MAX);
	return entry && hit(plain, entry->span > 1, 0);
}

static bool hit_kspan(struct plain *plain, u64 v)
{
	struct plain_page page = plain_page(plain->map, v);
	unsigned int reads;
	const struct plain_entry *entry =
		plain_kspan_look_up(&plain->kspan, &plain->rule, v, &reads);

	if (!entry)
		return false;
	plain->wrong_frames += page.pfn != (entry->falling ? entry->pfn - (v - entry->first) :
							     entry->pfn + (v - entry->first));
	if (strstr(plain->rule.changes, "serial"))
		plain->count.cycles += (u64)(reads - 1) * plain->config.probe_cycles;
	return hit(plain, entry->span != (page.leaf ? 512 : 1), 0);
}

static void miss(struct plain *plain, u64 v)
{
	struct plain_entry entry = plain_fill(&plain->rule, plain->map, v);
	struct ktlb_range chunk = plain_page(plain->map, v).chunk;
	u64 members =
		strstr(plain->rule.changes, "serial") ? 3 : __builtin_popcount(plain->rule.k_mask);

	plain->count.misses++;
	if (plain->config.radix_walk) {
		u64 reads = plain_walk(&plain->walker, &plain->config, plain->rule.family,
				       plain->map, v);

		plain->count.walk_references += reads;
		plain->count.cycles += reads * plain->config.reference_cycles;
	} else {
		plain->count.cycles += plain->config.miss_cycles;
	}
	if (members && !plain->config.parallel_walk)
		plain->count.cycles += (members - 1) * plain->config.probe_cycles;
	if (plain->rule.family == KSPAN)
		plain_kspan_fill(&plain->kspan, &plain->rule, plain->map, v);
	else
		fill(plain, plain->rule.family == CLUSTER && entry.kind == OWN ? CLUSTERS : L2,
		     entry);
	plain->predicted = entry.k ? entry.k : plain->predicted;
	if (plain->rule.family == RMM && chunk.end - chunk.start >= 8)
		fill(plain, RANGES,
		     (struct plain_entry){ OWN, chunk.start, chunk.end - chunk.start,
					   .pfn = plain_page(plain->map, chunk.start).pfn });
}

static void translate(struct plain *plain, u64 v)
{
	struct plain_entry regular;

	if (look_up(plain, L1, v, REGULAR, v, UINT64_MAX) ||
	    look_up(plain, L1_HUGE, v / 512, REGULAR, v, UINT64_MAX))
		return;
	plain->count.l1_misses++;
	regular = plain_regular(plain->map, v, plain->rule.family);
	fill(plain, regular.span == 1 ? L1 : L1_HUGE, regular);
	if (plain->rule.family == SEGMENT && plain->segment.start <= v && v < plain->segment.end)
		plain->count.coalesced_hits++;
	else if (look_up(plain, L2, v, REGULAR, v, UINT64_MAX) ||
		 look_up(plain, L2, v / 512, REGULAR, v, UINT64_MAX))
		hit(plain, false, 0);
	else if (!(plain->rule.family == KSPAN ? hit_kspan(plain, v) : hit_own_kind(plain, v)))
		miss(plain, v);
}

/* A search of all subsets at every change would take too long; test_kfit.c checks this K. */
static u32 fit(const struct plain *plain)
{
	struct ktlb_mapping copy = { 0 };
	struct ktlb_survey *survey;
	struct ktlb_error error;
	uint64_t entries;
	u32 k_mask = 0;

	/* Nested pages may touch by chance, so each chunk is moved to frames of its own. */
	for (size_t i = 0; i < plain->map->mapping.nr; i++) {
		struct ktlb_extent e = plain->map->mapping.extents[i];

		e.pfn = e.vpn + (plain->map->chunks[i].start << 9);
		ktlb_mapping_append(&copy, &e);
	}
	survey = ktlb_survey_new(&copy, &error);
	ktlb_survey_needs(survey, "kfit", plain->config.knobs, &entries, &k_mask, &error);
	ktlb_survey_free(survey);
	return k_mask;
}

static void choose_if_due(struct plain *plain)
{
	u64 interval = plain->chooser == DYNAMIC ? plain->config.anchor_interval :
						   plain->config.k_interval;
	bool due = plain->instructions >= plain->next_choice ||
		   (plain->remapped && plain->instructions < interval);
	u32 k_mask;

	plain->remapped = false;
	plain->next_choice = (plain->instructions / interval + 1) * interval;
	if (!due || plain->chooser == GIVEN)
		return;
	if (plain->chooser == ALGORITHM_3)
		k_mask = plain_algorithm_3(plain->map, plain->config.knobs.theta_milli,
					   plain->config.knobs.psi);
	else
		k_mask = plain->chooser == DYNAMIC ? plain_dynamic_anchor(plain->map) : fit(plain);
	if (k_mask == plain->rule.k_mask)
		return;
	plain->rule.k_mask = k_mask;
	plain->predicted = 31 - __builtin_clz(k_mask | 1);
	empty_arrays(plain, L2);
}

#define for_each_model(one, plain)                                                              \
	for (struct plain **at = (plain)->anchors[0] ? (plain)->anchors : &(plain), *one = *at, \
			  **end = at + ((plain)->anchors[0] ? 16 : 1);                          \
	     at < end && ((one) = *at); at++)

void plain_access(struct plain *plain, const uint64_t *pages, size_t nr, u64 instructions)
{
	for_each_model(one, plain) {
		choose_if_due(one);
		for (size_t i = 0; i < nr; i++)
			translate(one, pages[i]);
		one->instructions += instructions;
	}
}

static void drop_covering(struct plain *plain, u64 v)
{
	for (struct array *array = plain->arrays; array < plain->arrays + NR_ARRAYS; array++) {
		for (u64 i = 0; i < array->sets * array->ways; i++) {
			if (plain_covers(&array->entries[i], v))
				array->entries[i] = (struct plain_entry){ EMPTY };
		}
	}
}

void plain_remap(struct plain *plain, const struct plain_map *map, struct ktlb_range range)
{
	for (u64 v = range.start; v < range.end; v++) {
		struct plain_page old = plain_page(plain->map, v), new = plain_page(map, v);

		if (old.pfn == new.pfn &&
		    old.perms == new.perms &&old.leaf == new.leaf &&old.nested.guest_pfn ==
			    new.nested.guest_pfn &&old.nested.guest_huge == new.nested.guest_huge)
			continue;
		for_each_model(one, plain) {
			one->remapped = true;
			if (old.mapped)
				one->walker = (struct plain_walker){ 0 };
			if (old.mapped && plain->config.full_shootdown)
				empty_arrays(one, L1);
			else if (old.mapped || one->rule.family != ALL_HUGE)
				drop_covering(one, v);
		}
	}
	plain->map = map;
	for_each_model(one, plain) {
		one->map = map;
		one->segment = plain_largest_chunk(map);
	}
}

u64 plain_result(struct plain *plain, struct ktlb_scheme_figures *result, bool count_needed)
{
	struct plain *best = plain->anchors[0] ? plain->anchors[0] : plain;
	u64 wrong_frames = 0;

	for_each_model(one, plain) {
		best = one->count.misses < best->count.misses ? one : best;
		wrong_frames += one->wrong_frames;
	}
	choose_if_due(best);
	*result = best->count;
	result->k_mask = best->rule.k_mask;
	result->entries_needed = count_needed ? plain_needed(&best->rule, best->map) : 0;
	result->coverage_pages =
		best->rule.family == SEGMENT ? best->segment.end - best->segment.start : 0;
	for (const struct array *array = best->arrays + L2; array < best->arrays + NR_ARRAYS;
	     array++) {
		for (u64 i = 0; i < array->sets * array->ways; i++)
			result->coverage_pages += array->entries[i].span -
						  __builtin_popcount(array->entries[i].holes);
	}
	return wrong_frames;
}

void plain_empty(struct plain *plain)
{
	for_each_model(one, plain) {
		empty_arrays(one, L1);
		one->walker = (struct plain_walker){ 0 };
		one->kspan.lookups = one->kspan.predicted = 0;
		one->predicted = 31 - __builtin_clz(one->rule.k_mask | 1);
	}
}

static void destroy(struct plain *plain)
{
	for (int i = 0; plain && i < NR_ARRAYS; i++)
		free(plain->arrays[i].entries);
	free(plain);
}

void plain_free(struct plain *plain)
{
	for (int i = 0; i < 16; i++)
		destroy(plain->anchors[i]);
	destroy(plain);
}
