// SPDX-License-Identifier: GPL-2.0
/*
 * Choosing the format of a text trace. In order: the user's --columns, a header that names the
 * columns, the layout of a known producer, and last a table with only one column of addresses.
 */
#include "trace/text.h"

/* With fewer lines than this, a short last one is no sign of a cut. */
#define MIN_LINES_TO_JUDGE 8
#define PERF_MEM_ADDR_COLUMN 4

static bool is_plausible(const struct preview *preview)
{
	/* A size or a label was taken for the address, which is in another column. */
	if (preview->addresses.nr && preview->addresses.max >> KTLB_PAGE_SHIFT == 0 &&
	    preview->has_large_number)
		return false;
	return !preview->format->plausible || preview->format->plausible(preview);
}

static bool has_accesses(const struct preview *preview)
{
	return preview->addresses.nr || preview->addressless;
}

static bool fits_most(const struct preview *preview)
{
	return preview->fitting * 2 > preview->titles + preview->lines ||
	       (preview->fitting && preview->fitting == preview->lines &&
		preview->titles <= MAX_TITLE_LINES);
}

/* If no line fits any, gives the address list, with none fitting. */
static void best_producer(struct trace_reader *reader, struct preview *best)
{
	*best = (struct preview){ .format = &format_addr };
	reader->text->strict = true;
	for (const struct trace_format *const *format = trace_formats; *format; format++) {
		struct preview preview;

		if (!(*format)->parse || *format == &format_table)
			continue;
		preview_format(reader, *format, PREVIEW_LINES, &preview);
		if ((preview.fitting > best->fitting ||
		     (preview.fitting == best->fitting &&
		      has_accesses(&preview) > has_accesses(best))) &&
		    is_plausible(&preview))
			*best = preview;
	}
	reader->text->strict = false;
}

/* Whether the producer's format reads all that the header's columns would, and no more. */
static bool agree(const struct preview *producer, const struct preview *table,
		  const struct row_layout *layout)
{
	if (!fits_most(producer) || layout->physical)
		return false;
	/* Only its own reader knows the stray digits that perf puts before each address. */
	if (producer->format == &format_perf_mem && layout->addr == PERF_MEM_ADDR_COLUMN)
		return true;
	if (producer->address_sum != table->address_sum)
		return false;
	return producer->format->sampled ||
	       (!layout->pid && !layout->tid && !layout->time &&
		(layout->kind || producer->addresses.nr == producer->fitting) &&
		(!producer->format->start || producer->format == &format_dinero));
}

static int no_perf_address(const struct input *input, struct ktlb_error *error)
{
	return ktlb_fail(
		error, EBADMSG,
		"%s looks like perf script's output with no data address: use 'perf record -d' or 'perf mem record', then 'perf script -F pid,tid,time,addr'; or name the column with --columns",
		input->name);
}

/* Returns 0 if there is no line at all, which the reader then reports. */
static int unknown_text(const struct input *input, struct ktlb_error *error)
{
	struct peek peek = { input };
	struct line line, first;
	u64 number;

	if (!peek_line(&peek, &first))
		return 0;
	number = peek.number;
	/* The first line may be a title, and then the second says more. */
	if (!line_is_title(&first) || !peek_line(&peek, &line))
		line = first;
	else
		number = peek.number;
	return ktlb_fail(
		error, EBADMSG,
		"%s: line %llu, '%.*s', is in no known trace format, or out of range: say where the address is with --columns addr=N, or name the format with --trace-format",
		input->name, number, (int)ktlb_min(line.length, 60), line.text);
}

static int tell_by_content(struct trace_reader *reader, struct preview *best,
			   struct ktlb_error *error)
{
	struct text *text = reader->text;
	struct preview table;
	int found;

	best_producer(reader, best);
	found = table_from_header(reader, &table, error);
	if (found < 0)
		return found;
	if (found && text->table.may_be_title && fits_most(best))
		return 0;
	if (found) {
		if (!agree(best, &table, &text->table))
			*best = table;
		return 0;
	}
	if (!(fits_most(best) && best->format->sampled) && perf_lacks_addresses(&reader->input))
		return no_perf_address(&reader->input, error);
	if (fits_most(best))
		return 0;
	found = table_from_values(reader, &table, error);
	if (found > 0)
		*best = table;
	if (found || best->fitting)
		return error_only(found);
	return unknown_text(&reader->input, error);
}

static int take_forced(struct trace_reader *reader, const struct trace_format *forced,
		       struct preview *preview, struct ktlb_error *error)
{
	int found;

	if (!tell_by_content(reader, preview, error) &&
	    !strcmp(preview->format->name, forced->name))
		return 0;
	reader->overruled = reader->text->forced = true;
	reader->text->header_line = 0;
	if (forced != &format_table) {
		preview_format(reader, forced, PREVIEW_LINES, preview);
		return 0;
	}
	found = table_from_header(reader, preview, error);
	if (!found)
		found = table_from_values(reader, preview, error);
	return found ? error_only(found) :
		       ktlb_fail(
			       error, EBADMSG,
			       "%s has no header that names an address column: add --columns addr=N",
			       reader->input.name);
}

static int settle_radix(struct trace_reader *reader, struct preview *preview,
			struct ktlb_error *error)
{
	const struct trace_format *format = preview->format;
	unsigned int given = reader->text->known_radix ? reader->text->known_radix : format->radix;

	if (given) {
		preview->radix = given;
		return 0;
	}
	/* A letter may yet come, so look at the whole window. */
	if (!preview->evidence.hex) {
		struct preview whole;

		preview_format(reader, format, SIZE_MAX, &whole);
		preview->evidence = whole.evidence;
		preview->radix = whole.radix;
	}
	if (!preview->radix)
		return ktlb_fail(
			error, EBADMSG,
			"%s: from line %llu on, no address has a letter or 0x, and they may be decimal: say which with --radix 10 or --radix 16",
			reader->input.name, preview->first_line);
	if (preview->radix == 10) {
		reader_notice(
			reader,
			"the addresses are read as decimal, since none has a letter (--radix 16 reads them as hexadecimal)");
		reader->text->known_radix = 10;
		preview_format(reader, format, PREVIEW_LINES, preview);
	} else if (radix_is_doubtful(&preview->evidence)) {
		reader_notice(
			reader,
			"the addresses are read as hexadecimal, though none has a letter (--radix 10 reads them as decimal)");
	}
	return 0;
}

int text_start(struct trace_reader *reader, const struct trace_format *forced,
	       struct ktlb_error *error)
{
	struct text *text = reader->text;
	struct preview preview;
	int err;

	text->known_radix = reader->options->radix;
	if (reader->options->columns && forced && forced != &format_table)
		return ktlb_fail(error, EINVAL,
				 "--columns and --trace-format %s each give the layout: drop one",
				 forced->name);
	if (reader->options->columns)
		err = table_from_columns(reader, &preview, error);
	else if (forced)
		err = take_forced(reader, forced, &preview, error);
	else
		err = tell_by_content(reader, &preview, error);
	if (!err)
		err = settle_radix(reader, &preview, error);
	if (err)
		return err;
	reader->format = preview.format;
	reader->has_threads = preview.has_threads;
	reader->has_time = preview.has_time;
	text->radix = preview.radix ? preview.radix : 16;
	if (preview.first_line && preview.titles <= MAX_TITLE_LINES)
		text->title_lines = preview.first_line - 1;
	text->shortest_line = preview.fitting > MIN_LINES_TO_JUDGE ? preview.shortest : 0;
	return reader->format->start ? reader->format->start(reader, &preview, error) : 0;
}
