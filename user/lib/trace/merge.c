// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>

#include "stream/recording.h"
#include "trace/merge.h"
#include "trace/text.h"

/* An open file. */
struct source {
	struct trace_reader reader;
	size_t file;
	unsigned int number; /* of its current member among all the traces, from 1 */
	u64 bytes_counted;
};

static trace_time time_of(const struct source *source)
{
	return source->reader.has_time ? source->reader.origin.time : 0;
}

static bool comes_before(const struct source *a, const struct source *b)
{
	return time_of(a) != time_of(b) ? time_of(a) < time_of(b) : a->number < b->number;
}

/* Moves the top of the heap down to its place. */
static void sift_down(struct merge *merge)
{
	struct source **heap = merge->heap, *source = heap[0];
	size_t at = 0, child;

	for (; (child = 2 * at + 1) < merge->nr_open; at = child) {
		child += child + 1 < merge->nr_open && comes_before(heap[child + 1], heap[child]);
		if (!comes_before(heap[child], source))
			break;
		heap[at] = heap[child];
	}
	heap[at] = source;
}

/* The last entry of the heap takes its place. */
static void close_source(struct merge *merge, size_t index)
{
	struct source *source = merge->heap[index];
	int state;

	/* The reading thread must not be cancelled with the source half freed. */
	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	merge->heap[index] = merge->heap[--merge->nr_open];
	reader_close(&source->reader);
	free(source);
	pthread_setcancelstate(state, NULL);
}

/* Puts a file at the end of the heap. */
static int open_source(struct merge *merge, size_t file, struct ktlb_error *error)
{
	struct source *source = ktlb_zalloc(sizeof(*source), error);

	if (!source)
		return -ENOMEM;
	merge->heap[merge->nr_open++] = source;
	source->file = file;
	source->reader.options = &merge->options;
	source->reader.notes = &merge->notes;
	return files_open(&merge->files, file, &source->reader.input, error);
}

static struct source *last_source(const struct merge *merge)
{
	return merge->heap[merge->nr_open - 1];
}

/* Opens the next file that is not empty. Returns 1, or 0 if there is none. */
static int open_next(struct merge *merge, struct ktlb_error *error)
{
	while (merge->next_file < merge->files.nr) {
		int err = open_source(merge, merge->next_file++, error);

		if (err != -ENODATA || (merge->files.nr == 1 && !merge->files.skipped_raw))
			return err ? err : 1;
		reader_notice(&last_source(merge)->reader, "empty files are skipped");
		close_source(merge, merge->nr_open - 1);
	}
	return 0;
}

/* Starts on the file or member that @source has just reached. */
static int start_trace(struct merge *merge, struct source *source, struct ktlb_error *error)
{
	struct trace_reader *reader = &source->reader;
	int err;

	if (merge->nr_traces == MAX_TRACE_FILES)
		return files_too_many(error);
	if (!merge->options.format && is_recording(&reader->input))
		return ktlb_fail(
			error, EINVAL,
			"%s is a recording, which cannot be merged with other files: name it alone",
			reader->input.name);
	reader->vector = merge->vector;
	err = reader_start(reader, error);
	if (err)
		return err;
	source->number = ++merge->nr_traces;
	if (!merge->format)
		merge->format = reader->format;
	if (strcmp(reader->format->name, merge->format->name) != 0)
		return ktlb_fail(
			error, EINVAL,
			"%s is in the %s format, but the first file is in the %s format: name only the files of one trace, or give --trace-format or --columns",
			reader->input.name, reader->format->name, merge->format->name);
	merge->overruled |= reader->overruled;
	merge->notes.sampled |= reader->format->sampled;
	merge->notes.has_threads |= reader->has_threads || merge->nr_traces > 1;
	return 0;
}

static bool copy_text(const char **text)
{
	return !*text || (*text = strdup(*text));
}

int merge_open(struct merge *merge, const char *const paths[], size_t nr_paths,
	       const struct ktlb_files_options *options, struct ktlb_error *error)
{
	bool copied;
	int more;

	*merge = (struct merge){ .options = *options,
				 .files.spool = -1,
				 .vector = ktlb_have_avx2() };
	copied = copy_text(&merge->options.format);
	merge->heap = calloc(MAX_TRACE_FILES + 1, sizeof(struct source *));
	if (!copy_text(&merge->options.columns) || !copied || !merge->heap)
		return ktlb_no_memory(error);
	more = files_list(&merge->files, paths, nr_paths, error);
	if (!more)
		more = open_next(merge, error);
	if (more)
		return error_only(more);
	if (merge->files.skipped_raw)
		return ktlb_fail(
			error, ENOTSUP,
			"%s has only raw drmemtraces: run 'drraw2trace -indir DIR' on their drmemtrace.*.dir, then name that directory",
			paths[0]);
	return ktlb_fail(error, ENODATA, "%s is empty of traces: check the path", paths[0]);
}

