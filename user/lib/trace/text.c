// SPDX-License-Identifier: GPL-2.0
/* What the text formats share: lines, fields, comments, titles and a cut last line. */
#include <ctype.h>
#include <strings.h>

#include "trace/format.h"

#define SNIFF_LINES 1000
#define MAX_TITLE_LINES 8
/* With fewer lines than this, a short last one is no sign of a cut. */
#define MIN_LINES_TO_JUDGE 8

static bool is_separator(u8 byte)
{
	/* 0xc2 0xa0 is a no-break space. */
	return byte && strchr(" \t\r,;:|\"'\xc2\xa0\x1a", byte);
}

/* Returns false for an empty line, a comment and Valgrind's own lines. */
static bool split(const char *line, size_t length, struct fields *fields)
{
	const char *at = line, *end = line + length, *first;

	*fields = (struct fields){ 0 };
	while (fields->nr < LINE_FIELDS) {
		while (at < end &&
		       (is_separator(*at) || (*at == '=' && at + 1 < end && at[1] == '"')))
			at++;
		if (at == end)
			break;
		for (first = at; at < end && !is_separator(*at);)
			at++;
		fields->at[fields->nr++] = (struct field){ first, at - first };
	}
	first = fields->at[0].text;
	if (!first)
		return false;
	fields->indent = first - line;
	if (fields->at[0].length > 2 && first[0] == first[1] && (*first == '=' || *first == '-'))
		return false;
	return !text_is_comment(first, fields->at[0].length);
}

/* Words, as against a damaged record: it starts with no digit and has a letter past f. */
static bool is_title(const char *line, size_t length, const struct fields *fields)
{
	bool words = false;

	if (isdigit((u8)*fields->at[0].text) || *fields->at[0].text == '#' ||
	    fields->at[0].length < 2 || memchr(line, 0, length))
		return false;
	for (size_t i = 0; i < length; i++)
		words |= (u8)line[i] > 127 || (isalpha((u8)line[i]) && !isxdigit((u8)line[i]));
	return words;
}

struct score {
	size_t lines, data_lines, shortest;
	u64 first_line;
};

static struct score score_format(const struct input *input, const struct trace_format *format)
{
	struct score score = { .shortest = SIZE_MAX };
	const char *at = input->at;
	size_t seen = 0;

	for (u64 number = 1; at < input->end && seen < SNIFF_LINES; number++) {
		const char *newline = memchr(at, '\n', input->end - at);
		size_t length = (newline ? newline : input->end) - at;
		struct fields fields;
		u64 address;

		if (split(at, length, &fields)) {
			enum line_kind kind = format->parse(&fields, &address);

			seen++;
			score.lines += kind != LINE_BAD;
			score.data_lines += kind == LINE_DATA;
			if (kind != LINE_BAD && !score.first_line)
				score.first_line = number;
			if (kind != LINE_BAD && newline)
				score.shortest =
					ktlb_min(score.shortest, length - (newline[-1] == '\r'));
		}
		at += length + 1;
	}
	return score;
}

static int unknown_text(struct input *input, struct ktlb_error *error)
{
	struct fields fields;
	size_t length;
	char *line;
	int more;

	while ((more = input_line(input, &line, &length, error)) > 0) {
		if (split(line, length, &fields))
			return ktlb_fail(
				error, EBADMSG,
				"%s: line %llu, '%.40s', is in no known trace format, or out of range: check the file, or name the format with --trace-format",
				input->name, input->line, line);
	}
	return more;
}

int text_sniff(struct trace_reader *reader, struct ktlb_error *error)
{
	const struct trace_format *given = reader->format;
	struct score best = { 0 };

	for (const struct trace_format *const *format = trace_formats; *format; format++) {
		struct score score;

		if (!(*format)->parse || (given && *format != given))
			continue;
		score = score_format(&reader->input, *format);
		if (score.lines > best.lines ||
		    (score.lines == best.lines && score.data_lines > best.data_lines)) {
			best = score;
			reader->format = *format;
		}
	}
	if (!reader->format) {
		reader->format = &format_addr;
		return unknown_text(&reader->input, error);
	}
	reader->title_lines = best.first_line ? ktlb_min(best.first_line - 1, MAX_TITLE_LINES) : 0;
	reader->shortest_line = best.lines > MIN_LINES_TO_JUDGE ? best.shortest : 0;
	return 0;
}

static int take_line(struct trace_reader *reader, const char *line, size_t length,
		     struct trace_block *block, struct ktlb_error *error)
{
	const struct trace_format *format = reader->format;
	const struct input *input = &reader->input;
	struct fields fields;
	enum line_kind kind;
	u64 address;

	if (!split(line, length, &fields)) {
		reader->closed |= format->last_line && strcasestr(line, format->last_line);
		return 0;
	}
	reader->closed = false;
	kind = format->parse(&fields, &address);
	if (kind == LINE_BAD && input->line <= reader->title_lines &&
	    is_title(line, length, &fields)) {
		stream_notice(&reader->notes, "line %llu is taken as a title", input->line);
		return 0;
	}
	if (kind == LINE_BAD)
		return ktlb_fail(error, EBADMSG, "%s: line %llu, '%.40s', is %s: expected %s",
				 input->name, input->line, line,
				 input->unterminated ? "truncated or corrupt" : "corrupt",
				 format->shape);
	if (input->unterminated && length < reader->shortest_line)
		return ktlb_fail(
			error, EBADMSG,
			"%s: line %llu, '%.40s', looks truncated: remove it, or end it with a newline if it is whole",
			input->name, input->line, line);
	if (kind == LINE_DATA)
		block->pages[block->nr++] = address >> KTLB_PAGE_SHIFT;
	block->instructions += kind == LINE_INSTRUCTION;
	return 0;
}

int text_read(struct trace_reader *reader, struct trace_block *block, struct ktlb_error *error)
{
	const struct trace_format *format = reader->format;
	struct input *input = &reader->input;
	unsigned int slow_lines = 0;

	while (block->nr < BLOCK_PAGES) {
		size_t length;
		char *line;
		int more;

		/* A file that the vector code cannot take should not pay for a try on each line. */
		if (reader->vector && format->read_avx2 && !slow_lines--) {
			u64 before = input->line;

			format->read_avx2(input, block);
			slow_lines = input->line == before ? 32 : 1;
			continue;
		}
		more = input_line(input, &line, &length, error);
		if (!more && format->last_line && !reader->closed)
			stream_notice(&reader->notes,
				      "the trace lacks its closing %s, so it may be cut short",
				      format->last_line);
		if (more <= 0)
			return more;
		more = take_line(reader, line, length, block, error);
		if (more)
			return more;
	}
	return 1;
}
