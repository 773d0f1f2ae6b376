// SPDX-License-Identifier: GPL-2.0
/* ktlb watch: a watch for each member of a group, and a line of totals at each interval. */
#include <time.h>

#include "cli/commands.h"
#include "cli/watch_print.h"
#include "common/profile.h"

#define UPDATE_MS 100
/* Counting distinct frames takes one part in this many of a CPU, unless it is this quick. */
#define DISTINCT_DUTY 200
#define DISTINCT_QUICK_MS 3

struct distinct {
	bool known;
	u64 pages, generation;
	u64 true_at_ms, due_ms;
};

struct session {
	const struct settings *settings;
	struct ktlb_group *group; /* each member's data is its watch, or NULL */
	struct ktlb_watcher *watcher;
	const char *source;
	struct distinct distinct;
	FILE *out;
	json_t *last;
	u64 most_stale;
};

#define for_each_watch(watch, index, session)                                              \
	for (size_t index = 0; ((watch) = ktlb_watcher_member((session)->watcher, index)); \
	     (index)++)

static bool is_single(const struct settings *settings)
{
	return settings->nr_pids == 1 && !settings->nr_trees && !settings->cgroup;
}

static int admit(struct session *session, struct ktlb_member *member, struct ktlb_error *error)
{
	struct ktlb_watch *watch = ktlb_watcher_add(session->watcher, member->pid, error);

	if (!watch)
		return error->code == ESRCH && !member->named ? 0 : ktlb_error_code(error);
	if (!ktlb_member_alive(member)) {
		ktlb_watch_close(watch);
		return member->named ? ktlb_fail(error, ESRCH,
						 "process %d has exited: choose a running one",
						 member->pid) :
				       0;
	}
	member->data = watch;
	session->source = ktlb_process_info(ktlb_watch_process(watch))->source;
	return 0;
}

/* The last members stay in the watcher, so that the last line shows how they ended. */
static int follow_group(struct session *session, struct ktlb_error *error)
{
	const struct ktlb_group_state *group = ktlb_group_state(session->group);
	struct ktlb_error ignored;
	int err = 0;

	for (size_t i = 0; i < group->nr_left; i++) {
		struct ktlb_watch *watch = group->left[i]->data;

		if (watch && !ktlb_watch_state(watch)->exited)
			ktlb_watch_update(watch, &ignored); /* to take its last counts */
		if (!group->ended)
			ktlb_watch_close(watch);
	}
	for (size_t i = 0; !err && i < group->nr_joined; i++)
		err = admit(session, group->joined[i], error);
	return err;
}

static int add_frames(struct session *session, struct ktlb_frames *frames, struct ktlb_error *error)
{
	struct ktlb_mapping mapping = { 0 };
	struct ktlb_watch *watch;
	int err = 0;

	for_each_watch(watch, i, session)
	{
		err = ktlb_watch_mapping(watch, &mapping, error);
		err = err ? err : ktlb_frames_add(frames, mapping.extents, mapping.nr, error);
		if (err)
			break;
	}
	ktlb_mapping_free(&mapping);
	return err;
}

/* The count takes a pass over every shadow, so a large group may show one that is a little old. */
static int count_distinct(struct session *session, u64 generation, struct ktlb_error *error)
{
	struct distinct *distinct = &session->distinct;
	u64 now = ktlb_now_ms(), cost_ms;
	clock_t before = clock();
	struct ktlb_frames *frames;
	int err;

	if (distinct->known && generation == distinct->generation) {
		distinct->true_at_ms = now;
		return 0;
	}
	if (now < distinct->due_ms && !session->settings->verify)
		return 0;
	frames = ktlb_frames_new(error);
	err = frames ? add_frames(session, frames, error) : ktlb_error_code(error);
	*distinct = (struct distinct){ !err, err ? 0 : ktlb_frames_count(frames), generation, now };
	ktlb_frames_free(frames);
	cost_ms = (clock() - before) / (CLOCKS_PER_SEC / 1000);
	distinct->due_ms = cost_ms < DISTINCT_QUICK_MS ? 0 : now + cost_ms * DISTINCT_DUTY;
	/* The module keeps no shadow of a process that has exited. */
	return err == -ESRCH ? 0 : err;
}

static void export_size(json_t *object, const struct ktlb_watch_state *state)
{
	set_count(object, "mapped_pages", state->shadow.mapped_pages);
	set_count(object, "chunks", state->shadow.chunks);
	json_object_set_new(object, "k", export_k(state->shadow.k_mask));
}

/* Appends a row for each process to @rows, and adds up the pages that --verify finds stale. */
static int export_processes(struct session *session, json_t *rows, u64 *all_stale,
			    struct ktlb_error *error)
{
	struct ktlb_watch *watch;

	for_each_watch(watch, i, session)
	{
		const struct ktlb_watch_state *state = ktlb_watch_state(watch);
		uint64_t stale = 0;
		json_t *row;

		if (session->settings->verify && !state->exited &&
		    ktlb_watch_verify(watch, &stale, error)) {
			if (error->code != ESRCH)
				return ktlb_error_code(error);
			stale = 0;
		}
		row = json_object();
		export_process(row, ktlb_process_info(ktlb_watch_process(watch)));
		export_size(row, state);
		set_count(row, "full_scans", state->shadow.full_scans);
		set_count(row, "updates", state->shadow.updates);
		set_count(row, "missed_pages", state->shadow.missed_pages);
		if (session->settings->verify)
			set_count(row, "stale_pages", stale);
		json_array_append_new(rows, row);
		*all_stale += stale;
	}
	return 0;
}

