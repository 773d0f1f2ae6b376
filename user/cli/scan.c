// SPDX-License-Identifier: GPL-2.0
#include "cli/commands.h"
#include "cli/scan_extras.h"
#include "common/profile.h"
#include "common/prometheus.h"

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
	if (ktlb_survey_mapping(survey))
		set_count(scan, "falling_pages", ktlb_survey_falling_pages(survey));
	export_reach(scan);
	ktlb_survey_free(survey);
	return scan;
}

/* One look at every member of a group. */
struct round {
	struct settings *settings;
	json_t *scans; /* one for each process */
	struct profile sum;
	struct ktlb_frames *frames; /* NULL where distinct_pages would not be shown */
	u64 falling_pages;
	struct ktlb_folios folios;
};

static int add_folios(struct round *round, json_t *scan, const struct ktlb_mapping *mapping,
		      struct ktlb_error *error)
{
	struct ktlb_folios folios = { 0 };
	int err = ktlb_folios_read(&folios, mapping, error);

	for (size_t i = 0; !err && i < folios.nr; i++) {
		if (ktlb_folios_add_row(&round->folios, &folios.rows[i]))
			err = ktlb_no_memory(error);
	}
	json_object_set_new(scan, "folios", export_folios(&folios, get_page_shift(scan)));
	ktlb_folios_free(&folios);
	return err;
}

static int add_scan(struct round *round, struct ktlb_process *process,
		    const struct ktlb_survey *survey, const struct ktlb_vmas *vmas,
		    struct ktlb_error *error)
{
	const struct ktlb_mapping *mapping = ktlb_survey_mapping(survey);
	struct settings *settings = round->settings;
	struct ktlb_knobs knobs = settings->config.knobs;
	struct profile profile = { 0 };
	json_t *scan = export_new();
	int err = 0;

	json_array_append_new(round->scans, scan);
	export_process(scan, ktlb_process_info(process));
	export_time(scan);
	if (profile_of_survey(&profile, survey, knobs, settings_schemes(settings, SCAN_SCHEMES)) ||
	    profile_export(scan, &profile, knobs) || profile_add(&round->sum, &profile))
		err = ktlb_no_memory(error);
	profile_free(&profile);
	set_count(scan, "falling_pages", ktlb_survey_falling_pages(survey));
	round->falling_pages += get_count(scan, "falling_pages");
	export_reach(scan);
	if (!err && settings->folios)
		err = add_folios(round, scan, mapping, error);
	if (settings->by_vma)
		json_object_set_new(scan, "vmas", export_vmas(vmas, mapping));
	if (!err && round->frames)
		err = ktlb_frames_add(round->frames, mapping->extents, mapping->nr, error);
	return err;
}

/* Only one process is open, and one mapping in memory, at a time. */
static int scan_member(struct round *round, const struct ktlb_member *member,
		       struct ktlb_error *error)
{
	struct ktlb_process *process =
		ktlb_member_open(member, round->settings->watch.source, error);
	struct ktlb_survey *survey = process ? ktlb_process_survey(process, error) : NULL;
	int err = survey ? 0 : ktlb_error_code(error);
	struct ktlb_vmas vmas = { 0 };

	if (!err && round->settings->by_vma)
		err = ktlb_process_vmas(process, &vmas, error);
	err = err ? err : add_scan(round, process, survey, &vmas, error);
	ktlb_vmas_free(&vmas);
	ktlb_survey_free(survey);
	ktlb_process_close(process);
	return err;
}

/* The place of @pid among those of -p, or their number if it is not there. */
static size_t place_of(const struct settings *settings, pid_t pid)
{
	size_t place = 0;

	while (place < settings->nr_pids && settings->pids[place] != pid)
		place++;
	return place;
}

/* Those of -p come first, in the order given. */
static int scan_members(struct round *round, const struct ktlb_group_state *group,
			struct ktlb_error *error)
{
	const struct settings *settings = round->settings;

	for (size_t place = 0; place <= settings->nr_pids; place++) {
		for (size_t i = 0; i < group->nr_members; i++) {
			const struct ktlb_member *member = group->members[i];
			int err;

			if ((place < settings->nr_pids && settings->pids[place] != member->pid) ||
			    place_of(settings, member->pid) != place)
				continue;
			err = scan_member(round, member, error);
			if (err && (err != -ESRCH || !settings_name_group(settings)))
				return err;
		}
	}
	if (json_array_size(round->scans))
		return 0;
	return ktlb_fail(error, ESRCH, "no process is left in %s: choose running ones",
			 settings->cgroup ? settings->cgroup : "the list");
}

static json_t *total_of(const struct round *round, struct ktlb_error *error)
{
	size_t nr = json_array_size(round->scans), i;
	json_t *total = export_new(), *scan;

	export_process(total, NULL);
	export_time(total);
	set_text(total, "target", target_text(round->settings).s);
	set_text(total, "name", word_of("total of %zu process%s", nr, nr == 1 ? "" : "es").s);
	json_array_foreach(round->scans, i, scan) {
		set_text(total, "source", get_text(scan, "source"));
		if (get_flag(scan, "leaf_guessed"))
			json_object_set_new(total, "leaf_guessed", json_true());
	}
	if (profile_export(total, &round->sum, round->settings->config.knobs)) {
		json_decref(total);
		ktlb_no_memory(error);
		return NULL;
	}
	set_count(total, "falling_pages", round->falling_pages);
	export_reach(total);
	if (round->settings->folios)
		json_object_set_new(total, "folios",
				    export_folios(&round->folios, get_page_shift(total)));
	json_object_set(total, "processes", round->scans);
	return total;
}

