// SPDX-License-Identifier: GPL-2.0
/* The table of trace formats, and telling them apart. */
#include <stdio.h>
#include <strings.h>

#include "trace/format.h"

const struct trace_format *const trace_formats[] = {
	&format_lackey,	  &format_dinero,     &format_pinatrace,
	&format_perf_mem, &format_addr,	      &format_drmemtrace,
	&format_champsim, &format_cloudsuite, NULL,
};

const char *ktlb_trace_format(size_t index)
{
	return index + 1 < ARRAY_SIZE(trace_formats) ? trace_formats[index]->name : NULL;
}

static int format_named(struct trace_reader *reader, const char *name, struct ktlb_error *error)
{
	char known[256] = "";

	for (const struct trace_format *const *format = trace_formats; *format; format++) {
		size_t used = strlen(known);

		if (!strcasecmp(name, (*format)->name)) {
			reader->format = *format;
			return 0;
		}
		snprintf(known + used, sizeof(known) - used, "%s%s", used ? ", " : "",
			 (*format)->name);
	}
	return ktlb_fail(error, EINVAL, "unknown trace format '%s': choose from %s", name, known);
}

/* Text has no control bytes but its blanks, and in UTF-16 or UTF-32 no whole zero character. */
static bool is_binary(const u8 *data, size_t size)
{
	size = ktlb_min(size, 64);
	for (size_t i = 0; i + 4 <= size; i += 4) {
		if (!memcmp(data + i, "\0\0\0\0", 4))
			return true;
	}
	return false;
}

static int sniff_binary(struct trace_reader *reader, struct ktlb_error *error)
{
	const struct input *input = &reader->input;
	const u8 *data = (const u8 *)input->at;
	size_t record;

	for (const struct trace_format *const *format = trace_formats; *format; format++) {
		if ((*format)->fits && (*format)->fits(data, input_left(input))) {
			reader->format = *format;
			return 0;
		}
	}
	record = champsim_guess_record(data, input_left(input));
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

int format_choose(struct trace_reader *reader, const char *name, struct ktlb_error *error)
{
	struct input *input = &reader->input;
	int err = name ? format_named(reader, name, error) : 0;

	if (err || (name && !reader->format->parse))
		return err;
	if (!name && (is_binary((u8 *)input->at, input_left(input)) ||
		      format_drmemtrace.fits((u8 *)input->at, input_left(input))))
		return sniff_binary(reader, error);
	err = input_as_text(input, error);
	return err ? err : text_sniff(reader, error);
}
