// SPDX-License-Identifier: GPL-2.0
/* The life of a traced run: its start, the wait for epochs, and its end. */
#include <signal.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tracer/launch.h"
#include "tracer/tracer.h"
#include "util/l1_filter.h"

#define WAIT_MS 100
/* After a stop, the command has this long to end by itself. */
#define GRACE_MS 1000

static u64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

static void reap(struct tracer *tracer, int flags)
{
	struct ktlb_stream *stream = &tracer->stream;

	if (stream->child &&
	    TEMP_FAILURE_RETRY(waitpid(stream->child, &stream->info.wait_status, flags)))
		stream->child = 0;
}

static bool grace_is_over(struct tracer *tracer)
{
	if (tracer->stream.stopping && !tracer->stop_ms)
		tracer->stop_ms = ktlb_now_ms();
	return tracer->stop_ms && ktlb_now_ms() - tracer->stop_ms > GRACE_MS;
}

/* Waits for one thing to happen, and deals with it. Epoll takes ready processes in turn. */
static int wait_and_serve(struct tracer *tracer, struct ktlb_error *error)
{
	struct epoll_event ready;

	if (epoll_wait(tracer->poller, &ready, 1, WAIT_MS) <= 0 ||
	    ready.data.ptr == &tracer->command_fd) {
		reap(tracer, WNOHANG);
		return 0;
	}
	if (ready.data.ptr == &tracer->door)
		return roster_admit(tracer, error);
	return roster_serve(tracer, ready.data.ptr, error);
}

static int begin_leaving(struct tracer *tracer, struct ktlb_error *error)
{
	int err;

	reap(tracer, WNOHANG);
	tracer->phase = PHASE_LEAVING;
	tracer->ends_all = tracer->stream.stopping ||
			   (tracer->outcome.reached_limit && !tracer->options.finish);
	tracer->ended_command = tracer->ends_all && tracer->stream.child;
	if (!tracer->ends_all)
		door_release_all(&tracer->door);
	err = roster_turn_away(tracer, error);
	epoll_ctl(tracer->poller, EPOLL_CTL_DEL, tracer->door.fd, NULL);
	door_shut(&tracer->door);
	return err;
}

static int finish(struct tracer *tracer, struct ktlb_error *error)
{
	struct ktlb_stream *stream = &tracer->stream;
	struct outcome *outcome = &tracer->outcome;
	s64 unskipped = tracer->door.window->skip.unspent;

	if (stream->child) {
		kill(stream->child, SIGKILL);
		reap(tracer, 0);
	}
	/* The status of a command that we have ended says why, and not how. */
	if (tracer->ended_command)
		stream->info.wait_status = W_EXITCODE(stream->stopping ? 128 + SIGINT : 0, 0);
	tracer->phase = PHASE_ENDED;
	outcome->unskipped = ktlb_min((u64)ktlb_max(unskipped, 0), (u64)tracer->options.skip);
	return outcome_report(outcome, &tracer->options, stream->stopping, &stream->info, error);
}

static int advance(struct tracer *tracer, struct ktlb_error *error)
{
	bool runs = tracer->stream.child;

	switch (tracer->phase) {
	case PHASE_TRACING:
		if (runs && !tracer->outcome.reached_limit && !grace_is_over(tracer))
			return wait_and_serve(tracer, error);
		return begin_leaving(tracer, error);
	case PHASE_LEAVING:
		if (tracer->nr_members)
			return roster_leave_one(tracer, error);
		tracer->phase = PHASE_WAITING;
		return 0;
	default:
		if (runs && !tracer->ends_all && !grace_is_over(tracer))
			return wait_and_serve(tracer, error);
		tracer->ended_command |= runs;
		return finish(tracer, error);
	}
}

static bool next_due(struct tracer *tracer, struct ktlb_stream_event *event)
{
	if (tracer->current && member_next_event(tracer->current, event))
		return true;
	if (tracer->gone)
		member_free(tracer->gone);
	tracer->current = tracer->gone = NULL;
	return false;
}

static int tracer_next(struct ktlb_stream *stream, struct ktlb_stream_event *event,
		       struct ktlb_error *error)
{
	struct tracer *tracer = container_of(stream, struct tracer, stream);

	if (!next_due(tracer, event) && tracer->phase != PHASE_ENDED) {
		int err = advance(tracer, error);

		if (err) {
			tracer->phase = PHASE_ENDED;
			tracer->current = NULL;
			return err;
		}
		/* With nothing due, the event is an empty one of accesses. */
		next_due(tracer, event);
	}
	event->time_ns = now_ns() - tracer->start_ns;
	return tracer->phase != PHASE_ENDED;
}

