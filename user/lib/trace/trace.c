// SPDX-License-Identifier: GPL-2.0
/* A trace file as a stream. A thread decompresses and parses, a few blocks ahead of the caller. */
#include <semaphore.h>
#include <stdio.h>

#include "trace/format.h"
#include "stream/recording.h"
#include "util/pool.h"

#define RING_BLOCKS 8

struct trace {
	struct ktlb_stream stream;
	struct trace_reader reader;
	struct ktlb_error error; /* the thread's */
	pthread_t thread;
	bool started;
	sem_t filled, emptied;
	size_t taken;
	int status; /* of the last block taken */
	u64 accesses;
	struct {
		int status;
		struct trace_block block;
	} ring[RING_BLOCKS];
};

static void *read_ahead(void *context)
{
	struct trace *trace = context;
	int status = 1;

	for (size_t i = 0; status > 0; i = (i + 1) % RING_BLOCKS) {
		struct trace_block *block = &trace->ring[i].block;

		while (sem_wait(&trace->emptied))
			continue;
		block->nr = block->instructions = 0;
		status = trace->reader.format->read(&trace->reader, block, &trace->error);
		trace->ring[i].status = status;
		sem_post(&trace->filled);
	}
	return NULL;
}

static int trace_next(struct ktlb_stream *stream, struct ktlb_stream_event *event,
		      struct ktlb_error *error)
{
	struct trace *trace = container_of(stream, struct trace, stream);
	const struct input *input = &trace->reader.input;
	size_t i = trace->taken % RING_BLOCKS;

	if (trace->status > 0) {
		if (trace->taken++)
			sem_post(&trace->emptied);
		while (sem_wait(&trace->filled))
			continue;
		trace->status = trace->ring[i].status;
		trace->accesses += trace->ring[i].block.nr;
		stream->info.bytes_read = input->file_bytes_read;
		event->nr = trace->ring[i].block.nr;
		event->pages = trace->ring[i].block.pages;
		event->instructions = trace->ring[i].block.instructions;
		if (trace->status >= 0)
			return 1;
	}
	if (trace->status < 0) {
		*error = trace->error;
		return trace->status;
	}
	memcpy(stream->info.notice, trace->reader.notes.notice, sizeof(stream->info.notice));
	if (!trace->accesses)
		return ktlb_fail(
			error, ENODATA,
			"%s is empty of data accesses up to its end at offset %llu: check what wrote it",
			input->name, input_offset(input));
	return 0;
}

static void trace_close(struct ktlb_stream *stream)
{
	struct trace *trace = container_of(stream, struct trace, stream);

	/* It may be waiting on a pipe. All that it owns hangs off the reader. */
	if (trace->started) {
		if (trace->status > 0)
			pthread_cancel(trace->thread);
		pthread_join(trace->thread, NULL);
	}
	input_close(&trace->reader.input);
	free(trace);
}

static int trace_start(struct trace *trace, const char *format, struct ktlb_error *error)
{
	int err = format_choose(&trace->reader, format, error);

	if (err)
		return err;
	trace->stream.info.format = trace->reader.format->name;
	trace->stream.info.bytes_total = trace->reader.input.file_bytes;
	trace->reader.vector = ktlb_have_avx2();
	trace->status = 1;
	sem_init(&trace->filled, 0, 0);
	sem_init(&trace->emptied, 0, RING_BLOCKS);
	trace->started = !ktlb_thread_start(&trace->thread, read_ahead, trace);
	return trace->started ? 0 :
				ktlb_fail(error, EAGAIN, "cannot start a thread: raise ulimit -u");
}

static struct ktlb_stream *open_file(const char *path, const char *format, struct ktlb_error *error)
{
	struct trace *trace = ktlb_zalloc(sizeof(*trace), error);
	struct ktlb_stream *recording = NULL;

	if (!trace)
		return NULL;
	trace->stream.next = trace_next;
	trace->stream.close = trace_close;
	if (!input_open(&trace->reader.input, path, error)) {
		if (!format && is_recording(&trace->reader.input))
			recording = recording_open(&trace->reader.input, error);
		else if (!trace_start(trace, format, error))
			return &trace->stream;
	}
	trace_close(&trace->stream);
	return recording;
}

struct ktlb_stream *ktlb_stream_open_files(const char *const paths[], size_t nr_paths,
					   const struct ktlb_files_options *given,
					   struct ktlb_error *error)
{
	struct ktlb_files_options options;

	if (ktlb_copy_sized(&options, sizeof(options), given, error))
		return NULL;
	if (nr_paths == 1)
		return open_file(paths[0], options.format, error);
	ktlb_error_set(error, EINVAL, "name one trace");
	return NULL;
}
