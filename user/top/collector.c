// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "top/collector.h"
#include "top/hotspots.h"
#include "util/pool.h"

#define TOP_SCHEMES "base,thp,rmm,colt,cluster,anchor-static,anchor-dynamic,kalign,kfit"
#define QUEUE 8
#define MAX_LISTED 200
#define STOP_WAIT_MS 500
/* Describing a changed mapping takes no more than one part in this many of the time. */
#define FRAME_DUTY 10

struct collector {
	struct settings *settings;
	pthread_t thread;
	int fd;
	struct ktlb_stream *_Atomic stream;
	atomic_bool stopping;

	pthread_mutex_t lock; /* for this group */
	struct frame *queue[QUEUE];
	size_t made, taken;
	struct ktlb_knobs next_knobs; /* psi is 0 unless a restart is due */
	bool done, failed;
	struct ktlb_error error;

	/* The thread's own. */
	struct ktlb_replay *replay;
	struct hotspots hotspots;
	u64 due_ms;
	bool remapped; /* since these two were made */
	json_t *mapping_keys;
	struct map map;
};

static void describe_mapping(struct collector *collector, const struct ktlb_survey *survey)
{
	struct ktlb_process *process = ktlb_stream_process(collector->stream);
	json_t *keys = json_object();
	struct ktlb_vmas vmas = { 0 };
	struct ktlb_error ignored;

	export_survey(keys, survey, collector->settings->config.knobs,
		      settings_schemes(collector->settings, TOP_SCHEMES));
	/* A process that has exited keeps its last VMAs. */
	if (process && !ktlb_process_vmas(process, &vmas, &ignored))
		json_object_set_new(keys, "vmas",
				    rank_by(export_vmas(&vmas, ktlb_survey_mapping(survey)),
					    "chunks", MAX_LISTED));
	else
		json_object_set(keys, "vmas", json_object_get(collector->mapping_keys, "vmas"));
	ktlb_vmas_free(&vmas);
	json_decref(collector->mapping_keys);
	collector->mapping_keys = keys;
	map_build(&collector->map, ktlb_survey_mapping(survey));
	collector->remapped = false;
}

static json_t *describe(struct collector *collector, const struct ktlb_figures *result, bool last)
{
	const struct ktlb_stream_info *info = ktlb_stream_info(collector->stream);
	const struct ktlb_process *process = ktlb_stream_process(collector->stream);
	const struct ktlb_watch *watch = ktlb_stream_watch(collector->stream);
	const struct ktlb_config *config = &collector->settings->config;
	json_t *object = export_new();

	export_process(object, process ? ktlb_process_info(process) : NULL);
	set_count(object, "pid", info->pid);
	if (!watch)
		set_text(object, "name", info->command);
	if (!process)
		set_text(object, "source", "synth");
	set_text(object, "mapping",
		 config->synth.kind ? ktlb_synth_name(config->synth.kind) : "real");
	export_time(object);
	json_object_set_new(object, "exited", json_boolean(last && !collector->stopping));
	json_object_update(object, collector->mapping_keys);
	export_stream(object, info);
	export_result(object, result, config);
	if (watch)
		export_watch(object, ktlb_watch_state(watch));
	else if (last)
		set_count(object, "wait_status", info->wait_status);
	json_object_set_new(
		object, "functions",
		rank_by(json_incref(collector->hotspots.functions), "misses", MAX_LISTED));
	return object;
}

static void wake(const struct collector *collector)
{
	eventfd_write(collector->fd, 1);
}

static int make_frame(struct collector *collector, bool last, struct ktlb_error *error)
{
	u64 start = ktlb_now_ms();
	const struct ktlb_figures *result = ktlb_replay_figures(collector->replay, error);
	struct frame *frame = result ? ktlb_zalloc(sizeof(*frame), error) : NULL;

	if (!frame)
		return -ENOMEM;
	if (collector->remapped)
		describe_mapping(collector, result->survey);
	frame->object = describe(collector, result, last);
	frame->map = collector->map;
	map_add_heat(&frame->map, collector->hotspots.recent,
		     ktlb_min(collector->hotspots.seen, RECENT_PAGES));
	collector->due_ms =
		ktlb_max(ktlb_min(collector->due_ms, start) + collector->settings->interval_ms,
			 start + (ktlb_now_ms() - start) * FRAME_DUTY);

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
	collector->settings->config.knobs = knobs;
	ktlb_replay_set_knobs(collector->replay, knobs);
	ktlb_replay_reset_counters(collector->replay);
	json_object_clear(collector->hotspots.functions);
	collector->remapped = true;
	collector->due_ms = ktlb_now_ms();
}

static int open_target(struct collector *collector, struct ktlb_error *error)
{
	struct settings *settings = collector->settings;

	settings->tracer.only_for = &settings->config;
	if (settings->nr_pids)
		settings->config.threads = 1; /* samples are few */
	collector->replay =
		ktlb_replay_new(&settings->config, settings_schemes(settings, TOP_SCHEMES), error);
	if (!collector->replay)
		return ktlb_error_code(error);
	collector->stream =
		settings->nr_pids ?
			ktlb_stream_open_live(&settings->targets, &settings->sample, error) :
			ktlb_stream_open_command(settings->operands, &settings->tracer, error);
	if (!collector->stream)
		return ktlb_error_code(error);
	if (settings->nr_pids)
		collector->hotspots.symbols = ktlb_symbols_open(settings->pids[0]);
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
		collector->remapped |= event->type == KTLB_EVENT_MAPPING;
		restart_if_asked(collector);
		if (hotspots_feed(&collector->hotspots, collector->replay, event, error) ||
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

struct collector *collector_start(struct settings *settings, bool eager)
{
	struct collector *collector = calloc(1, sizeof(*collector));

	if (!collector)
		return NULL;
	collector->settings = settings;
	collector->remapped = true;
	collector->due_ms = eager ? 0 : settings->interval_ms;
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
	ktlb_replay_free(collector->replay);
	hotspots_destroy(&collector->hotspots);
	json_decref(collector->mapping_keys);
	close(collector->fd);
	free(collector);
}
