// SPDX-License-Identifier: GPL-2.0
/* ChampSim traces. They have no header, so every record is checked against the layout. */
#include "trace/format.h"

#define LOADS 4
#define SNIFF_RECORDS 64
#define MAX_GUESS 4096

struct layout {
	size_t bytes, stores_at, nr_stores, loads_at;
};

static const struct layout standard = { 64, 16, 2, 32 }, cloudsuite = { 96, 24, 4, 56 };

/* An instruction pointer, and two flags that are 0 or 1. */
static bool is_instruction(const u8 *record)
{
	return load_u64(record) && (record[8] | record[9]) <= 1;
}

/* How many records at the start have the layout, and a canonical instruction pointer. */
static size_t leading_records(const u8 *data, size_t size, size_t bytes)
{
	size_t nr = 0;

	while (nr < SNIFF_RECORDS && (nr + 1) * bytes <= size &&
	       is_instruction(data + nr * bytes) && (u8)(data[nr * bytes + 7] + 1) <= 1)
		nr++;
	return nr;
}

/* A few good records are enough, so that damage further on is reported where it is. */
static bool fits(const u8 *data, size_t size, const struct layout *layout,
		 const struct layout *other)
{
	size_t nr = leading_records(data, size, layout->bytes);
	size_t rival = leading_records(data, size, other->bytes);

	if (nr * layout->bytes == size)
		return true;
	return nr && nr >= ktlb_min(size / layout->bytes, 3) && nr >= rival &&
	       rival * other->bytes != size;
}

size_t champsim_guess_record(const u8 *data, size_t size)
{
	for (size_t bytes = 16; bytes <= MAX_GUESS; bytes += 8) {
		if (leading_records(data, size, bytes) == SNIFF_RECORDS)
			return bytes;
	}
	return 0;
}

static inline size_t add_addresses(uint64_t *pages, size_t nr, const u8 *addresses, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		u64 address = load_u64(addresses + i * sizeof(address));

		pages[nr] = address >> KTLB_PAGE_SHIFT;
		nr += address != 0;
	}
	return nr;
}

static inline __attribute__((always_inline)) int read_records(struct trace_reader *reader,
							      struct trace_block *block,
							      const struct layout *layout,
							      struct ktlb_error *error)
{
	struct input *input = &reader->input;

	while (block->nr + LOADS + layout->nr_stores <= BLOCK_PAGES) {
		const u8 *record;

		if (input_left(input) < layout->bytes && input_fill(input, error))
			return ktlb_error_code(error);
		if (!input_left(input))
			return 0;
		if (input_left(input) < layout->bytes)
			return ktlb_fail(
				error, EBADMSG,
				"%s is truncated: the record at offset %llu has %zu of its %zu bytes: copy the trace again",
				input->name, input_offset(input), input_left(input), layout->bytes);
		record = (const u8 *)input->at;
		if (!is_instruction(record))
			return ktlb_fail(
				error, EBADMSG,
				"%s: the record at offset %llu is corrupt, or its layout is not %s: check the tracer and --trace-format",
				input->name, input_offset(input), reader->format->shape);
		block->nr =
			add_addresses(block->pages, block->nr, record + layout->loads_at, LOADS);
		block->nr = add_addresses(block->pages, block->nr, record + layout->stores_at,
					  layout->nr_stores);
		block->instructions++;
		input->at += layout->bytes;
	}
	return 1;
}

static bool standard_fits(const u8 *data, size_t size)
{
	return fits(data, size, &standard, &cloudsuite);
}

static bool cloudsuite_fits(const u8 *data, size_t size)
{
	return fits(data, size, &cloudsuite, &standard);
}

static int standard_read(struct trace_reader *reader, struct trace_block *block,
			 struct ktlb_error *error)
{
	return read_records(reader, block, &standard, error);
}

static int cloudsuite_read(struct trace_reader *reader, struct trace_block *block,
			   struct ktlb_error *error)
{
	return read_records(reader, block, &cloudsuite, error);
}

const struct trace_format format_champsim = {
	.name = "champsim",
	.shape = "ChampSim's, of 64 bytes",
	.read = standard_read,
	.fits = standard_fits,
};

const struct trace_format format_cloudsuite = {
	.name = "cloudsuite",
	.shape = "CloudSuite's, of 96 bytes",
	.read = cloudsuite_read,
	.fits = cloudsuite_fits,
};
