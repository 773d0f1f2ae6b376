// SPDX-License-Identifier: GPL-2.0
/* Trace files as a stream. A thread decompresses and parses, a few batches ahead of the caller. */
#include <ctype.h>
#include <search.h>
#include <semaphore.h>
#include <stdio.h>

#include "stream/recording.h"
#include "trace/merge.h"
#include "trace/sanity.h"
#include "util/pool.h"

#define RING_BATCHES 8

struct trace {
	struct ktlb_stream stream;
	char name[256]; /* for messages */
	struct sanity sanity;
	void *processes; /* a tsearch() tree of the PIDs that have started */
	pid_t last_pid;

	/* The caller's place in the ring. */
	size_t taken;
	const struct batch *batch;
	size_t next_run, next_page;
	int status; /* of that batch */

	/* The thread has these until it has given its last batch. */
	struct merge merge;
	struct ktlb_error error;

	pthread_t thread;
	bool started;
	sem_t filled, emptied;
	struct {
		int status;
		struct batch batch;
	} ring[RING_BATCHES];
};

static void *read_ahead(void *context)
{
	struct trace *trace = context;
	int status = 1;

	for (size_t i = 0; status > 0; i = (i + 1) % RING_BATCHES) {
		while (sem_wait(&trace->emptied))
			continue;
		status = merge_read(&trace->merge, &trace->ring[i].batch, &trace->error);
		trace->ring[i].status = status;
		sem_post(&trace->filled);
	}
	return NULL;
}

/* Copies what the readers have found to the stream's info. The thread must not be reading. */
static void publish_notes(struct trace *trace)
{
	const struct merge *merge = &trace->merge;
	struct ktlb_stream_info *info = &trace->stream.info;

	info->sampled = merge->notes.sampled;
	info->filtered = merge->notes.filtered;
	info->has_threads = merge->options.per_thread && merge->notes.has_threads;
	memcpy(info->notice, merge->notes.notice, sizeof(info->notice));

	*info->settings = 0;
	if (merge->overruled)
		stream_setting(info, "trace-format=%s", merge->format->name);
	if (merge->options.columns) {
		char columns[128] = "";

		for (size_t i = 0, n = 0; merge->options.columns[i] && n < sizeof(columns) - 1;
		     i++) {
			if (isgraph((u8)merge->options.columns[i]))
				columns[n++] = (char)tolower((u8)merge->options.columns[i]);
		}
		stream_setting(info, "columns=%s", columns);
	}
	if (merge->options.radix)
		stream_setting(info, "radix=%u", merge->options.radix);
}

static int finish(struct trace *trace, struct ktlb_error *error)
{
	const struct merge *merge = &trace->merge;
	struct ktlb_stream_info *info = &trace->stream.info;
	u64 accesses = trace->sanity.accesses;

	publish_notes(trace);
	if (!accesses && merge->addressless_samples)
		return ktlb_fail(
			error, ENODATA,
			"none of the %llu samples in %s has a data address: record them with 'perf mem record', or 'perf record -d' on an event that gives addresses",
			merge->addressless_samples, trace->name);
	if (!accesses)
		return ktlb_fail(
			error, ENODATA,
			"%s is empty of data accesses up to its end at offset %llu: check what wrote it; in a text, # starts a comment, and --columns gives the layout",
			trace->name, merge->last_offset);
	if (info->sampled) {
		info->samples_with_address = accesses;
		info->samples = accesses + merge->addressless_samples;
		stream_notice(
			info,
			"perf's output is samples (%llu with an address, %llu dropped for having none), replayed without the accesses between them, so the misses are not the program's",
			accesses, merge->addressless_samples);
	}
	sanity_report(&trace->sanity, info);
	return 0;
}

static void take_batch(struct trace *trace)
{
	size_t i = trace->taken % RING_BATCHES;

	if (trace->taken++)
		sem_post(&trace->emptied);
	while (sem_wait(&trace->filled))
		continue;
	trace->status = trace->ring[i].status;
	trace->batch = &trace->ring[i].batch;
	trace->next_run = trace->next_page = 0;
	if (trace->status < 0)
		return;
	trace->stream.info.bytes_read = trace->batch->bytes_read;
	sanity_add(&trace->sanity, trace->batch->block.pages, trace->batch->block.nr);
}

static int compare_pids(const void *a, const void *b)
{
	return (a > b) - (a < b);
}

