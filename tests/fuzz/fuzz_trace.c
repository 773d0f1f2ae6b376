// SPDX-License-Identifier: GPL-2.0
/* Every trace format, by content and by name. The vector readers must agree with the plain ones. */
#include "trace/merge.h"
#include "fuzz.h"

static u64 sum_batch(const struct batch *batch, u64 sum, u64 *instructions)
{
	size_t pages = 0;

	for (size_t i = 0; i < batch->nr_runs; i++) {
		pages += batch->runs[i].nr;
		*instructions += batch->runs[i].instructions;
	}
	if (pages != batch->block.nr)
		abort();
	for (size_t i = 0; i < pages; i++)
		sum = sum * 31 + batch->block.pages[i];
	return sum;
}

/* A sum over all that the readers give, or 0 if they fail. */
static u64 read_all(const char *path, size_t copies, const struct ktlb_files_options *options,
		    bool vector)
{
	static struct batch batch;
	const char *const paths[] = { path, path };
	u64 sum = 1, instructions = 0;
	struct ktlb_error error;
	struct merge merge;
	int more = merge_open(&merge, paths, copies, options, &error);

	merge.vector = vector;
	if (!more)
		more = merge_start(&merge, &error);
	for (more = more ? more : 1; more > 0;) {
		more = merge_read(&merge, &batch, &error);
		if (more >= 0)
			sum = sum_batch(&batch, sum, &instructions);
	}
	merge_close(&merge);
	return more ? 0 : sum + instructions;
}

/* The input's size chooses the options, so that a seed is a trace and nothing else. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *path = file_with(data, size);
	struct ktlb_files_options options = {
		.format = ktlb_trace_format(size % 61),
		.columns = size % 13 ? NULL : "addr=2,kind=1,tid=3,time=4",
		.radix = size % 11 ? 0 : 10,
		.per_thread = size % 2,
		.per_process = true,
	};
	size_t copies = size % 5 ? 1 : 2;

	if (read_all(path, copies, &options, ktlb_have_avx2()) !=
	    read_all(path, copies, &options, false))
		abort();
	return 0;
}
