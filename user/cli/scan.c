// SPDX-License-Identifier: GPL-2.0
#include "cli/commands.h"
#include "cli/group.h"

#define SCAN_SCHEMES                                                                       \
	"base,thp,rmm,segment,colt,cluster,block:4,block:16,anchor-static,anchor-dynamic," \
	"kalign,kalign2,kalign3,kalign4,kfit"

static json_t *scan_file(struct settings *settings, struct ktlb_error *error)
{
	struct ktlb_survey *survey = ktlb_survey_load(settings->mapping, error);
	json_t *scan;

	if (!survey)
		return NULL;
	scan = export_new();
	export_process(scan, NULL);
	set_text(scan, "name", settings->mapping);
	export_survey(scan, survey, settings->config.knobs,
		      settings_schemes(settings, SCAN_SCHEMES));
	ktlb_survey_free(survey);
	return scan;
}

static json_t *scan_process(struct settings *settings, struct ktlb_process *process,
			    struct ktlb_error *error)
{
	struct ktlb_survey *survey = ktlb_process_survey(process, error);
	struct ktlb_vmas vmas = { 0 };
	json_t *scan = NULL;

	if (survey && !(settings->by_vma && ktlb_process_vmas(process, &vmas, error))) {
		scan = export_new();
		export_process(scan, ktlb_process_info(process));
		export_time(scan);
		export_survey(scan, survey, settings->config.knobs,
			      settings_schemes(settings, SCAN_SCHEMES));
		if (settings->by_vma)
			json_object_set_new(scan, "vmas",
					    export_vmas(&vmas, ktlb_survey_mapping(survey)));
	}
	ktlb_vmas_free(&vmas);
	ktlb_survey_free(survey);
	return scan;
}

static void add_count(json_t *total, const json_t *part, const char *key)
{
	set_count(total, key, get_count(total, key) + get_count(part, key));
}

/* Each process has its own K and its own entries, so those needed add up. */
static json_t *total_of(json_t *scans, struct ktlb_knobs knobs, struct ktlb_error *error)
{
	json_t *total = export_new(), *needed = json_object(), *scan, *item;
	struct ktlb_survey *survey = NULL;
	struct ktlb_bin *bins = NULL;
	size_t nr = 0, capacity = 0, i, j;
	const char *name;
	int err = 0;

	export_process(total, NULL);
	export_time(total);
	set_text(total, "name",
		 word_of("total of %zu process%s", json_array_size(scans),
			 json_array_size(scans) == 1 ? "" : "es")
			 .s);
	json_array_foreach(scans, i, scan) {
		set_text(total, "source", get_text(scan, "source"));
		add_count(total, scan, "huge_pages");
		add_count(total, scan, "block_pages");
		json_object_foreach(json_object_get(scan, "entries_needed"), name, item)
			add_count(needed, json_object_get(scan, "entries_needed"), name);
		json_array_foreach(json_object_get(scan, "histogram"), j, item) {
			err = err ? err : ktlb_reserve(bins, capacity, nr + 1);
			if (!err)
				bins[nr++] = (struct ktlb_bin){ get_count(item, "size"),
								get_count(item, "count") };
		}
	}
	if (err)
		ktlb_no_memory(error);
	else
		survey = ktlb_survey_from_bins(bins, nr, error);
	free(bins);
	json_object_set_new(total, "entries_needed", needed);
	if (!survey) {
		json_decref(total);
		return NULL;
	}
	export_survey(total, survey, knobs, NULL);
	json_object_set(total, "processes", scans);
	ktlb_survey_free(survey);
	return total;
}

static bool is_group(const struct settings *settings)
{
	return settings->cgroup || settings->nr_pids > 1;
}

/* Fails with ESRCH when no process is left. */
static json_t *scan_group(struct settings *settings, struct group *group, struct ktlb_error *error)
{
	size_t named = group->nr;
	json_t *scans = json_array(), *result = NULL;
	int err = settings->cgroup ? group_add_cgroup(group, settings, error) : 0;

	for (size_t i = 0; i < group->nr && !err; i++) {
		json_t *scan =
			group->members[i] ? scan_process(settings, group->members[i], error) : NULL;

		if (scan) {
			json_array_append_new(scans, scan);
		} else if (group->members[i]) {
			err = error->code == ESRCH ? 0 : ktlb_error_code(error);
			if (!err && i < named && is_group(settings))
				say("process %d has exited, so it is left out",
				    ktlb_process_info(group->members[i])->pid);
			ktlb_process_close(group->members[i]);
			group->members[i] = NULL;
		}
	}
	group_truncate(group, named);
	if (!err && json_array_size(scans))
		result = is_group(settings) ? total_of(scans, settings->config.knobs, error) :
					      json_incref(json_array_get(scans, 0));
	else if (!err && is_group(settings))
		ktlb_error_set(error, ESRCH, "no process is left in %s: choose running ones",
			       settings->cgroup ? settings->cgroup : "the list");
	json_decref(scans);
	return result;
}

static void print(const struct settings *settings, FILE *out, const json_t *scan, bool first)
{
	if (settings->format == FORMAT_JSON) {
		export_print(out, scan);
	} else if (settings->format == FORMAT_CSV) {
		print_scan_csv(out, scan, settings->interval_ms || is_group(settings), first);
	} else {
		fputs(first ? "" : "\n", out);
		print_scan(out, scan);
	}
}

static int scan_series(struct settings *settings, struct group *group, FILE *out)
{
	u64 due = ktlb_now_ms(), done = 0;
	struct ktlb_error error;

	if (group_add_pids(group, settings, &error))
		return fail_with(&error);
	if (settings->interval_ms)
		stop_on_signals(NULL);
	do {
		json_t *scan = settings->mapping ? scan_file(settings, &error) :
						   scan_group(settings, group, &error);

		if (!scan && done && error.code == ESRCH) {
			say("the series ends after %llu scans: its target has exited", done);
			break;
		}
		if (!scan)
			return fail_with(&error);
		print(settings, out, scan, !done);
		json_decref(scan);
		due = ktlb_max(due + settings->interval_ms, ktlb_now_ms());
	} while (!fflush(out) && settings->interval_ms && ++done != settings->count &&
		 sleep_until(due));
	return 0;
}

static int run(struct settings *settings)
{
	struct group group = { 0 };
	struct output output;
	int status;

	if (!settings->mapping == !(settings->nr_pids || settings->cgroup))
		return wrong_call(
			"name one thing to scan: -p PID, --cgroup PATH or --mapping FILE");
	if (settings->mapping && (settings->by_vma || settings->interval_ms || settings->count))
		return wrong_call(
			"--by-vma, --interval and --count need a live process: use -p PID");
	if (settings->count && !settings->interval_ms)
		settings->interval_ms = 1000;
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	status = scan_series(settings, &group, output.file);
	group_truncate(&group, 0);
	free(group.members);
	return output_close(&output, status);
}

const struct command command_scan = {
	"scan",
	FOR_SCAN,
	"ktlb scan (-p PID[,PID]... | --cgroup PATH | --mapping FILE) [OPTION]...",
	"Show the contiguity histogram, K, and the entries that each scheme needs",
	"  sudo ktlb scan -p 1234 --by-vma\n"
	"  sudo ktlb scan --cgroup system.slice --interval 10 --count 6 --format json\n"
	"  ktlb scan --mapping redis.csv --theta 0.95\n",
	run,
};
