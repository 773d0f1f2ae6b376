// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "top/children.h"
#include "top/collector.h"
#include "top/roster.h"
#include "util/pool.h"

#define TOP_SCHEMES \
	"base,thp,rmm,colt,cluster,anchor-static,anchor-dynamic,kalign,kfit,kspan,all-huge"
#define QUEUE 8
#define STOP_WAIT_MS 500
/* Making frames takes no more than one part in this many of the time. */
#define FRAME_DUTY 10
/* Unless the user has chosen an interval, that of a group stretches to keep to a smaller part. */
#define GROUP_FRAME_DUTY 200
#define USUAL_INTERVAL_MS 1000
#define LONGEST_INTERVAL_MS 5000

struct collector {
	const struct settings *settings;
	pthread_t thread;
	int fd;
	struct ktlb_stream *_Atomic stream;
	atomic_bool stopping;

	pthread_mutex_t lock; /* for the fields down to the error */
	struct frame *queue[QUEUE];
	size_t made, taken;
	struct ktlb_knobs next_knobs; /* psi is 0 unless a restart is due */
	bool done, failed;
	struct ktlb_error error;

	/* The thread's own. */
	struct roster roster;
	struct children children;
	struct ktlb_process_info target; /* the source, and whether any leaf was guessed */
	u64 due_ms;
};

/* Takes what only the watches of live processes know: the source, and names set since the start. */
static void ask_watches(struct collector *collector, struct frame *frame)
{
	for (size_t i = 0; i < frame->nr_processes; i++) {
		struct subject *process = &frame->processes[i];
		struct ktlb_watch *watch =
			ktlb_stream_watch_of(collector->stream, process->figures.pid);
		const struct ktlb_process_info *info;

		if (!watch || process->figures.exited)
			continue;
		info = ktlb_process_info(ktlb_watch_process(watch));
		memcpy(process->name, info->name, sizeof(info->name));
		collector->target.source = info->source;
		collector->target.leaf_guessed |= info->leaf_guessed;
	}
}

static void describe_target(struct collector *collector, struct frame *frame)
{
	const struct ktlb_process *first = ktlb_stream_process(collector->stream);
	const struct settings *settings = collector->settings;
	struct ktlb_process_info *target = &frame->target;
	size_t nr = frame->nr_live ? frame->nr_live : frame->total.portrait->profile.parts;

	if (first)
		collector->target = *ktlb_process_info(first);
	ask_watches(collector, frame);
	*target = collector->target;
	if (!target->source)
		target->source = settings->config.synth.kind ? "synth" : "none";
	frame->is_group = settings_name_group(settings);
	target->pid = frame->is_group ? 0 : frame->stream.pid;
	if (frame->is_group)
		snprintf(target->name, sizeof(target->name), "total of %zu process%s", nr,
			 nr == 1 ? "" : "es");
}

static void describe(struct collector *collector, struct frame *frame, bool last)
{
	struct ktlb_watcher *watcher = ktlb_stream_watcher(collector->stream);
	const struct ktlb_pauses *pauses = ktlb_stream_pauses(collector->stream);
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	frame->time = (double)now.tv_sec + floor((double)now.tv_nsec / 1e6) / 1e3;
	frame->exited = last && !collector->stopping;
	frame->stream = *ktlb_stream_info(collector->stream);
	if (pauses)
		frame->pauses = *pauses;
	frame->has_watch = watcher;
	if (watcher)
		frame->watch = *ktlb_watcher_state(watcher);
	describe_target(collector, frame);
	children_update(&collector->children);
	if (collector->children.idle_parent)
		snprintf(frame->hint, sizeof(frame->hint),
			 "PID %d is idle and its children are busy: try --tree %d",
			 collector->children.idle_parent, collector->children.idle_parent);
}

static void wake(const struct collector *collector)
{
	eventfd_write(collector->fd, 1);
}

static u64 interval_ms(const struct collector *collector, u64 frame_cost_ms)
{
	const struct settings *settings = collector->settings;

	if (settings->interval_ms)
		return settings->interval_ms;
	if (!settings_name_group(settings))
		return USUAL_INTERVAL_MS;
	return ktlb_min(ktlb_max(frame_cost_ms * GROUP_FRAME_DUTY, USUAL_INTERVAL_MS),
			LONGEST_INTERVAL_MS);
}

static int make_frame(struct collector *collector, bool last, struct ktlb_error *error)
{
	u64 start = ktlb_now_ms(), cost_ms;
	struct frame *frame = roster_frame(&collector->roster, error);

	if (!frame)
		return ktlb_error_code(error);
	describe(collector, frame, last);
	cost_ms = ktlb_now_ms() - start;
	collector->due_ms =
		ktlb_max(ktlb_min(collector->due_ms, start) + interval_ms(collector, cost_ms),
			 start + cost_ms * FRAME_DUTY);

	pthread_mutex_lock(&collector->lock);
	if (collector->made - collector->taken == QUEUE)
		frame_free(collector->queue[collector->taken++ % QUEUE]);
	collector->queue[collector->made++ % QUEUE] = frame;
	pthread_mutex_unlock(&collector->lock);
	wake(collector);
	return 0;
}

