// SPDX-License-Identifier: GPL-2.0
/* The stream calls of release 1.0, on top of those that replace them. */
#include "stream/recording.h"

#include "compat/compat.h"

struct ktlb_stream_event compat_event(const struct ktlb_event *event)
{
	return (struct ktlb_stream_event){
		.size = sizeof(struct ktlb_stream_event),
		.type = event->type,
		.nr = event->nr,
		.pages = event->pages,
		.weights = event->weights,
		.ips = event->ips,
		.timed = event->timed,
		.instructions = event->instructions,
		.range = event->range,
		.extents = event->extents,
	};
}

int ktlb_stream_next(struct ktlb_stream *stream, struct ktlb_event *event, struct ktlb_error *error)
{
	const struct ktlb_stream_event *next;
	int more;

	*event = (struct ktlb_event){ .type = KTLB_EVENT_ACCESSES };
	while ((more = ktlb_stream_read(stream, &next, error)) > 0) {
		/* The caller would take the pages of two processes for those of one. */
		if (stream->processes > 1)
			return ktlb_fail(
				error, ENOTSUP,
				"the stream has several processes, and ktlb_stream_next() cannot tell them apart: use ktlb_stream_read(), or record with --no-children");
		if (next->type == KTLB_EVENT_EXEC) {
			event->type = KTLB_EVENT_MAPPING;
			event->range = KTLB_WHOLE_SPACE;
			break;
		}
		if (next->type != KTLB_EVENT_ACCESSES && next->type != KTLB_EVENT_MAPPING)
			continue;
		*event = (struct ktlb_event){
			.type = next->type,
			.nr = next->nr,
			.pages = next->pages,
			.weights = next->weights,
			.ips = next->ips,
			.timed = next->timed,
			.instructions = next->instructions,
			.range = next->range,
			.extents = next->extents,
		};
		break;
	}
	return more;
}

struct ktlb_stream *ktlb_trace_open(const char *path, const char *format, struct ktlb_error *error)
{
	struct ktlb_files_options options = KTLB_SIZED(options, .format = format);

	return ktlb_stream_open_files(&path, 1, &options, error);
}

struct ktlb_stream *ktlb_sample_open(pid_t pid, const struct ktlb_sample_options *old,
				     struct ktlb_error *error)
{
	struct ktlb_group_options targets = KTLB_SIZED(targets, .pids = &pid, .nr_pids = 1);
	struct ktlb_live_options options =
		KTLB_SIZED(options, .watch = &old->watch, .sampler = old->sampler,
			   .rate_hz = old->rate_hz, .merge_threads = true);

	return ktlb_stream_open_live(&targets, &options, error);
}

struct ktlb_stream *ktlb_tracer_open(char *const argv[], const struct ktlb_tracer_options *old,
				     struct ktlb_error *error)
{
	struct ktlb_command_options options = {
		.size = sizeof(options),
		.source = old->source,
		.no_mapping = old->no_mapping,
		.skip = old->skip,
		.limit = old->limit,
		.finish = old->finish,
		.thp = old->thp,
		.only_for = old->only_for,
		.stdio = old->stdio,
		.no_children = true,
	};

	return ktlb_stream_open_command(argv, &options, error);
}

struct ktlb_recorder *ktlb_recorder_open(int fd, const struct ktlb_stream_info *info,
					 struct ktlb_synth synth, struct ktlb_error *error)
{
	return recorder_open(fd, info, offsetof(struct ktlb_stream_info, has_threads), synth,
			     error);
}

int ktlb_recorder_add(struct ktlb_recorder *recorder, const struct ktlb_event *old,
		      struct ktlb_error *error)
{
	struct ktlb_stream_event event = compat_event(old);

	return ktlb_recorder_write(recorder, &event, error);
}
