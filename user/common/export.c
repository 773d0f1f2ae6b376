// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <time.h>

#include "common/export.h"
#include "core/kset.h"

static void *allocate(size_t bytes)
{
	void *block = malloc(bytes);

	/* An object with a key missing would pass for a result. */
	if (!block)
		exit(fail(KTLB_NO_MEMORY));
	return block;
}

json_t *export_new(void)
{
	json_set_alloc_funcs(allocate, free);
	return json_pack("{s:i}", "format_version", KTLB_FORMAT_VERSION);
}

static void set_number(json_t *object, const char *key, double number)
{
	json_object_set_new(object, key, isfinite(number) ? json_real(number) : json_null());
}

void export_process(json_t *object, const struct ktlb_process_info *process)
{
	json_object_set_new(object, "pid", process ? json_integer(process->pid) : json_null());
	set_text(object, "name", process ? process->name : NULL);
	set_text(object, "source", process ? process->source : "file");
	if (process && process->leaf_guessed)
		json_object_set_new(object, "leaf_guessed", json_true());
}

void export_time(json_t *object)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	set_number(object, "time", (double)now.tv_sec + floor((double)now.tv_nsec / 1e6) / 1e3);
}

json_t *export_k(u32 k_mask)
{
	json_t *list = json_array();

	ktlb_for_each_k(k, k_mask)
		json_array_append_new(list, json_integer(k));
	return list;
}

static void export_shape(json_t *object, struct ktlb_shape shape)
{
	set_count(object, "mapped_pages", shape.pages);
	set_count(object, "chunks", shape.chunks);
	set_count(object, "huge_pages", shape.huge_pages);
	set_count(object, "block_pages", shape.block_pages);
}

static void export_needs(json_t *object, const struct ktlb_survey *survey, struct ktlb_knobs knobs,
			 const char *schemes)
{
	json_t *needed = json_object(), *sets = json_object();
	struct ktlb_error error;
	uint64_t entries;
	u32 k_mask;

	do {
		struct word name;

		schemes += strspn(schemes, " ");
		name = word_of("%.*s", (int)strcspn(schemes, ","), schemes);
		schemes += strcspn(schemes, ",");
		if (ktlb_survey_needs(survey, name.s, knobs, &entries, &k_mask, &error))
			continue;
		set_count(needed, name.s, entries);
		if (k_mask)
			json_object_set_new(sets, name.s, export_k(k_mask));
	} while (*schemes++);
	json_object_set_new(object, "entries_needed", needed);
	json_object_set_new(object, "scheme_k", sets);
	if (!ktlb_survey_needs(survey, "kfit", knobs, &entries, &k_mask, &error))
		json_object_set_new(object, "kfit_k", export_k(k_mask));
}

static void export_knobs(json_t *object, struct ktlb_knobs knobs)
{
	set_number(object, "theta", (double)knobs.theta_milli / KTLB_THETA_ONE);
	set_count(object, "psi", knobs.psi);
}

void export_survey(json_t *object, const struct ktlb_survey *survey, struct ktlb_knobs knobs,
		   const char *schemes)
{
	const struct ktlb_mapping *mapping = ktlb_survey_mapping(survey);
	struct ktlb_summary summary = ktlb_survey_summary(survey, knobs);
	json_t *histogram = json_array();

	set_count(object, "mapped_pages", summary.mapped_pages);
	set_count(object, "chunks", summary.chunks);
	if (mapping)
		export_shape(object, ktlb_mapping_shape(mapping, KTLB_WHOLE_SPACE));
	json_object_set_new(object, "k", export_k(summary.k_mask));
	export_knobs(object, knobs);
	if (mapping && schemes)
		export_needs(object, survey, knobs, schemes);
	for (size_t i = 0; i < summary.nr_bins; i++)
		json_array_append_new(histogram,
				      json_pack("{s:I, s:I}", "size", summary.bins[i].size, "count",
						summary.bins[i].count));
	json_object_set_new(object, "histogram", histogram);
}

json_t *export_vmas(const struct ktlb_vmas *vmas, const struct ktlb_mapping *mapping)
{
	json_t *list = json_array();

	for (size_t i = 0; i < vmas->nr; i++) {
		const struct ktlb_vma *vma = &vmas->at[i];
		struct ktlb_shape shape = ktlb_mapping_shape(mapping, vma->range);
		json_t *object;

		if (!shape.pages)
			continue;
		object = json_object();
		set_text(object, "start", word_of("0x%llx", vma->range.start << KTLB_PAGE_SHIFT).s);
		set_text(object, "end", word_of("0x%llx", vma->range.end << KTLB_PAGE_SHIFT).s);
		set_text(object, "perms", ktlb_perms_name(vma->perms));
		set_text(object, "name", vma->name);
		export_shape(object, shape);
		json_array_append_new(list, object);
	}
	return list;
}

