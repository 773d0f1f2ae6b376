// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "common/output.h"
#include "common/print.h"
#include "common/prometheus.h"
#include "top/view.h"

#define POLL_MS 200

/* A knob that is turned in sysfs takes effect here too, unless a flag has fixed it. */
static bool follow_sysfs(const struct settings *settings, struct ktlb_knobs *seen,
			 struct ktlb_knobs *knobs)
{
	struct ktlb_knobs now = ktlb_knobs_default(), given = settings->watch.knobs,
			  before = *knobs;

	if (now.theta_milli != seen->theta_milli && !given.theta_milli)
		knobs->theta_milli = now.theta_milli;
	if (now.psi != seen->psi && !given.psi)
		knobs->psi = now.psi;
	*seen = now;
	return knobs->theta_milli != before.theta_milli || knobs->psi != before.psi;
}

/* What has gone to standard error, where each is said once. */
struct said {
	bool no_hooks, notice, hint, empty;
};

static bool is_first(bool *said, bool applies)
{
	bool first = applies && !*said;

	*said |= applies;
	return first;
}

static void say_caveats(const struct frame *frame, const struct settings *settings,
			struct said *said)
{
	if (is_first(&said->no_hooks, frame->watch.no_hooks_reason))
		say("%s: falling back to periodic rescans", frame->watch.no_hooks_reason);
	if (*frame->stream.notice && (is_first(&said->notice, true) || frame->exited))
		say("%s", frame->stream.notice);
	if (is_first(&said->hint, *frame->hint))
		say("%s", frame->hint);
	if (is_first(&said->empty, settings->targets.cgroup && !frame->nr_live && !frame->exited))
		say("the cgroup is empty: waiting for a process to join it");
}

static void print_text(FILE *out, const struct frame *frame, const json_t *object)
{
	print_scan(out, object);
	fputc('\n', out);
	print_result(out, object);
	if (frame->pauses.max_pause_us)
		fprintf(out, "%s\n", pauses_text(&frame->pauses).s);
	if (*get_text(object, "verdict"))
		fprintf(out, "%s\n", get_text(object, "verdict"));
	fputs(frame->exited ? "The target has exited.\n" : "", out);
}

/* Returns an exit status. */
static int print_frame(FILE *out, const struct frame *frame, const struct settings *settings,
		       bool first)
{
	json_t *object = frame_export(frame, settings);
	int status = 0;

	if (!object)
		return fail(KTLB_NO_MEMORY);
	if (settings->format == FORMAT_PROMETHEUS) {
		status = prometheus_publish(object, settings);
	} else if (settings->format == FORMAT_JSON) {
		export_print(out, object);
	} else if (settings->format == FORMAT_CSV) {
		print_result_csv(out, object, first);
	} else {
		fputs(first ? "" : "\n", out);
		print_text(out, frame, object);
	}
	json_decref(object);
	return status;
}

static int print_frames(struct settings *settings, FILE *out)
{
	struct ktlb_knobs knobs = settings->config.knobs, seen = knobs;
	struct collector *collector = collector_start(settings);
	const struct ktlb_error *error = NULL;
	struct said said = { 0 };
	bool forwarded = false;
	u64 printed = 0;
	int status = 0;

	if (!collector)
		return fail("cannot start a thread: %m: raise ulimit -u");
	stop_on_signals(NULL);
	while (!status && !collector_done(collector, &error) &&
	       !(settings->count && printed == settings->count) && !fflush(out)) {
		struct frame *frame = collector_take(collector);

		if (frame) {
			say_caveats(frame, settings, &said);
			status = print_frame(out, frame, settings, !printed++);
		} else {
			poll(&(struct pollfd){ collector_fd(collector), POLLIN, 0 }, 1, POLL_MS);
		}
		frame_free(frame);
		if (follow_sysfs(settings, &seen, &knobs))
			collector_restart(collector, knobs);
		if (interrupted && !forwarded)
			collector_interrupt(collector, interrupted);
		forwarded = interrupted;
	}
	status = error ? fail_with(error) : status;
	collector_stop(collector);
	return status;
}

