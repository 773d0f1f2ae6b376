// SPDX-License-Identifier: GPL-2.0
/* Reading a text trace whose format is chosen: lines, comments, titles and a cut last line. */
#include <stdio.h>

#include "trace/text.h"

bool text_parse(struct text *text, const struct trace_format *format, const struct line *line)
{
	memset(&text->record, 0, offsetof(struct record, addresses));
	if (!format->parse(text, line, &text->record))
		return false;
	text->started = true;
	return true;
}

bool text_access(struct text *text, struct record *record, enum access_kind kind,
		 struct field field)
{
	u64 address;
	bool valid;

	if (kind == KIND_UNKNOWN || record->nr == RECORD_ACCESSES)
		return false;
	if (text->radix == 10 && !field_has_0x(field))
		valid = field_decimal(field, &address);
	else
		valid = field_hex(field, &address) ||
			(!text->radix && field_decimal(field, &address));
	if (!valid)
		return false;
	if (text->evidence)
		radix_weigh(text->evidence, field);
	if (kind == KIND_DATA)
		record->addresses[record->nr++] = address;
	record->instructions += kind == KIND_FETCH;
	return true;
}

/* Skips a title or a header, and fails on any other line. */
static int take_unfitting(struct trace_reader *reader, const struct line *line,
			  struct ktlb_error *error)
{
	const struct input *input = &reader->input;
	struct text *text = reader->text;
	const char *words = line->at[0].text;

	if (input->line <= text->header_line ||
	    (input->line <= text->title_lines && line_is_title(line))) {
		if (input->line != text->header_line && strncasecmp(words, "Format:", 7) != 0)
			reader_notice(reader, "line %llu is taken as a title", input->line);
		snprintf(text->title, sizeof(text->title), "%s", words);
		return 0;
	}
	if (*text->title && !strncmp(text->title, words, sizeof(text->title) - 1))
		return 0;
	return ktlb_fail(
		error, EBADMSG,
		"%s: line %llu, '%.60s', is %s: expected %s%s: mend or remove the line, or give the layout with --columns and --radix",
		input->name, input->line, line->text,
		input->unterminated ? "truncated or corrupt" : "corrupt", reader->format->shape,
		text->radix == 10 ? ", in decimal" : "");
}

/* Returns 1 if the line gave a record. */
static int take_line(struct trace_reader *reader, const char *start, size_t length,
		     struct ktlb_error *error)
{
	const struct trace_format *format = reader->format;
	const struct input *input = &reader->input;
	struct line line;

	if (!line_split(&line, start, length)) {
		reader->closed |= format->last_line && strcasestr(start, format->last_line);
		return 0;
	}
	reader->closed = false;
	if (input->line <= reader->text->header_line || !text_parse(reader->text, format, &line))
		return take_unfitting(reader, &line, error);
	if (input->unterminated && length < reader->text->shortest_line)
		return ktlb_fail(
			error, EBADMSG,
			"%s: line %llu, '%.60s', looks truncated: remove it, or end it with a newline if it is whole",
			input->name, input->line, start);
	return 1;
}

/* Returns false, and leaves the record pending, if it does not fit in the block. */
static bool add_record(struct trace_reader *reader, struct trace_block *block)
{
	const struct record *record = &reader->text->record;

	reader->text->pending = block->nr + record->nr > BLOCK_PAGES;
	if (reader->text->pending)
		return false;
	for (size_t i = 0; i < record->nr; i++)
		block->pages[block->nr++] = record->addresses[i] >> KTLB_PAGE_SHIFT;
	block->instructions += record->instructions;
	reader->addressless_samples += record->addressless;
	return true;
}

int text_read(struct trace_reader *reader, struct trace_block *block, struct ktlb_error *error)
{
	const struct trace_format *format = reader->format;
	struct input *input = &reader->input;
	struct text *text = reader->text;
	bool vector = reader->vector && format->read_avx2 && text->radix == 16;
	unsigned int slow_lines = 0;

	if (text->pending && !add_record(reader, block))
		return 1;
	while (block->nr < BLOCK_PAGES) {
		size_t length;
		char *line;
		int more;

		/* A file that the vector code cannot take should not pay for a try on each line. */
		if (vector && text->started && !slow_lines--) {
			u64 before = input->line;

			format->read_avx2(input, block);
			slow_lines = input->line == before ? 32 : 1;
			continue;
		}
		more = input_line(input, &line, &length, error);
		if (!more && format->last_line && !reader->closed)
			reader_notice(reader,
				      "the trace lacks its closing %s, so it may be cut short",
				      format->last_line);
		if (more <= 0)
			return more;
		more = take_line(reader, line, length, error);
		if (more < 0)
			return more;
		if (!more ||
		    !(text->record.nr || text->record.instructions || text->record.addressless))
			continue;
		text->pending = reader_move(reader, &text->record.origin);
		if (text->pending || !add_record(reader, block))
			break;
	}
	return 1;
}
