// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/input.h"
#include "util/unpack.h"

static ssize_t read_unpacked(struct input *input, void *buffer, size_t size,
			     struct ktlb_error *error)
{
	return input->unpacker ? unpack_read(input->unpacker, buffer, size, error) :
				 input_read_file(input, buffer, size, error);
}

static ssize_t read_decoded(struct input *input, char *buffer, size_t size,
			    struct ktlb_error *error)
{
	for (char *out = buffer;;) {
		char *in = input->undecoded;
		bool invalid = iconv(input->decoder, &in, &input->nr_undecoded, &out, &size) ==
				       (size_t)-1 &&
			       errno == EILSEQ;
		ssize_t n = 0;

		memmove(input->undecoded, in, input->nr_undecoded);
		if (out > buffer)
			return out - buffer;
		if (!invalid)
			n = read_unpacked(input, input->undecoded + input->nr_undecoded,
					  INPUT_WINDOW - input->nr_undecoded, error);
		if (n < 0 || (!n && !input->nr_undecoded))
			return n;
		if (!n)
			return ktlb_fail(
				error, EILSEQ,
				"%s: broken UTF-16 or UTF-32 at offset %llu of the text: save it again as UTF-8",
				input->name, input->delivered);
		input->nr_undecoded += n;
	}
}

static void replace_cr(char *at, const char *end)
{
	while ((at = memchr(at, '\r', end - at)))
		*at = '\n';
}

int input_fill(struct input *input, struct ktlb_error *error)
{
	char *start = input->window + INPUT_SLACK, *limit = start + INPUT_WINDOW;

	input->end = (char *)memmove(start, input->at, input_left(input)) + input_left(input);
	input->at = start;
	/* A decoder needs room for a whole character. */
	while (!input->eof && limit - input->end >= 4) {
		ssize_t n = input->transcoding ?
				    read_decoded(input, input->end, limit - input->end, error) :
				    read_unpacked(input, input->end, limit - input->end, error);

		if (n < 0)
			return (int)n;
		if (input->cr_lines)
			replace_cr(input->end, input->end + n);
		input->end += n;
		input->delivered += n;
		input->eof = !n;
	}
	return 0;
}

static int restart(struct input *input, struct ktlb_error *error)
{
	input->at = input->end;
	input->delivered = 0;
	input->eof = false;
	return input_fill(input, error);
}

static void stop_decoding(struct input *input)
{
	if (input->transcoding)
		iconv_close(input->decoder);
	free(input->undecoded);
	input->undecoded = NULL;
	input->transcoding = input->cr_lines = false;
}

static int name_member(struct input *input, struct ktlb_error *error)
{
	const char *member = archive_member_name(input);
	char *name;

	if (!member)
		return 0;
	if (asprintf(&name, "%s(%s)", input->path, member) < 0)
		return ktlb_no_memory(error);
	free(input->name);
	input->name = name;
	return 0;
}

/* Fills the window from the start of the file or member, through as many layers as it has. */
static int start_content(struct input *input, struct ktlb_error *error)
{
	int more;

	do {
		more = name_member(input, error);
		if (!more)
			more = restart(input, error);
		if (!more)
			more = unpack_push(input, error);
	} while (more > 0);
	return more;
}

int input_next_member(struct input *input, struct ktlb_error *error)
{
	int more;

	stop_decoding(input);
	input->line = 0;
	while ((more = archive_next_member(input, error)) > 0) {
		int err = start_content(input, error);

		if (err || input_left(input))
			return err ? err : 1;
	}
	return more;
}

static int open_file(struct input *input, const char *path, struct ktlb_error *error)
{
	struct stat status;

	input->fd = strcmp(path, "-") != 0 ? open(path, O_RDONLY | O_CLOEXEC) :
					     fcntl(0, F_DUPFD_CLOEXEC, 0);
	if (input->fd < 0)
		return ktlb_fail(error, errno, "cannot open %s: %m: %s", path,
				 errno == EMFILE ? "raise ulimit -n" : "check the path");
	if (!fstat(input->fd, &status) && S_ISREG(status.st_mode))
		input->file_bytes = status.st_size;
	else
		fcntl(input->fd, F_SETPIPE_SZ, 1 << 20);
	return 0;
}

int input_open_with(struct input *input, const char *path, const struct input_options *options,
		    struct ktlb_error *error)
{
	const char *name = strcmp(path, "-") != 0 ? path : "standard input";
	int err;