static json_t *export_scheme(const struct ktlb_scheme_figures *scheme)
{
	json_t *object = json_object();

#define COUNT(key) set_count(object, #key, scheme->key)
#define NUMBER(key) set_number(object, #key, scheme->key)
	set_text(object, "name", scheme->name);
	if (scheme->has_k) {
		json_object_set_new(object, "k", export_k(scheme->k_mask));
		json_object_set_new(object, "k_longest", export_k(scheme->k_longest));
		COUNT(k_changes);
	}
	COUNT(l1_misses);
	COUNT(regular_hits);
	COUNT(coalesced_hits);
	COUNT(misses);
	NUMBER(relative_misses);
	COUNT(cycles);
	NUMBER(cpi);
	NUMBER(cpi_regular);
	NUMBER(cpi_coalesced);
	NUMBER(cpi_miss);
	COUNT(coverage_pages);
	NUMBER(mean_coverage_pages);
	COUNT(first_probe_hits);
	NUMBER(predictor_accuracy);
	COUNT(entries_needed);
	return object;
}

static void export_geometry(json_t *object, const char *key, struct ktlb_geometry geometry)
{
	if (geometry.entries)
		json_object_set_new(object, key,
				    json_pack("{s:i, s:i}", "entries", geometry.entries, "ways",
					      geometry.ways));
}

static json_t *export_model(const struct ktlb_config *config)
{
	json_t *object = json_object();

	export_geometry(object, "l1", config->l1);
	export_geometry(object, "l1_huge", config->l1_huge);
	export_geometry(object, "l2", config->l2);
	export_geometry(object, "cluster_regular", config->cluster_regular);
	export_geometry(object, "cluster", config->cluster);
	json_object_update_new(
		object, json_pack("{s:i, s:i, s:i, s:i, s:i, s:b, s:s, s:I, s:I}", "ranges",
				  config->ranges, "regular_cycles", config->regular_cycles,
				  "coalesced_cycles", config->coalesced_cycles, "probe_cycles",
				  config->probe_cycles, "miss_cycles", config->miss_cycles,
				  "parallel_walk", config->parallel_walk, "shootdown",
				  config->full_shootdown ? "full" : "precise", "k_interval",
				  config->k_interval, "anchor_interval", config->anchor_interval));
	export_knobs(object, config->knobs);
	if (config->synth.kind)
		set_text(object, "seed", word_of("%llu", (u64)config->synth.seed).s);
	return object;
}

void export_result(json_t *object, const struct ktlb_figures *result,
		   const struct ktlb_config *config)
{
	json_t *list = json_array();

	set_count(object, "accesses", result->accesses);
	json_object_set_new(object, "instructions",
			    result->instructions ? json_integer((json_int_t)result->instructions) :
						   json_null());
	set_count(object, "unmapped_accesses", result->unmapped_accesses);
	set_count(object, "base_misses", result->base_misses);
	for (size_t i = 0; i < result->nr_schemes; i++)
		json_array_append_new(list, export_scheme(result->schemes[i]));
	json_object_set_new(object, "schemes", list);
	json_object_set_new(object, "model", export_model(config));
}

void export_stream(json_t *object, const struct ktlb_stream_info *info)
{
	set_text(object, "trace_format", info->format);
	set_text(object, "sampler", info->sampler);
	json_object_set_new(object, "estimated", json_boolean(info->sampled));
	json_object_set_new(object, "incomplete", json_boolean(info->incomplete));
	set_text(object, "notice", *info->notice ? info->notice : NULL);
	if (info->sampled) {
		set_count(object, "samples", info->samples);
		set_count(object, "samples_with_address", info->samples_with_address);
		set_count(object, "samples_lost", info->samples_lost);
	}
}

void export_print_members(FILE *out, const json_t *object)
{
	char *text = json_dumps(object, JSON_EMBED | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));

	/* DEL is the one control character that JSON lets stand. */
	for (const char *at = text; at && *at; at += *at == 0x7f) {
		size_t length = strcspn(at, "\x7f");

		fwrite(at, 1, length, out);
		at += length;
		fputs(*at ? "\\u007f" : "", out);
	}
	free(text);
}

void export_print(FILE *out, const json_t *object)
{
	fputc('{', out);
	export_print_members(out, object);
	fputs("}\n", out);
}

const char *get_text(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

double get_number(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return json_is_number(value) ? json_number_value(value) : NAN;
}

u32 get_k(const json_t *object, const char *key)
{
	const json_t *list = json_object_get(object, key);
	u32 k_mask = 0;

	for (size_t i = 0; i < json_array_size(list); i++)
		k_mask |= 1U << (json_integer_value(json_array_get(list, i)) & 31);
	return k_mask;
}