struct input *merge_input(struct merge *merge)
{
	return &merge->heap[0]->reader.input;
}

/* If the last source is an archive of several traces, puts those on the list in its place. */
static int spread_archive(struct merge *merge, struct ktlb_error *error)
{
	const struct source *source = last_source(merge);
	const struct input *input = &source->reader.input;
	int spread;

	/* A pipe cannot be read again, and the members of a member are not spread. */
	if (!input_may_have_members(input) || !input->file_bytes || input->options.size ||
	    !strcmp(merge->files.at[source->file].path, "-"))
		return 0;
	spread = files_spool_members(&merge->files, source->file, error);
	if (spread > 0) {
		close_source(merge, merge->nr_open - 1);
		merge->nr_traces--;
	}
	return error_only(spread);
}

int merge_start(struct merge *merge, struct ktlb_error *error)
{
	int more = start_trace(merge, merge->heap[0], error);

	merge->notes.has_threads |= merge->files.nr > 1;
	merge->by_time = merge->heap[0]->reader.has_time;
	if (more || !merge->by_time)
		return more;
	/* All start at time 0, and their numbers rise, so this order is a heap's. */
	while (!more && !(more = spread_archive(merge, error)) &&
	       (more = open_next(merge, error)) > 0)
		more = start_trace(merge, last_source(merge), error);
	for (size_t i = 0; i < merge->nr_open; i++)
		merge->heap[i]->reader.merging = merge->nr_open > 1;
	return more;
}

static u64 ns_since_start(struct merge *merge, trace_time time)
{
	if (!merge->has_start)
		merge->start = time;
	merge->has_start |= time != 0;
	if (time <= merge->start)
		return 0;
	return (u64)((time - merge->start) * merge->format->time_unit_ns / TIME_SCALE);
}

/* Adds to the last run if it is the same thread's. */
static void add_run(struct merge *merge, struct batch *batch, struct run run, trace_time time)
{
	struct run *last = &batch->runs[batch->nr_runs ? batch->nr_runs - 1 : 0];

	if (!run.nr && !run.instructions)
		return;
	if (batch->nr_runs && last->pid == run.pid && last->tid == run.tid) {
		last->nr += run.nr;
		last->instructions += run.instructions;
		return;
	}
	run.time_ns = ns_since_start(merge, time);
	batch->runs[batch->nr_runs++] = run;
}

/* The top source has reached the end of a file or member. */
static int end_trace(struct merge *merge, struct ktlb_error *error)
{
	struct source *source = merge->heap[0];
	struct trace_reader *reader = &source->reader;
	int more;

	merge->addressless_samples += reader->addressless_samples;
	merge->last_offset = input_offset(&reader->input);
	more = input_next_member(&reader->input, error);
	if (more > 0 && merge->by_time)
		reader_notice(
			reader,
			"the files of an archive that is piped in, or is inside another, are read one after another: to merge them by time, unpack it");
	if (!more) {
		close_source(merge, 0);
		more = merge->nr_open ? 0 : open_next(merge, error);
	}
	return more > 0 ? start_trace(merge, merge->heap[0], error) : more;
}

int merge_read(struct merge *merge, struct batch *batch, struct ktlb_error *error)
{
	struct trace_block *block = &batch->block;

	batch->nr_runs = block->nr = 0;
	while (merge->nr_open && batch->nr_runs < BATCH_RUNS &&
	       block->nr + RECORD_ACCESSES <= BLOCK_PAGES) {
		struct source *source = merge->heap[0];
		struct trace_reader *reader = &source->reader;
		struct origin origin = reader->origin;
		size_t first = block->nr;
		struct run run = { 0 };
		int more;

		block->instructions = 0;
		more = reader->format->read(reader, block, error);
		run.nr = block->nr - first;
		run.instructions = block->instructions;
		if (merge->options.per_process)
			run.pid = origin.pid;
		if (merge->options.per_thread)
			run.tid = reader->has_threads ? origin.tid : (pid_t)source->number;
		add_run(merge, batch, run, origin.time);
		merge->bytes_read += reader->input.file_bytes_read - source->bytes_counted;
		source->bytes_counted = reader->input.file_bytes_read;
		if (!more)
			more = end_trace(merge, error);
		if (more < 0)
			return more;
		if (merge->nr_open > 1)
			sift_down(merge);
	}
	batch->bytes_read = merge->bytes_read;
	return merge->nr_open > 0;
}

void merge_close(struct merge *merge)
{
	while (merge->nr_open)
		close_source(merge, 0);
	free(merge->heap);
	files_free(&merge->files);
	free((char *)merge->options.format);
	free((char *)merge->options.columns);
}