	*input = (struct input){
		.name = strdup(name),
		.path = strdup(name),
		.fd = -1,
		.options = *options,
		.file_bytes = options->size,
	};
	input->at = input->end = input->window = calloc(1, INPUT_WINDOW + 2 * INPUT_SLACK);
	if (!input->name || !input->path || !input->window)
		return ktlb_no_memory(error);
	err = options->size ? 0 : open_file(input, path, error);
	if (!err)
		err = start_content(input, error);
	if (err || input_left(input))
		return err;
	err = input_next_member(input, error);
	if (!err)
		return ktlb_fail(error, ENODATA,
				 "%s is empty (it ends at offset 0): check what wrote it",
				 input->name);
	return err < 0 ? err : 0;
}

int input_open(struct input *input, const char *path, struct ktlb_error *error)
{
	return input_open_with(input, path, &(struct input_options){ INPUT_ONE_MEMBER }, error);
}

void input_close(struct input *input)
{
	stop_decoding(input);
	while (input->unpacker)
		unpack_pop(input);
	if (input->fd >= 0)
		close(input->fd);
	free(input->window);
	free(input->path);
	free(input->name);
}

void input_move(struct input *to, struct input *from)
{
	*to = *from;
	*from = (struct input){ .fd = -1 };
	for (struct unpacker *layer = to->unpacker; layer; layer = layer->outer)
		layer->input = to;
}

/* Whether the text begins with ASCII in 16-bit units, whose low bytes are at @low. */
static bool looks_utf16(const u8 *text, size_t size, size_t low)
{
	size = ktlb_min(size, 32) & ~1UL;
	for (size_t i = 0; i < size; i += 2) {
		if (!text[i + low] || text[i + low] > 127 || text[i + !low])
			return false;
	}
	return size >= 4;
}

static const char *wide_encoding(const u8 *text, size_t size)
{
	if (size >= 4 && !memcmp(text, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (size >= 4 && !memcmp(text, "\0\0\xfe\xff", 4))
		return "UTF-32BE";
	if ((size >= 2 && !memcmp(text, "\xff\xfe", 2)) || looks_utf16(text, size, 0))
		return "UTF-16LE";
	if ((size >= 2 && !memcmp(text, "\xfe\xff", 2)) || looks_utf16(text, size, 1))
		return "UTF-16BE";
	return NULL;
}

static int start_decoding(struct input *input, const char *encoding, struct ktlb_error *error)
{
	input->undecoded = malloc(INPUT_WINDOW);
	if (!input->undecoded)
		return ktlb_no_memory(error);
	input->decoder = iconv_open("UTF-8", encoding);
	if ((intptr_t)input->decoder == -1)
		return ktlb_fail(error, ENOTSUP, "%s is in %s, which iconv lacks: save it as UTF-8",
				 input->name, encoding);
	input->transcoding = true;
	input->nr_undecoded = input_left(input);
	memcpy(input->undecoded, input->at, input->nr_undecoded);
	return restart(input, error);
}

int input_as_text(struct input *input, struct ktlb_error *error)
{
	const char *encoding = wide_encoding((u8 *)input->at, input_left(input));
	int err = encoding ? start_decoding(input, encoding, error) : 0;

	if (err)
		return err;
	while (input_left(input) >= 3 && !memcmp(input->at, "\xef\xbb\xbf", 3))
		input->at += 3;
	input->cr_lines = !memchr(input->at, '\n', input_left(input));
	if (input->cr_lines)
		replace_cr(input->at, input->end);
	return 0;
}

int input_line(struct input *input, char **line, size_t *length, struct ktlb_error *error)
{
	char *end = memchr(input->at, '\n', input_left(input));

	if (!end && !input->eof) {
		int err = input_fill(input, error);

		if (err)
			return err;
		end = memchr(input->at, '\n', input_left(input));
	}
	if (!input_left(input))
		return 0;
	input->line++;
	input->unterminated = !end;
	end = end ? end : input->end;
	if (end - input->at > INPUT_MAX_LINE)
		return ktlb_fail(
			error, E2BIG,
			"%s: line %llu is longer than %d bytes: check that this is the right file",
			input->name, input->line, INPUT_MAX_LINE);
	*line = input->at;
	input->at = end + !input->unterminated;
	*length = input_trimmed_length(*line, end);
	(*line)[*length] = 0;
	return 1;
}

bool text_is_comment(const char *text, size_t length)
{
	static const char *const faults[] = { "#DIV/0!", "#N/A",  "#NAME?", "#NULL!",
					      "#NUM!",	 "#REF!", "#VALUE!" };

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		if (length == strlen(faults[i]) && !memcmp(text, faults[i], length))
			return false;
	}
	return length && *text == '#';
}
