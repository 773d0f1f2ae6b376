// SPDX-License-Identifier: GPL-2.0
/* A live process as a stream: the changes of its shadow, and its samples. */
#include <stdio.h>

#include "stream/changes.h"
#include "sample/sampler.h"

/* Copying the shadow takes no more than one part in this many of the time. */
#define COPY_DUTY 50

struct live {
	struct ktlb_stream stream;
	struct sampler *sampler;
	struct changes changes;
	struct ktlb_mapping copy;
	u64 generation, copy_due_ms;
	struct ktlb_stream_event samples;
	bool has_samples, ended;
};

static int copy_shadow(struct live *live, struct ktlb_error *error)
{
	u64 now = ktlb_now_ms();
	int err;

	live->generation = ktlb_watch_state(live->stream.watch)->shadow.generation;
	err = ktlb_watch_mapping(live->stream.watch, &live->copy, error);
	if (!err && changes_replace(&live->changes, KTLB_WHOLE_SPACE, ktlb_extents_of(&live->copy)))
		err = ktlb_no_memory(error);
	live->copy_due_ms = now + (ktlb_now_ms() - now) * COPY_DUTY;
	return err;
}

/* The samples are taken before the update, so that the mapping has their pages. */
static int tick(struct live *live, struct ktlb_error *error)
{
	struct ktlb_watch *watch = live->stream.watch;
	int err;

	ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
	if (live->sampler)
		sampler_read(live->sampler, &live->samples);
	live->has_samples = true;
	err = ktlb_watch_update(watch, error);
	if (!err && ktlb_watch_state(watch)->shadow.generation != live->generation &&
	    ktlb_now_ms() >= live->copy_due_ms)
		err = copy_shadow(live, error);
	live->ended = err == -ESRCH;
	return live->ended ? 0 : err;
}

static int live_next(struct ktlb_stream *stream, struct ktlb_stream_event *event,
		     struct ktlb_error *error)
{
	struct live *live = container_of(stream, struct live, stream);

	while (!changes_next(&live->changes, event)) {
		if (live->has_samples) {
			live->has_samples = false;
			*event = live->samples;
			break;
		}
		if (live->ended || stream->stopping)
			return 0;
		if (tick(live, error))
			return ktlb_error_code(error);
	}
	return 1;
}

static void live_close(struct ktlb_stream *stream)
{
	struct live *live = container_of(stream, struct live, stream);

	sampler_close(live->sampler);
	ktlb_watch_close(stream->watch);
	changes_destroy(&live->changes);
	ktlb_mapping_free(&live->copy);
	free(live);
}

static int live_start(struct live *live, pid_t pid, const struct ktlb_live_options *options,
		      struct ktlb_error *error)
{
	struct ktlb_stream_info *info = &live->stream.info;
	const struct ktlb_process_info *process;

	live->stream.watch = ktlb_watch_open(
		pid, options->watch ? options->watch : &(struct ktlb_watch_options){ 0 }, error);
	if (!live->stream.watch || copy_shadow(live, error))
		return ktlb_error_code(error);
	live->stream.process = ktlb_watch_process(live->stream.watch);
	process = ktlb_process_info(live->stream.process);
	info->pid = process->pid;
	info->sampler = "none";
	info->sampled = info->has_mapping = true;
	snprintf(info->command, sizeof(info->command), "%s", process->name);
	if (options->sampler && !strcmp(options->sampler, "none"))
		return 0;

	live->sampler = sampler_open(process->pid, options->sampler, options->rate_hz, info, error);
	if (!live->sampler && options->sampler)
		return ktlb_error_code(error);
	if (!live->sampler)
		stream_notice(info, "%s", error->message);
	return 0;
}

struct ktlb_stream *ktlb_stream_open_live(const struct ktlb_group_options *targets,
					  const struct ktlb_live_options *given,
					  struct ktlb_error *error)
{
	struct live *live = ktlb_zalloc(sizeof(*live), error);
	struct ktlb_live_options options;

	if (!live)
		return NULL;
	live->stream.next = live_next;
	live->stream.close = live_close;
	if (!ktlb_copy_sized(&options, sizeof(options), given, error) &&
	    !live_start(live, targets->pids[0], &options, error))
		return &live->stream;
	live_close(&live->stream);
	return NULL;
}
