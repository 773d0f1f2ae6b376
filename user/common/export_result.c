// SPDX-License-Identifier: GPL-2.0
/* The figures of a replay, as JSON. */
#include <math.h>

#include "common/evidence.h"
#include "common/model.h"

static void set_count_if(json_t *object, const char *key, bool known, u64 count)
{
	json_object_set_new(object, key, known ? json_integer((json_int_t)count) : json_null());
}

/* A figure that is withheld has no interval either. */
static void set_error(json_t *object, const char *key, double figure, double error)
{
	set_number(object, key, isnan(figure) ? NAN : error);
}

static json_t *export_scheme(const struct ktlb_scheme_figures *figures,
			     const struct evidence *evidence, bool has_peak)
{
	struct ktlb_scheme_figures scheme = evidence_withhold(evidence, figures);
	json_t *object = json_object();

#define COUNT(key) set_count(object, #key, scheme.key)
#define NUMBER(key) set_number(object, #key, scheme.key)
	set_text(object, "name", scheme.name);
	if (scheme.has_k) {
		json_object_set_new(object, "k", export_k(scheme.k_mask));
		json_object_set_new(object, "k_longest", export_k(scheme.k_longest));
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
	set_count_if(object, "coverage_pages", evidence->has_coverage, scheme.coverage_pages);
	NUMBER(mean_coverage_pages);
	COUNT(first_probe_hits);
	NUMBER(predictor_accuracy);
	COUNT(entries_needed);
	NUMBER(mpki);
	set_count(object, "peak_entries_needed",
		  has_peak ? scheme.peak_entries_needed : scheme.entries_needed);
	set_count_if(object, "peak_coverage_pages", evidence->has_coverage,
		     has_peak ? scheme.peak_coverage_pages : scheme.coverage_pages);
	if (scheme.has_k)
		json_object_set_new(object, "peak_k",
				    export_k(has_peak ? scheme.peak_k_mask : scheme.k_mask));
	COUNT(walk_references);
	set_error(object, "relative_misses_error", scheme.relative_misses,
		  scheme.relative_misses_error);
	set_error(object, "mpki_error", scheme.mpki, scheme.mpki_error);
	set_error(object, "cpi_error", scheme.cpi, scheme.cpi_error);
	return object;
}

/* What the totals and each process have in common. */
static void export_figures(json_t *object, const struct ktlb_figures *figures,
			   const struct ktlb_stream_info *info, const struct ktlb_config *config)
{
	struct evidence evidence = evidence_of(info, figures);
	/* A synthetic mapping covers every address, so it has no size. */
	bool sized = !config->synth.kind;
	json_t *list = json_array();

	set_count(object, "accesses", figures->accesses);
	set_count_if(object, "instructions", figures->instructions, figures->instructions);
	set_count(object, "unmapped_accesses", figures->unmapped_accesses);
	set_count(object, "base_misses", figures->base_misses);
	set_number(object, "mpki", evidence.has_cpi && figures->instructions ? figures->mpki : NAN);
	set_error(object, "mpki_error", get_number(object, "mpki"), figures->mpki_error);
	set_count_if(object, "nr_bursts", figures->nr_bursts, figures->nr_bursts);
	set_number(object, "drift", figures->nr_bursts ? figures->drift : NAN);
	/* A frame has counted them already, for its histogram. */
	if (!json_object_get(object, "mapped_pages"))
		set_count_if(object, "mapped_pages", sized, figures->mapped_pages);
	set_count_if(object, "peak_mapped_pages", sized, figures->peak_mapped_pages);
	set_count(object, "page_bytes", 1ULL << figures->paging->page_shift);
	set_number(object, "huge_share", figures->huge_share);
	set_count(object, "nr_processes", figures->nr_summed);
	if (evidence.sampled)
		set_count(object, "samples_used", evidence.samples);
	set_text(object, "withheld", *evidence.note ? evidence.note : NULL);
	/* If nothing was ever mapped there was no peak, and the end stands for it. */
	for (size_t i = 0; i < figures->nr_schemes; i++)
		json_array_append_new(list, export_scheme(figures->schemes[i], &evidence,
							  figures->peak_mapped_pages));
	json_object_set_new(object, "schemes", list);
}

static json_t *export_processes(const struct ktlb_figures *total,
				const struct ktlb_stream_info *info,
				const struct ktlb_config *config)
{
	json_t *list = json_array();

	for (size_t i = 0; i < total->nr_processes; i++) {
		const struct ktlb_figures *process = total->processes[i];
		json_t *object = json_object();

		set_count_if(object, "pid", process->pid, process->pid);
		set_text(object, "name",
			 process->nr_summed > 1 ?
				 word_of("%llu other processes", (u64)process->nr_summed).s :
				 process->name);
		set_count_if(object, "parent", process->parent, process->parent);
		json_object_set_new(object, "exited", json_boolean(process->exited));
		export_figures(object, process, info, config);
		json_array_append_new(list, object);
	}
	return list;
}

void export_stream(json_t *object, const struct ktlb_stream_info *info)
{
	set_text(object, "trace_format", info->format);
	set_text(object, "sampler", info->sampler);
	set_text(object, "source_settings", info->settings);
	json_object_set_new(object, "estimated", json_boolean(info->sampled));
	json_object_set_new(object, "filtered", json_boolean(info->filtered));
	json_object_set_new(object, "incomplete", json_boolean(info->incomplete));
	set_text(object, "notice", *info->notice ? info->notice : NULL);
	set_text(object, "command", *info->command ? info->command : NULL);
	set_text(object, "hostname", *info->host ? info->host : NULL);
	set_count_if(object, "started", info->started, info->started);
	if (info->sampled) {
		set_count(object, "samples", info->samples);
		set_count(object, "samples_with_address", info->samples_with_address);
		set_count(object, "samples_lost", info->samples_lost);
	}
}

/* The same in every frame of one program's run, so that a reader can tell two runs apart. */
static double first_frame_time(const json_t *frame)
{
	static double first;

	if (!first)
		first = get_number(frame, "time");
	return first;
}

void export_replay(json_t *object, const struct ktlb_figures *total,
		   const struct ktlb_stream_info *info, const struct settings *settings)
{
	export_stream(object, info);
	export_figures(object, total, info, &settings->config);
	if (json_object_get(object, "time"))
		set_number(object, "series_start", first_frame_time(object));
	set_count_if(object, "distinct_pages", !settings->config.synth.kind, total->distinct_pages);
	json_object_set_new(object, "model", export_settings(settings, total->paging));
	json_object_set_new(object, "processes", export_processes(total, info, &settings->config));
}
