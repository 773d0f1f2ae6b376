// SPDX-License-Identifier: GPL-2.0
/* Every trace format, by content and by name. The vector readers must agree with the plain ones. */
#include "trace/format.h"
#include "fuzz.h"

/* A sum over all that the reader gives, or 0 if it fails. */
static u64 read_all(const char *path, const char *format, bool vector)
{
	static struct trace_block block;
	struct trace_reader reader = { .vector = vector };
	struct ktlb_error error;
	int more =
		input_open(&reader.input, path, &error) || format_choose(&reader, format, &error) ?
			-1 :
			1;
	u64 sum = 1;

	while (more > 0) {
		block.nr = block.instructions = 0;
		more = reader.format->read(&reader, &block, &error);
		for (size_t i = 0; i < block.nr; i++)
			sum = sum * 31 + block.pages[i];
		sum += block.instructions;
	}
	input_close(&reader.input);
	return more ? 0 : sum;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct word path = file_with(data, size);
	const char *format = ktlb_trace_format(size % 16);

	if (read_all(path.s, format, ktlb_have_avx2()) != read_all(path.s, format, false))
		abort();
	return 0;
}