static void restart_if_asked(struct collector *collector)
{
	struct ktlb_knobs knobs;

	pthread_mutex_lock(&collector->lock);
	knobs = collector->next_knobs;
	collector->next_knobs.psi = 0;
	pthread_mutex_unlock(&collector->lock);
	if (!knobs.psi)
		return;
	roster_restart(&collector->roster, knobs);
	collector->due_ms = ktlb_now_ms();
}

static int open_target(struct collector *collector, struct ktlb_error *error)
{
	const struct settings *settings = collector->settings;
	struct roster *roster = &collector->roster;

	roster->replay = ktlb_replay_new(&settings->config, roster->options.schemes, error);
	if (!roster->replay || roster_start(roster, error))
		return ktlb_error_code(error);
	collector->stream =
		roster->sampled ?
			ktlb_stream_open_live(&settings->targets, &settings->sample, error) :
			ktlb_stream_open_command(settings->operands, &settings->tracer, error);
	if (!collector->stream)
		return ktlb_error_code(error);
	children_open(&collector->children, settings);
	collector->due_ms += ktlb_now_ms();
	return 0;
}

static int collect(struct collector *collector, struct ktlb_error *error)
{
	int more = open_target(collector, error);
	const struct ktlb_stream_event *event;

	if (more)
		return more;
	while ((more = ktlb_stream_read(collector->stream, &event, error)) > 0) {
		if (collector->stopping)
			ktlb_stream_stop(collector->stream, 0);
		restart_if_asked(collector);
		if (roster_add(&collector->roster, event, error) ||
		    (event->type == KTLB_EVENT_ACCESSES && ktlb_now_ms() >= collector->due_ms &&
		     make_frame(collector, false, error)))
			return ktlb_error_code(error);
	}
	return more ? more : make_frame(collector, true, error);
}

static void *collector_main(void *context)
{
	struct collector *collector = context;
	struct ktlb_error error = { 0 };
	int err = collect(collector, &error);

	pthread_mutex_lock(&collector->lock);
	collector->done = true;
	collector->failed = err;
	collector->error = error;
	pthread_mutex_unlock(&collector->lock);
	wake(collector);
	return NULL;
}

struct collector *collector_start(struct settings *settings)
{
	struct collector *collector = calloc(1, sizeof(*collector));

	if (!collector)
		return NULL;
	collector->settings = settings;
	collector->roster.sampled = settings_name_processes(settings);
	collector->roster.options = (struct portrait_options){
		.knobs = settings->config.knobs,
		.schemes = settings_schemes(settings, TOP_SCHEMES),
		.for_screen = !settings->batch,
	};
	settings->tracer.only_for = &settings->config;
	if (collector->roster.sampled)
		settings->config.threads = 1; /* samples are few */
	collector->due_ms = settings->batch ? interval_ms(collector, 0) : 0;
	collector->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	pthread_mutex_init(&collector->lock, NULL);
	if (collector->fd >= 0 &&
	    !(errno = ktlb_thread_start(&collector->thread, collector_main, collector)))
		return collector;
	free(collector);
	return NULL;
}

int collector_fd(const struct collector *collector)
{
	return collector->fd;
}

struct frame *collector_take(struct collector *collector)
{
	struct frame *frame = NULL;
	eventfd_t count;

	eventfd_read(collector->fd, &count);
	pthread_mutex_lock(&collector->lock);
	if (collector->taken != collector->made)
		frame = collector->queue[collector->taken++ % QUEUE];
	pthread_mutex_unlock(&collector->lock);
	return frame;
}

bool collector_done(struct collector *collector, const struct ktlb_error **error)
{
	bool done;

	pthread_mutex_lock(&collector->lock);
	done = collector->done && collector->taken == collector->made;
	*error = collector->failed ? &collector->error : NULL;
	pthread_mutex_unlock(&collector->lock);
	return done;
}

void collector_restart(struct collector *collector, struct ktlb_knobs knobs)
{
	pthread_mutex_lock(&collector->lock);
	collector->next_knobs = knobs;
	pthread_mutex_unlock(&collector->lock);
}

void collector_interrupt(struct collector *collector, int signal)
{
	struct ktlb_stream *stream = collector->stream;

	collector->stopping = true;
	if (stream)
		ktlb_stream_stop(stream, signal);
}

void collector_stop(struct collector *collector)
{
	u64 deadline = ktlb_now_ms() + STOP_WAIT_MS;
	struct frame *frame;

	do {
		collector_interrupt(collector, SIGKILL);
		ktlb_sleep_ms(5);
		if (ktlb_now_ms() > deadline)
			return;
	} while (pthread_tryjoin_np(collector->thread, NULL));
	while ((frame = collector_take(collector)))
		frame_free(frame);
	ktlb_stream_close(collector->stream);
	ktlb_replay_free(collector->roster.replay);
	roster_destroy(&collector->roster);
	ktlb_group_close(collector->children.tree);
	close(collector->fd);
	free(collector);
}
