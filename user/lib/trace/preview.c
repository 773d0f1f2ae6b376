// SPDX-License-Identifier: GPL-2.0
/* Trying a format on the first lines of a file, without consuming them. */
#include "trace/text.h"

#define CACHE_LINE 64
#define MIN_ADDRESSES_TO_JUDGE 16

void trend_add(struct trend *trend, u64 value)
{
	trend->rises += trend->nr && value > trend->last;
	trend->falls += trend->nr && value < trend->last;
	trend->min = trend->nr++ ? ktlb_min(trend->min, value) : value;
	trend->max = ktlb_max(trend->max, value);
	trend->not_all_sizes |= !value || value & (value - 1);
	trend->last = value;
}

bool peek_any(struct peek *peek, struct line *line, bool *is_record)
{
	const struct input *input = peek->input;
	const char *at, *end;

	if (peek->offset >= input_left(input))
		return false;
	at = input->at + peek->offset;
	end = memchr(at, '\n', input->end - at);
	/* The window may end in the middle of a line. */
	if (!end && !input->eof)
		return false;
	peek->terminated = end;
	end = end ? end : input->end;
	peek->offset += end - at + 1;
	peek->number++;
	*is_record = line_split(line, at, input_trimmed_length(at, end));
	return true;
}

bool peek_line(struct peek *peek, struct line *line)
{
	bool is_record = false;

	while (!is_record && peek_any(peek, line, &is_record))
		continue;
	return is_record;
}

static void add_record(struct preview *preview, const struct record *record,
		       const struct line *line)
{
	preview->fitting++;
	preview->marked += record->marked;
	preview->jumps += record->jumps;
	preview->instructions += record->instructions;
	preview->addressless += record->addressless;
	preview->has_threads |= record->has_thread;
	preview->has_time |= record->has_time;
	trend_add(&preview->numbers, record->number);
	for (size_t i = 0; i < record->nr; i++) {
		trend_add(&preview->addresses, record->addresses[i]);
		preview->address_sum += record->addresses[i];
		preview->address_or |= record->addresses[i];
	}
	for (size_t i = 0; i < line->nr && record->nr && !preview->has_large_number; i++)
		preview->has_large_number = field_digits(line->at[i]) > ADDRESS_DIGITS;
}

void preview_format(struct trace_reader *reader, const struct trace_format *format,
		    size_t max_lines, struct preview *preview)
{
	unsigned int given = reader->text->known_radix;
	struct peek peek = { &reader->input };
	struct text *text = reader->text;
	struct line line;
	pid_t pid = 0;

	*preview = (struct preview){ .format = format, .shortest = SIZE_MAX };
	text->radix = given ? given : format->radix;
	text->evidence = &preview->evidence;
	text->started = false;
	while (preview->titles + preview->lines < max_lines && peek_line(&peek, &line)) {
		bool fits;

		if (format == &format_table && peek.number <= text->header_line)
			continue;
		fits = text_parse(text, format, &line);
		preview->lines += text->started;
		preview->titles += !text->started;
		if (!fits)
			continue;
		if (!preview->first_line)
			preview->first_line = peek.number;
		if (peek.terminated)
			preview->shortest = ktlb_min(preview->shortest, line.length);
		preview->process_changes += preview->fitting && text->record.origin.pid != pid;
		pid = text->record.origin.pid;
		add_record(preview, &text->record, &line);
	}
	preview->radix = given ? given : radix_verdict(&preview->evidence, format->radix);
	text->evidence = NULL;
	text->started = false;
	text->last_ip = 0;
}

bool preview_is_line_aligned(const struct preview *preview)
{
	return preview->addresses.nr >= MIN_ADDRESSES_TO_JUDGE &&
	       !(preview->address_or % CACHE_LINE);
}