/* Fails with ESRCH when no process is left. */
static json_t *scan_group(struct settings *settings, const struct ktlb_group_state *group,
			  struct ktlb_error *error)
{
	bool counts_frames = settings_name_group(settings) || settings->format == FORMAT_JSON ||
			     settings->format == FORMAT_PROMETHEUS;
	struct round round = { settings, json_array() };
	json_t *result = NULL;

	for (size_t i = 0; i < group->nr_left && settings_name_group(settings); i++) {
		if (group->left[i]->named)
			say("process %d has exited, so it is left out", group->left[i]->pid);
	}
	round.frames = counts_frames ? ktlb_frames_new(error) : NULL;
	if ((round.frames || !counts_frames) && !scan_members(&round, group, error))
		result = settings_name_group(settings) ?
				 total_of(&round, error) :
				 json_incref(json_array_get(round.scans, 0));
	if (result && round.frames)
		set_count(result, "distinct_pages", ktlb_frames_count(round.frames));
	ktlb_frames_free(round.frames);
	ktlb_folios_free(&round.folios);
	profile_free(&round.sum);
	json_decref(round.scans);
	return result;
}

static int print(const struct settings *settings, FILE *out, const json_t *scan, bool first)
{
	if (settings->format == FORMAT_PROMETHEUS)
		return prometheus_publish(scan, settings);
	if (settings->format == FORMAT_JSON) {
		export_print(out, scan);
	} else if (settings->format == FORMAT_CSV) {
		print_scan_csv(out, scan, settings->interval_ms || settings_name_group(settings),
			       first);
	} else {
		fputs(first ? "" : "\n", out);
		print_scan(out, scan);
		print_scan_extras(out, scan);
	}
	return 0;
}

static int scan_series(struct settings *settings, struct ktlb_group *group, FILE *out)
{
	u64 due = ktlb_now_ms(), done = 0;
	struct ktlb_error error;
	int status = 0;

	if (settings->interval_ms)
		stop_on_signals(NULL);
	do {
		json_t *scan = NULL;

		if (!group)
			scan = scan_file(settings, &error);
		else if (!done || !ktlb_group_update(group, &error))
			scan = scan_group(settings, ktlb_group_state(group), &error);
		if (!scan && done && error.code == ESRCH) {
			say("the series ends after %llu scans: its target has exited", done);
			break;
		}
		if (!scan)
			return fail_with(&error);
		status = print(settings, out, scan, !done);
		json_decref(scan);
		due = ktlb_max(due + settings->interval_ms, ktlb_now_ms());
	} while (!status && !fflush(out) && settings->interval_ms && ++done != settings->count &&
		 sleep_until(due));
	return status;
}

static int run(struct settings *settings)
{
	struct ktlb_group *group = NULL;
	struct ktlb_error error;
	struct output output;
	int status;

	if (!settings->mapping == !settings_name_processes(settings))
		return wrong_call(
			"name one thing to scan: -p PID, --tree PID, --cgroup PATH or --mapping FILE");
	if (settings->mapping &&
	    (settings->by_vma || settings->folios || settings->interval_ms || settings->count))
		return wrong_call(
			"--by-vma, --folios, --interval and --count need a live process: use -p PID");
	if (settings->folios && settings->format == FORMAT_CSV)
		return wrong_call(
			"a scan in CSV is its histogram alone: drop --folios, or use --format json");
	if (settings->count && !settings->interval_ms)
		settings->interval_ms = 1000;
	/* Metrics replace their file at each scan, so they open it themselves. */
	if (output_open(&output, settings->format == FORMAT_PROMETHEUS ? NULL : settings->output,
			stdout))
		return EXIT_FAILURE;
	if (!settings->mapping)
		group = ktlb_group_open(&settings->targets, &error);
	status = group || settings->mapping ? scan_series(settings, group, output.file) :
					      fail_with(&error);
	ktlb_group_close(group);
	return output_close(&output, status);
}

const struct command command_scan = {
	"scan",
	FOR_SCAN,
	"ktlb scan (-p PID[,PID]... | --tree PID | --cgroup PATH | --mapping FILE) [OPTION]...",
	"Show the contiguity histogram, K, and the entries that each scheme needs",
	"  sudo ktlb scan -p 1234 --by-vma --folios\n"
	"  sudo ktlb scan --tree $(pgrep -o postgres)\n"
	"  sudo ktlb scan --cgroup system.slice --interval 10 --count 6 --format json\n"
	"  sudo ktlb scan --cgroup system.slice --format prometheus -o ktlb.prom\n"
	"  ktlb scan --mapping redis.csv --theta 0.95\n",
	run,
};
