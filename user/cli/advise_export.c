// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/advise.h"
#include "common/evidence.h"
#include "common/model.h"
#include "common/profile.h"
#include "common/this_cpu.h"

/* Isolated samples must tell regions apart, so more are needed than for a total. */
#define FEWEST_SAMPLES 200

bool advice_has_evidence(const struct ktlb_advice *advice, const struct ktlb_stream_info *info)
{
	if (!info->sampled)
		return advice->accesses;
	return advice->nr_samples ? advice->nr_samples >= FEWEST_SAMPLES :
				    advice->nr_bursts >= MIN_BURSTS && advice->accesses;
}

static json_t *export_curve(const struct ktlb_curve_point *points, size_t nr)
{
	json_t *list = json_array();

	for (size_t i = 0; i < nr; i++) {
		json_t *point = json_object();

		set_count(point, "bytes", points[i].bytes);
		set_number(point, "relative_misses", points[i].relative_misses);
		json_array_append_new(list, point);
	}
	return list;
}

static void export_host(json_t *object)
{
	const struct ktlb_probe *probe = this_cpu_probe();
	bool known = probe && probe->huge_reach != KTLB_REACH_UNKNOWN;

	json_object_set_new(object, "huge_pages_extend_reach",
			    known ? json_boolean(probe->huge_reach == KTLB_REACH_EXTENDED) :
				    json_null());
	set_number(object, "miss_ns", known ? probe->miss_ns : NAN);
	set_number(object, "huge_miss_ns", known ? probe->huge_miss_ns : NAN);
}

static struct line input_name(const struct ktlb_stream_info *info, const struct settings *settings)
{
	struct line line = target_text(settings);

	if (settings->label || *info->command || !*line.s)
		snprintf(line.s, sizeof(line.s), "%s",
			 settings->label	?:
				 *info->command ? info->command :
						  settings->operands[0]);
	return line;
}

static void export_figures(json_t *object, const struct ktlb_advice *advice, bool shown)
{
	double mpki = shown ? advice->mpki : NAN, one = shown ? 1 : NAN;
	size_t nr_points = shown && advice->misses ? advice->nr_points : 0;

	set_number(object, "mpki", mpki);
	set_number(object, "mpki_error", one * advice->mpki_error);
	set_number(object, "mpki_after", advice->misses ? mpki * advice->relative_after : mpki);
	set_number(object, "relative_misses_after", one * advice->relative_after);
	set_number(object, "relative_misses_after_error", one * advice->relative_after_error);
	set_number(object, "relative_misses_least", one * advice->relative_least);
	json_object_set_new(object, "worthwhile",
			    shown ? json_boolean(advice->worthwhile) : json_null());
	set_count(object, "bytes", shown ? advice->bytes : 0);
	set_count(object, "added_bytes", shown ? advice->added_bytes : 0);
	json_object_set_new(object, "curve", export_curve(advice->curve, nr_points));
	json_object_set_new(object, "folio_curve",
			    advice->folio_curve ? export_curve(advice->folio_curve, nr_points) :
						  json_null());
	json_object_set_new(object, "folio_bytes",
			    advice->folio_curve ? json_integer((json_int_t)advice->folio_bytes) :
						  json_null());
}

json_t *export_advice(const struct ktlb_advice *advice, const struct ktlb_stream_info *info,
		      const struct settings *settings)
{
	const struct ktlb_paging *paging = advice->paging;
	json_t *object = export_new();

	set_text(object, "verdict", NULL);
	set_text(object, "input", input_name(info, settings).s);
	export_stream(object, info);
	json_object_set_new(object, "model", export_settings(settings, paging));
	export_host(object);
	set_count(object, "page_bytes", 1ULL << paging->page_shift);
	set_count(object, "huge_page_bytes", 1ULL << (paging->page_shift + paging->huge_order));
	json_object_set_new(object, "budget_bytes",
			    settings->budget_bytes ?
				    json_integer((json_int_t)settings->budget_bytes) :
				    json_null());
	set_count(object, "resident_bytes", advice->resident_bytes);
	set_count(object, "huge_bytes", advice->huge_bytes);
	set_count(object, "accesses", advice->accesses);
	set_count(object, "instructions", advice->instructions);
	set_count(object, "misses", advice->misses);
	set_count(object, "nr_bursts", advice->nr_bursts);
	set_count(object, "isolated_samples", advice->nr_samples);
	json_object_set_new(object, "thinned", json_boolean(advice->thinned));
	export_figures(object, advice, advice_has_evidence(advice, info));
	return object;
}

static json_t *export_region(const struct ktlb_advice *advice, const struct ktlb_region *region,
			     bool applied)
{
	unsigned int shift = advice->paging->page_shift;
	json_t *object = json_object();

	set_count(object, "pid", region->pid);
	set_text(object, "name", region->name);
	set_count(object, "nr_processes", region->nr_processes);
	set_text(object, "start", word_of("0x%llx", region->range.start << shift).s);
	set_text(object, "end", word_of("0x%llx", region->range.end << shift).s);
	set_count(object, "bytes", region->bytes);
	set_text(object, "vma", region->vma);
	set_count(object, "misses", region->misses);
	set_count(object, "misses_saved", llround(fmax(region->misses_saved, 0)));
	set_count(object, "added_bytes", region->added_bytes);
	set_text(object, "obstacle", region->obstacle);
	set_text(object, "explanation", region->explanation);
	set_text(object, "remedy", region->remedy);
	set_text(object, "program_remedy", region->program_remedy);
	if (applied) {
		set_count(object, "collapsed_bytes", region->collapsed_bytes);
		set_text(object, "failure", region->failure);
	}
	return object;
}

void export_regions(json_t *object, const struct ktlb_advice *advice)
{
	bool applied = json_object_get(object, "applied");
	json_t *list = json_array();

	for (size_t i = 0; get_count(object, "bytes") && i < advice->nr_regions; i++)
		json_array_append_new(list, export_region(advice, advice->regions[i], applied));
	json_object_set_new(object, "regions", list);
}

/* Isolated samples count no instructions, so their misses are taken over accesses. */
static double miss_rate(const struct ktlb_advice *advice)
{
	return advice->nr_samples ? (double)advice->misses / (double)advice->accesses :
				    advice->mpki;
}

void export_applied(json_t *object, const struct ktlb_advice *advice,
		    const struct ktlb_advice *measured)
{
	json_t *applied = json_object();

	set_count(applied, "collapsed_bytes", advice->collapsed_bytes);
	set_number(applied, "relative_misses_predicted", advice->relative_applied);
	set_number(applied, "relative_misses_measured",
		   measured && !measured->nr_samples == !advice->nr_samples ?
			   miss_rate(measured) / miss_rate(advice) :
			   NAN);
	set_number(applied, "mpki_predicted", advice->mpki * advice->relative_applied);
	set_number(applied, "mpki_measured", measured ? measured->mpki : NAN);
	set_number(applied, "mpki_measured_error", measured ? measured->mpki_error : NAN);
	json_object_set_new(object, "applied", applied);
}