/* Returns 1 the first time that it is given a PID. */
static int is_new_process(struct trace *trace, pid_t pid, struct ktlb_error *error)
{
	const void *key = (const void *)(intptr_t)pid;

	if (!pid || pid == trace->last_pid)
		return 0;
	trace->last_pid = pid;
	if (tfind(key, &trace->processes, compare_pids))
		return 0;
	return tsearch(key, &trace->processes, compare_pids) ? 1 : ktlb_no_memory(error);
}

static int trace_next(struct ktlb_stream *stream, struct ktlb_stream_event *event,
		      struct ktlb_error *error)
{
	struct trace *trace = container_of(stream, struct trace, stream);
	const struct run *run;
	int starts;

	while (trace->status > 0 && (!trace->batch || trace->next_run == trace->batch->nr_runs))
		take_batch(trace);
	if (trace->status < 0) {
		*error = trace->error;
		return trace->status;
	}
	if (trace->next_run == trace->batch->nr_runs)
		return finish(trace, error);

	run = &trace->batch->runs[trace->next_run];
	event->pid = run->pid;
	event->time_ns = run->time_ns;
	starts = is_new_process(trace, run->pid, error);
	if (starts) {
		event->type = KTLB_EVENT_START;
		return starts;
	}
	event->tid = run->tid;
	event->nr = run->nr;
	event->pages = trace->batch->block.pages + trace->next_page;
	event->instructions = run->instructions;
	trace->next_page += run->nr;
	trace->next_run++;
	return 1;
}

static void keep_key(void *key)
{
}

static void trace_close(struct ktlb_stream *stream)
{
	struct trace *trace = container_of(stream, struct trace, stream);

	/* The thread may be waiting on a pipe. All that it owns hangs off the merge. */
	if (trace->started) {
		if (trace->status > 0)
			pthread_cancel(trace->thread);
		pthread_join(trace->thread, NULL);
	}
	merge_close(&trace->merge);
	tdestroy(trace->processes, keep_key);
	free(trace);
}

static int trace_start(struct trace *trace, struct ktlb_error *error)
{
	const struct trace_files *files = &trace->merge.files;
	int err = merge_start(&trace->merge, error);

	if (err)
		return err;
	publish_notes(trace);
	trace->stream.info.format = trace->merge.format->name;
	trace->stream.info.bytes_total = files->has_pipe ? 0 : files->bytes;
	trace->status = 1;
	sem_init(&trace->filled, 0, 0);
	sem_init(&trace->emptied, 0, RING_BATCHES);
	trace->started = !ktlb_thread_start(&trace->thread, read_ahead, trace);
	return trace->started ? 0 :
				ktlb_fail(error, EAGAIN, "cannot start a thread: raise ulimit -u");
}

static struct ktlb_stream *open_recording(struct merge *merge, struct ktlb_error *error)
{
	struct input *input = merge_input(merge);

	if (merge->options.columns || merge->options.radix) {
		ktlb_error_set(
			error, EINVAL,
			"%s is a recording, and --columns and --radix are for text traces: drop them",
			input->name);
		return NULL;
	}
	return input_expect_one_member(input, error) ? NULL : recording_open(input, error);
}

static int check_options(const struct ktlb_files_options *options, size_t nr_paths,
			 struct ktlb_error *error)
{
	if (!nr_paths)
		return ktlb_fail(error, EINVAL, "no file is named: name a trace or a recording");
	if (options->radix && options->radix != 10 && options->radix != 16)
		return ktlb_fail(error, EINVAL, "a radix of %u is not read: use 10 or 16",
				 options->radix);
	return 0;
}

struct ktlb_stream *ktlb_stream_open_files(const char *const paths[], size_t nr_paths,
					   const struct ktlb_files_options *given,
					   struct ktlb_error *error)
{
	struct ktlb_stream *recording = NULL;
	struct ktlb_files_options options;
	struct trace *trace;

	if (ktlb_copy_sized(&options, sizeof(options), given, error) ||
	    check_options(&options, nr_paths, error))
		return NULL;
	trace = ktlb_zalloc(sizeof(*trace), error);
	if (!trace)
		return NULL;
	trace->stream.next = trace_next;
	trace->stream.close = trace_close;
	snprintf(trace->name, sizeof(trace->name), "%s",
		 nr_paths > 1		    ? "the trace" :
		 strcmp(paths[0], "-") != 0 ? paths[0] :
					      "standard input");
	if (!merge_open(&trace->merge, paths, nr_paths, &options, error)) {
		if (!options.format && trace->merge.files.nr == 1 &&
		    is_recording(merge_input(&trace->merge)))
			recording = open_recording(&trace->merge, error);
		else if (!trace_start(trace, error))
			return &trace->stream;
	}
	trace_close(&trace->stream);
	return recording;
}
