// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <math.h>

#include "cli/report/sweeps.h"
#include "common/model.h"

static bool same_key(const json_t *a, const json_t *b, const char *key)
{
	const json_t *x = json_object_get(a, key), *y = json_object_get(b, key);

	return json_is_string(x) || json_is_string(y) ?
		       !strcmp(get_text(a, key), get_text(b, key)) :
		       get_count(a, key) == get_count(b, key);
}

static bool same_input(const struct dataset *a, const struct dataset *b)
{
	return a->result && b->result && !a->identity && !b->identity &&
	       same_key(a->result, b->result, "input") &&
	       same_key(a->result, b->result, "accesses") &&
	       same_key(a->result, b->result, "instructions") &&
	       same_key(a->result, b->result, "started");
}

static size_t count_values(const struct sweep *sweep, const char *key)
{
	json_t *seen = json_object();
	size_t nr;

	for (size_t i = 0; i < sweep->nr; i++)
		json_object_set_new(seen, dataset_setting(sweep->runs[i], key), json_true());
	nr = json_object_size(seen);
	json_decref(seen);
	return nr;
}

/* Whether the settings in @sweep->varied already fix the value of @key, as a CPU fixes its L2. */
static bool follows(const struct sweep *sweep, const char *key)
{
	for (size_t i = 0; i < sweep->nr; i++) {
		for (size_t j = 0; j < i; j++) {
			size_t axis = 0, nr_axes = json_array_size(sweep->varied);

			if (!strcmp(dataset_setting(sweep->runs[i], key),
				    dataset_setting(sweep->runs[j], key)))
				continue;
			while (axis < nr_axes && !strcmp(sweep_value(sweep, sweep->runs[i], axis),
							 sweep_value(sweep, sweep->runs[j], axis)))
				axis++;
			if (axis == nr_axes)
				return false;
		}
	}
	return true;
}

/* A quantity makes a better x than a name does, and many values better than few. */
static size_t merit(const struct sweep *sweep, const char *key)
{
	return count_values(sweep, key) +
	       (isnan(sweep_quantity(dataset_setting(sweep->runs[0], key))) ? 0 : MAX_DATASETS);
}

static void find_varied(struct sweep *sweep)
{
	json_t *keys = json_pack("{s:n, s:n}", "mapping", "cpu"), *value;
	const char *key;

	sweep->varied = json_array();
	for (size_t i = 0; i < sweep->nr; i++)
		json_object_update(keys, sweep->runs[i]->settings);
	json_object_foreach(keys, key, value) {
		const char *first = json_string_value(json_array_get(sweep->varied, 0));

		if (count_values(sweep, key) < 2 || follows(sweep, key))
			continue;
		json_array_insert_new(sweep->varied,
				      first && merit(sweep, key) <= merit(sweep, first) ?
					      json_array_size(sweep->varied) :
					      0,
				      json_string(key));
	}
	json_decref(keys);
}

/* The sweep that starts with @first, or NULL if there is none. */
static struct sweep *gather(struct datasets *sets, struct dataset *first)
{
	struct sweep *sweep = calloc(1, sizeof(*sweep) + sets->nr * sizeof(struct dataset *));

	if (!sweep)
		exit(fail(KTLB_NO_MEMORY));
	for (struct dataset *set = first; set < sets->at + sets->nr; set++) {
		bool repeated = false;

		if (set->swept || !same_input(first, set))
			continue;
		/* Two results with the same settings would be two points in one place. */
		for (size_t i = 0; i < sweep->nr; i++)
			repeated |= json_equal(sweep->runs[i]->settings, set->settings);
		if (!repeated)
			sweep->runs[sweep->nr++] = set;
	}
	find_varied(sweep);
	/* Two runs over differently named things are better side by side. */
	if (json_array_size(sweep->varied) &&
	    (sweep->nr > 2 || !isnan(sweep_quantity(sweep_value(sweep, first, 0)))))
		return sweep;
	sweeps_free(sweep);
	return NULL;
}

struct sweep *sweeps_find(struct datasets *sets)
{
	struct sweep *first = NULL, **link = &first;

	for_each_dataset(set, sets) {
		*link = set->swept ? NULL : gather(sets, set);
		if (!*link)
			continue;
		for (size_t i = 0; i < (*link)->nr; i++)
			(*link)->runs[i]->swept = true;
		set->first_of_sweep = true;
		link = &(*link)->next;
	}
	return first;
}

void sweeps_free(struct sweep *first)
{
	for (struct sweep *next; first; first = next) {
		next = first->next;
		json_decref(first->varied);
		free(first);
	}
}

const char *sweep_value(const struct sweep *sweep, const struct dataset *run, size_t axis)
{
	return dataset_setting(run, json_string_value(json_array_get(sweep->varied, axis)));
}

double sweep_quantity(const char *value)
{
	char *end;
	double quantity = strtod(value, &end);

	return isdigit((u8)*value) && quantity < 1e18 &&
			       (!*end || *end == ':' || !strcmp(end, "K")) ?
		       quantity :
		       NAN;
}

static bool has_mpki(const struct sweep *sweep)
{
	return !isnan(get_number(
		json_array_get(json_object_get(sweep->runs[0]->result, "schemes"), 0), "mpki"));
}

double sweep_misses(const struct sweep *sweep, const struct dataset *run, const json_t *scheme)
{
	double misses = has_mpki(sweep) ? get_number(scheme, "mpki") :
					  1000 * get_number(scheme, "misses") /
						  get_number(run->result, "accesses");

	/* Too few samples give no ratio at all. */
	if (!has_mpki(sweep) && get_flag(run->result, "estimated") &&
	    isnan(get_number(scheme, "relative_misses")))
		return NAN;
	return misses < 1e18 ? misses : NAN;
}

const char *sweep_misses_unit(const struct sweep *sweep)
{
	return has_mpki(sweep) ? "misses per 1,000 instructions" : "misses per 1,000 accesses";
}