/* An error is printed only after the terminal has been restored. */
static int show_dashboard(struct settings *settings)
{
	const struct ktlb_error *error = NULL;
	struct ktlb_knobs seen = settings->config.knobs;
	static struct view view;
	int status;

	view_init(&view, settings);
	view.collector = collector_start(settings);
	if (!view.collector) {
		screen_close();
		return fail("cannot start a thread: raise ulimit -u");
	}
	screen_guard(view.collector);
	while (!view.quit) {
		for (struct frame *frame; (frame = collector_take(view.collector));)
			view_add_frame(&view, frame);
		if (collector_done(view.collector, &error) && error)
			break;
		if (follow_sysfs(settings, &seen, &view.knobs))
			view_set_knobs(&view, view.knobs);
		draw(&view);
		keys_press(&view, screen_key(collector_fd(view.collector), -1));
	}
	screen_close();
	status = error ? fail_with(error) : 0;
	collector_stop(view.collector);
	frame_free(view.frame);
	frame_free(view.held);
	return status;
}

/* A wrong PID or a lack of privilege should not flash the screen first. */
static int check_target(const struct settings *settings)
{
	struct ktlb_process *process = NULL;
	struct ktlb_group *group = NULL;
	struct ktlb_error error;

	if (settings_name_processes(settings))
		group = ktlb_group_open(&settings->targets, &error);
	if (group || !settings_name_processes(settings))
		process = ktlb_process_open(settings->nr_pids ? settings->pids[0] : getpid(),
					    settings->watch.source, &error);
	ktlb_group_close(group);
	ktlb_process_close(process);
	return process ? 0 : fail_with(&error);
}

static int interact(struct settings *settings)
{
	if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
		return wrong_call("the dashboard needs a terminal: add -b to print frames");
	if ((!settings->nr_operands && check_target(settings)) || screen_open(settings->ascii))
		return EXIT_FAILURE;
	if (settings->nr_operands || settings_name_processes(settings) || pick_target(settings))
		return show_dashboard(settings);
	screen_close();
	return 0;
}

/* The command must write neither over the dashboard nor among the frames. */
static int route_command(struct settings *settings)
{
	static int stdio[3] = { STDIN_FILENO, STDERR_FILENO, STDERR_FILENO };
	const char *log = settings->log ? settings->log : "/dev/null";

	settings->tracer.stdio = stdio;
	if (!settings->batch)
		stdio[0] = open("/dev/null", O_RDONLY | O_CLOEXEC);
	if (!settings->batch || settings->log)
		stdio[1] = stdio[2] = open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
	return stdio[1] < 0 ? fail("cannot write %s: %m: check the path and its permissions", log) :
			      0;
}

static int run(struct settings *settings)
{
	bool live = settings_name_processes(settings);
	struct output output;

	settings->batch |= settings->format || settings->count;
	if ((live && settings->nr_operands) || (settings->batch && !live && !settings->nr_operands))
		return wrong_call(
			"name one thing to watch: -p PID, --tree PID, --cgroup PATH, or -- CMD");
	if (settings->nr_operands && route_command(settings))
		return EXIT_FAILURE;
	if (!settings->batch)
		return interact(settings);
	/* Each frame for Prometheus replaces the whole file. */
	if (output_open(&output, settings->format == FORMAT_PROMETHEUS ? NULL : settings->output,
			stdout))
		return EXIT_FAILURE;
	return output_close(&output, print_frames(settings, output.file));
}

int main(int argc, char **argv)
{
	static const struct command top = {
		"",
		FOR_TOP,
		"ktlbtop [OPTION]... [-p PID... | --tree PID | --cgroup PATH | -- CMD [ARG]...]",
		"Show the contiguity of processes, and what each TLB scheme makes of it, live.\n"
		"Running processes are sampled in brief pauses, which gives estimates. A command is\n"
		"traced, with its children. With no target, choose from a list",
		"  sudo ktlbtop -p $(pidof redis-server)\n"
		"  sudo ktlbtop --tree $(pgrep -o postgres)\n"
		"  sudo ktlbtop -- xz -9 -k data.tar\n"
		"  sudo ktlbtop -p 1234 -b -n 10 -d 0.5 --format json\n",
		run,
	};

	return command_main(&top, argc, argv);
}
