// SPDX-License-Identifier: GPL-2.0
#include "cli/commands.h"

#define UPDATE_MS 100

static const char *const counters[] = { "mapped_pages", "chunks",     "aligned_entries",
					"full_scans",	"updates",    "entries_rewritten",
					"shootdowns",	"lost_events" };

struct session {
	const struct settings *settings;
	struct ktlb_watch *watch;
	FILE *out;
	json_t *last;
	u64 most_stale;
};

static void print_text(FILE *out, const json_t *line, const json_t *last)
{
	const char *cause;
	json_t *count;

	if (!last)
		fprintf(out, "PID %llu (%s), source %s, hooks %s: ", get_count(line, "pid"),
			text_safe(get_text(line, "name"), false).s, get_text(line, "source"),
			*get_text(line, "hooks") ? get_text(line, "hooks") :
						   "none (periodic rescans)");
	fprintf(out, "K={%s}", get_k(line, "k") ? word_k(get_k(line, "k")).s : "");
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		fprintf(out, " %s=%llu", counters[i], get_count(line, counters[i]));
	if (json_object_get(line, "stale_pages"))
		fprintf(out, " stale_pages=%llu", get_count(line, "stale_pages"));
	json_object_foreach(json_object_get(line, "events"), cause, count) {
		u64 fresh = json_integer_value(count) -
			    get_count(json_object_get(last, "events"), cause);

		if (fresh)
			fprintf(out, " %s+%llu", cause, fresh);
	}
	fputc('\n', out);
}

static void print_csv(FILE *out, const json_t *line, bool header)
{
	for (int row = !header; row < 2; row++) {
		fputs(row ? word_of("%.3f,", get_number(line, "time")).s : "time,", out);
		fputs(row ? (get_k(line, "k") ? word_k(get_k(line, "k")).s : "") : "k", out);
		for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
			fprintf(out, ",%s",
				row ? word_of("%llu", get_count(line, counters[i])).s :
				      counters[i]);
		for (int cause = 0; cause < KTLB_NR_CAUSES; cause++) {
			const char *name = ktlb_cause_name(cause);

			fprintf(out, ",%s",
				row ? word_of("%llu",
					      get_count(json_object_get(line, "events"), name))
						.s :
				      name);
		}
		if (json_object_get(line, "stale_pages"))
			fprintf(out, ",%s",
				row ? word_of("%llu", get_count(line, "stale_pages")).s :
				      "stale_pages");
		fputc('\n', out);
	}
}

static int report(struct session *session, bool exited, struct ktlb_error *error)
{
	const struct ktlb_watch_state *state = ktlb_watch_state(session->watch);
	bool verify = session->settings->verify && !exited;
	uint64_t stale = 0;
	json_t *line;

	if (verify && ktlb_watch_verify(session->watch, &stale, error))
		return ktlb_error_code(error);
	session->most_stale = ktlb_max(session->most_stale, stale);
	line = export_new();
	export_process(line, ktlb_process_info(ktlb_watch_process(session->watch)));
	export_time(line);
	set_count(line, "mapped_pages", state->shadow.mapped_pages);
	set_count(line, "chunks", state->shadow.chunks);
	json_object_set_new(line, "k", export_k(state->shadow.k_mask));
	export_watch(line, state);
	json_object_set_new(line, "exited", json_boolean(exited));
	if (session->settings->verify)
		set_count(line, "stale_pages", stale);

	if (session->settings->format == FORMAT_JSON)
		export_print(session->out, line);
	else if (session->settings->format == FORMAT_CSV)
		print_csv(session->out, line, !session->last);
	else
		print_text(session->out, line, session->last);
	json_decref(session->last);
	session->last = line;
	return fflush(session->out) ?
		       ktlb_fail(error, errno, "cannot write the output: %m: check where it goes") :
		       0;
}

static int follow(struct session *session)
{
	const struct settings *settings = session->settings;
	const char *reason = ktlb_watch_state(session->watch)->no_hooks_reason;
	u64 due = ktlb_now_ms(), done = 0;
	struct ktlb_error error;
	int err = 0;

	if (reason)
		say("%s: %s", reason,
		    settings->watch.refresh_ms == KTLB_REFRESH_NEVER ?
			    "with --refresh 0, the shadow may go stale" :
			    "falling back to periodic rescans");
	while (!err && !interrupted) {
		if (ktlb_now_ms() >= due) {
			err = report(session, false, &error);
			due = ktlb_max(due + (settings->interval_ms ? settings->interval_ms : 1000),
				       ktlb_now_ms());
			if (err || ++done == settings->count)
				break;
		}
		if (sleep_until(ktlb_min(due, ktlb_now_ms() + UPDATE_MS)))
			err = ktlb_watch_update(session->watch, &error);
	}
	if (err == -ESRCH) {
		err = report(session, true, &error);
		say("process %d has exited", settings->pids[0]);
	}
	return err ? fail_with(&error) : 0;
}

static int run(struct settings *settings)
{
	struct session session = { .settings = settings };
	struct ktlb_error error;
	struct output output;
	int status;

	if (!settings->nr_pids)
		return wrong_call("name the process to watch: -p PID");
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	stop_on_signals(NULL);
	session.out = output.file;
	session.watch = ktlb_watch_open(settings->pids[0], &settings->watch, &error);
	status = output_close(&output, session.watch ? follow(&session) : fail_with(&error));
	ktlb_watch_close(session.watch);
	json_decref(session.last);
	if (!status && session.most_stale)
		return fail(
			"the shadow was wrong on up to %llu pages: use the hooks with ktlb.ko, or a shorter --refresh",
			session.most_stale);
	return status;
}

const struct command command_watch = {
	"watch",
	FOR_WATCH,
	"ktlb watch -p PID [OPTION]...",
	"Keep a process's shadow current through eBPF hooks, a line an interval",
	"  sudo ktlb watch -p 1234\n"
	"  sudo ktlb watch -p 1234 --verify --count 10 --format json\n",
	run,
};