static void export_subject(json_t *line, struct session *session)
{
	struct ktlb_watch *first = ktlb_watcher_member(session->watcher, 0);

	if (is_single(session->settings)) {
		export_process(line, ktlb_process_info(ktlb_watch_process(first)));
		return;
	}
	export_process(line, NULL);
	set_text(line, "source", session->source ? session->source : "none");
	set_text(line, "target", target_text(session->settings).s);
}

static int export_line(json_t *line, struct session *session, struct ktlb_error *error)
{
	const struct distinct *distinct = &session->distinct;
	const struct ktlb_watch_state *state;
	json_t *rows = json_array();
	u64 stale = 0, now;
	int err = export_processes(session, rows, &stale, error);

	state = ktlb_watcher_state(session->watcher);
	now = ktlb_now_ms();
	err = err ? err : count_distinct(session, state->shadow.generation, error);
	export_subject(line, session);
	export_time(line);
	export_size(line, state);
	export_watch(line, state);
	json_object_set_new(line, "exited", json_boolean(ktlb_group_state(session->group)->ended));
	if (session->settings->verify)
		set_count(line, "stale_pages", stale);
	session->most_stale = ktlb_max(session->most_stale, stale);
	json_object_set_new(line, "distinct_pages",
			    distinct->known ? json_integer((json_int_t)distinct->pages) :
					      json_null());
	set_count(line, "distinct_pages_age_ms", now - ktlb_min(distinct->true_at_ms, now));
	json_object_set_new(line, "processes", rows);
	return err;
}

static int report(struct session *session, struct ktlb_error *error)
{
	json_t *line = export_new();
	int err = export_line(line, session, error);

	if (!err && session->settings->format == FORMAT_JSON)
		export_print(session->out, line);
	else if (!err && session->settings->format == FORMAT_CSV)
		watch_print_csv(session->out, line, session->last);
	else if (!err)
		watch_print_text(session->out, line, session->last);
	json_decref(session->last);
	session->last = line;
	if (!err && fflush(session->out))
		return ktlb_fail(error, errno, "cannot write the output: %m: check where it goes");
	return err;
}

static void say_how_it_copes(struct session *session)
{
	const struct ktlb_watch_state *state = ktlb_watcher_state(session->watcher);
	bool never = session->settings->watch.refresh_ms == KTLB_REFRESH_NEVER;
	const char *risk = "with --refresh 0, the shadow may go stale";

	if (state->no_hooks_reason)
		say("%s: %s", state->no_hooks_reason,
		    never ? risk : "falling back to periodic rescans");
	else if (state->missing_hooks[0] && (never || !strcmp(state->hooks, "fexit")))
		say("this kernel lacks the hook for %s%s: %s", state->missing_hooks[0],
		    state->missing_hooks[1] ? " and others" : "",
		    never ? risk : "tracepoints and the audit stand in");
}

static int follow(struct session *session, struct ktlb_error *error)
{
	const struct settings *settings = session->settings;
	u64 due, done = 0;
	int err = follow_group(session, error);

	if (!err)
		say_how_it_copes(session);
	for (due = ktlb_now_ms(); !err && !interrupted;) {
		if (ktlb_group_state(session->group)->ended) {
			err = report(session, error);
			if (is_single(settings))
				say("process %d has exited", settings->pids[0]);
			else
				say("all the processes have exited");
			break;
		}
		if (ktlb_now_ms() >= due) {
			err = report(session, error);
			due = ktlb_max(due + (settings->interval_ms ? settings->interval_ms : 1000),
				       ktlb_now_ms());
			if (err || ++done == settings->count)
				break;
		}
		if (!sleep_until(ktlb_min(due, ktlb_now_ms() + UPDATE_MS)))
			break;
		err = ktlb_watcher_update(session->watcher, error);
		err = err ? err : ktlb_group_update(session->group, error);
		err = err ? err : follow_group(session, error);
	}
	return err;
}

static int run(struct settings *settings)
{
	struct ktlb_watcher_options options = KTLB_SIZED(options, .watch = &settings->watch);
	struct session session = { .settings = settings };
	struct ktlb_error error;
	struct output output;
	int status;

	if (!settings_name_processes(settings))
		return wrong_call("name what to watch: -p PID, --tree PID or --cgroup PATH");
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	stop_on_signals(NULL);
	session.out = output.file;
	session.group = ktlb_group_open(&settings->targets, &error);
	if (session.group)
		session.watcher = ktlb_watcher_open(&options, &error);
	status = session.watcher && !follow(&session, &error) ? 0 : fail_with(&error);
	status = output_close(&output, status);
	ktlb_watcher_close(session.watcher);
	ktlb_group_close(session.group);
	json_decref(session.last);
	if (!status && session.most_stale)
		return fail(
			"the shadow was wrong on up to %llu pages: use the hooks, or a shorter --refresh",
			session.most_stale);
	return status;
}

const struct command command_watch = {
	"watch",
	FOR_WATCH,
	"ktlb watch (-p PID | --tree PID | --cgroup PATH)... [OPTION]...",
	"Keep the shadows of processes current through eBPF hooks, a line an interval",
	"  sudo ktlb watch -p 1234\n"
	"  sudo ktlb watch --tree 1234 --verify --count 10 --format json\n",
	run,
};
