// SPDX-License-Identifier: GPL-2.0
/* Choosing the format of one file, and the notices that several formats give. */
#include <stdarg.h>
#include <stdio.h>

#include "trace/text.h"

void reader_notice(struct trace_reader *reader, const char *format, ...)
{
	char sentence[sizeof(reader->notes->notice)];
	va_list args;

	va_start(args, format);
	vsnprintf(sentence, sizeof(sentence), format, args);
	va_end(args);
	if (!strstr(reader->notes->notice, sentence))
		stream_notice(reader->notes, "%s", sentence);
}

void reader_filtered(struct trace_reader *reader, const char *why)
{
	reader->notes->filtered = true;
	reader_notice(
		reader,
		"%s, so it is taken as filtered by a cache: a real TLB also sees the accesses that hit the cache",
		why);
}

/* Text has no control bytes but its blanks, and in UTF-16 or UTF-32 no whole zero character. */
static bool is_binary(const u8 *data, size_t size)
{
	for (size_t i = 0; i + 4 <= ktlb_min(size, 64); i += 4) {
		if (!memcmp(data + i, "\0\0\0\0", 4))
			return true;
	}
	return format_drmemtrace.fits(data, size);
}

static const struct trace_format *binary_format(const u8 *data, size_t size)
{
	for (const struct trace_format *const *format = trace_formats; *format; format++) {
		if ((*format)->fits && (*format)->fits(data, size))
			return *format;
	}
	return NULL;
}

static int unknown_binary(const struct input *input, struct ktlb_error *error)
{
	size_t record = champsim_guess_record((const u8 *)input->at, input_left(input));

	if (record)
		return ktlb_fail(
			error, EBADMSG,
			"%s: the record layout is unknown: an instruction seems to start at offset %zu, but ChampSim's records have 64 bytes, or 96 for CloudSuite: trace again with the standard tracer",
			input->name, record);
	return ktlb_fail(
		error, EBADMSG,
		"%s: the binary data at offset 0 is in no known trace format: check the file, or name the format with --trace-format",
		input->name);
}

/* Sets reader->format to what the content says, or to @forced. */
static int start_binary(struct trace_reader *reader, const struct trace_format *forced,
			struct ktlb_error *error)
{
	const struct input *input = &reader->input;
	const struct trace_format *found = binary_format((const u8 *)input->at, input_left(input));

	if (!found && !forced)
		return unknown_binary(input, error);
	reader->format = forced ? forced : found;
	reader->overruled |= reader->format != found;
	if (reader->options->columns || reader->options->radix)
		return ktlb_fail(
			error, EINVAL,
			"%s is a binary %s trace, and --columns and --radix are for text: drop them",
			input->name, reader->format->name);
	return reader->format->start ? reader->format->start(reader, NULL, error) : 0;
}

int reader_start(struct trace_reader *reader, struct ktlb_error *error)
{
	const char *name = reader->options->format;
	const struct trace_format *forced = name ? format_named(name, error) : NULL;
	struct input *input = &reader->input;
	int err;

	free(reader->text);
	memset(&reader->format, 0, sizeof(*reader) - offsetof(struct trace_reader, format));
	if (name && !forced)
		return -EINVAL;
	err = refuse_foreign(input, error);
	if (err)
		return err;
	if (forced ? !forced->parse : is_binary((const u8 *)input->at, input_left(input)))
		return start_binary(reader, forced, error);
	reader->text = ktlb_zalloc(sizeof(*reader->text), error);
	if (!reader->text)
		return -ENOMEM;
	err = input_as_text(input, error);
	return err ? err : text_start(reader, forced, error);
}

void reader_close(struct trace_reader *reader)
{
	input_close(&reader->input);
	free(reader->text);
}