static void tracer_close(struct ktlb_stream *stream)
{
	struct tracer *tracer = container_of(stream, struct tracer, stream);

	if (stream->child > 0)
		kill(stream->child, SIGKILL);
	roster_clear(tracer);
	door_close(&tracer->door);
	reap(tracer, 0);
	if (tracer->poller >= 0)
		close(tracer->poller);
	if (tracer->command_fd >= 0)
		close(tracer->command_fd);
	ktlb_process_close(stream->process);
	free(tracer);
}

/* Fails if mappings cannot be read, before the command has been started for nothing. */
static int check_source(enum ktlb_source source, struct ktlb_error *error)
{
	struct ktlb_process *self = ktlb_process_open(getpid(), source, error);

	ktlb_process_close(self);
	if (!self && (error->code == EPERM || error->code == EACCES))
		ktlb_error_set(error, error->code, "%s, or use --synth, which needs no privilege",
			       error->message);
	return self ? 0 : ktlb_error_code(error);
}

static void describe(struct tracer *tracer, char *const argv[])
{
	const struct ktlb_command_options *options = &tracer->options;
	const struct ktlb_config *config = options->only_for;
	struct ktlb_stream_info *info = &tracer->stream.info;

	tracer->settings = (struct ring_settings){
		.wants_mapping = !options->no_mapping,
		.wants_thp = options->thp == KTLB_THP_ON,
		.wants_threads = options->per_thread || !config,
		.wants_children = !options->no_children,
		.has_limit = options->limit > 0,
		.filter_mask = config ? l1_filter_mask(config->l1) : 0,
		.huge_filter_mask = config ? l1_filter_mask(config->l1_huge) : 0,
	};
	for (size_t i = 0, used = 0; argv[i] && used < sizeof(info->command); i++)
		used += snprintf(info->command + used, sizeof(info->command) - used, "%s%s",
				 i ? " " : "", argv[i]);
	stream_starts_here(info);
	info->sampler = "tracer";
	info->has_mapping = tracer->settings.wants_mapping;
	info->has_threads = tracer->settings.wants_threads;
	if (options->skip)
		stream_setting(info, "skip=%llu", (u64)options->skip);
	if (options->limit)
		stream_setting(info, "limit=%llu", (u64)options->limit);
	if (options->thp != KTLB_THP_SYSTEM)
		stream_setting(info, "thp=%s", options->thp == KTLB_THP_ON ? "on" : "off");
	if (options->no_children)
		stream_setting(info, "no_children=true");
}

static int add_to_poller(const struct tracer *tracer, int fd, void *token)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = token };

	return epoll_ctl(tracer->poller, EPOLL_CTL_ADD, fd, &event);
}

static int tracer_start(struct tracer *tracer, char *const argv[], struct ktlb_error *error)
{
	const struct ktlb_command_options *options = &tracer->options;
	struct ktlb_stream *stream = &tracer->stream;
	int far_end;
	pid_t pid;

	if (!argv || !argv[0])
		return ktlb_fail(error, EINVAL, "the command is empty: name a program to trace");
	if (!options->no_mapping && check_source(options->source, error))
		return ktlb_error_code(error);
	describe(tracer, argv);
	far_end = door_open(&tracer->door, options->skip, options->limit, error);
	if (far_end < 0)
		return far_end;
	tracer->poller = epoll_create1(EPOLL_CLOEXEC);
	if (tracer->poller < 0 || add_to_poller(tracer, tracer->door.fd, &tracer->door))
		pid = ktlb_fail(error, errno, "cannot set up the tracer: %m: check ulimit -n");
	else
		pid = launch_traced(argv, options, far_end, error);
	close(far_end);
	if (pid < 0)
		return pid;
	stream->child = stream->info.pid = pid;
	tracer->start_ns = now_ns();
	/* Without a pidfd, the command's end is seen once nothing else happens for WAIT_MS. */
	tracer->command_fd = (int)syscall(SYS_pidfd_open, pid, 0);
	add_to_poller(tracer, tracer->command_fd, &tracer->command_fd);
	if (options->no_mapping)
		return 0;
	/* If the command has ended already, reading the stream will say why. */
	stream->process = ktlb_process_open(pid, options->source, error);
	return stream->process || error->code == ESRCH ? 0 : ktlb_error_code(error);
}

struct ktlb_stream *ktlb_stream_open_command(char *const argv[],
					     const struct ktlb_command_options *options,
					     struct ktlb_error *error)
{
	struct tracer *tracer = ktlb_zalloc(sizeof(*tracer), error);

	if (!tracer)
		return NULL;
	tracer->stream.next = tracer_next;
	tracer->stream.close = tracer_close;
	tracer->poller = tracer->command_fd = tracer->door.fd = tracer->door.window_fd = -1;
	if (!ktlb_copy_sized(&tracer->options, sizeof(tracer->options), options, error) &&
	    !tracer_start(tracer, argv, error))
		return &tracer->stream;
	tracer_close(&tracer->stream);
	return NULL;
}
