// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <time.h>

#include "common/export.h"
#include "core/kset.h"

static void *allocate(size_t bytes)
{
	void *block = malloc(bytes);

	/* Exit, because Jansson would leave a key out and the result would still look whole. */
	if (!block)
		exit(fail(KTLB_NO_MEMORY));
	return block;
}

json_t *export_new(void)
{
	json_set_alloc_funcs(allocate, free);
	return json_pack("{s:i}", "format_version", KTLB_FORMAT_VERSION);
}

void set_number(json_t *object, const char *key, double number)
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

void export_knobs(json_t *object, struct ktlb_knobs knobs)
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
	if (ktlb_survey_paging(survey)->page_shift != KTLB_PAGE_SHIFT)
		set_count(object, "page_bytes", 1ULL << ktlb_survey_paging(survey)->page_shift);
	if (mapping)
		export_shape(object, ktlb_mapping_shape_paged(mapping, KTLB_WHOLE_SPACE,
							      ktlb_survey_paging(survey)));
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

json_t *export_vma(const struct ktlb_vma *vma, struct ktlb_shape shape)
{
	json_t *object = json_object();

	set_text(object, "start",
		 word_of("0x%llx", vma->range.start << ktlb_paging_here()->page_shift).s);
	set_text(object, "end",
		 word_of("0x%llx", vma->range.end << ktlb_paging_here()->page_shift).s);
	set_text(object, "perms", ktlb_perms_name(vma->perms));
	set_text(object, "name", vma->name);
	export_shape(object, shape);
	return object;
}

json_t *export_vmas(const struct ktlb_vmas *vmas, const struct ktlb_mapping *mapping)
{
	json_t *list = json_array();

	for (size_t i = 0; i < vmas->nr; i++) {
		struct ktlb_shape shape = ktlb_mapping_shape(mapping, vmas->at[i].range);

		if (shape.pages)
			json_array_append_new(list, export_vma(&vmas->at[i], shape));
	}
	return list;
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

u64 get_count(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

unsigned int get_page_shift(const json_t *object)
{
	u64 bytes = get_count(object, "page_bytes");

	return bytes ? __builtin_ctzll(bytes) : KTLB_PAGE_SHIFT;
}

struct word word_pages_of(const json_t *object, double pages)
{
	return word_bytes(ldexp(pages, (int)get_page_shift(object)));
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
