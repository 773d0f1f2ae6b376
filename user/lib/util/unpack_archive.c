// SPDX-License-Identifier: GPL-2.0
/*
 * The layers that libarchive reads. To it, a compressed file is an archive of one member.
 * DynamoRIO cuts a trace into members named chunk.0000, chunk.0001 and so on: those are one member.
 */
#include <archive.h>
#include <archive_entry.h>
#include <ctype.h>
#include <stdio.h>

#include "util/input.h"
#include "util/unpack.h"

#define ZIP_MEMBER_MAGIC 0x504b0304
#define ZIP_END_MAGIC 0x504b0506

static la_ssize_t refill(struct archive *archive, void *context, const void **buffer)
{
	struct unpacker *layer = context;

	*buffer = layer->buffer;
	return unpack_refill(layer);
}

static int damaged(struct unpacker *layer)
{
	return unpack_damaged(layer, archive_error_string(layer->archive));
}

static int several_members(const struct input *input, struct ktlb_error *error)
{
	return ktlb_fail(error, EINVAL, "%s holds several files: unpack it and name one",
			 input->path);
}

/* libarchive stops at a zip's directory, and would not notice another zip after it. */
static int check_zip_end(struct unpacker *layer)
{
	u64 unread = layer->consumed - archive_filter_bytes(layer->archive, 0);
	size_t at = layer->filled - ktlb_min(unread, layer->filled);
	ssize_t n = (ssize_t)layer->filled;
	bool ended = false;
	u32 last = 0;

	for (; n > 0; n = unpack_refill(layer), at = 0) {
		while (at < (size_t)n) {
			last = last << 8 | layer->buffer[at++];
			ended |= last == ZIP_END_MAGIC;
			if (ended && last == ZIP_MEMBER_MAGIC)
				return ktlb_fail(
					layer->error, EBADMSG,
					"%s is several zips joined end to end: name each as a file of its own",
					layer->input->path);
		}
	}
	return (int)n;
}

static bool is_wanted(const struct unpacker *layer, struct archive_entry *entry, const char *path)
{
	const struct input_options *options = &layer->input->options;
	const char *name = basename(path);

	if (!layer->packing->has_members)
		return true;
	/* macOS adds a member for each file's attributes. */
	if (archive_entry_filetype(entry) == AE_IFDIR || !strncmp(path, "__MACOSX/", 9) ||
	    !strncmp(name, "._", 2))
		return false;
	return !options->skip || !options->skip(options->context, path);
}

/* Returns -1 unless @path is a chunk's. */
static long chunk_number(const char *path)
{
	const char *name = basename(path);
	char *end;
	long number;

	if (strncmp(name, "chunk.", 6) != 0 || !isdigit((u8)name[6]))
		return -1;
	number = strtol(name + 6, &end, 10);
	return *end ? -1 : number;
}

/* Finds the current member's next chunk, or the next member, or the end. */
static int advance(struct unpacker *layer)
{
	struct archive_entry *entry;
	const char *path;
	long chunk;

	layer->unfinished = false;
	do {
		int status = archive_read_next_header(layer->archive, &entry);

		if (status == ARCHIVE_EOF && !layer->read_failed)
			return archive_format(layer->archive) == ARCHIVE_FORMAT_ZIP ?
				       check_zip_end(layer) :
				       0;
		if (status != ARCHIVE_OK && status != ARCHIVE_WARN)
			return damaged(layer);
		path = archive_entry_pathname(entry) ? archive_entry_pathname(entry) : "";
	} while (!is_wanted(layer, entry, path));

	if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry))
		return ktlb_fail(
			layer->error, EINVAL,
			"%s: its member %s is a link or a special file: unpack the archive first",
			layer->input->path, path);
	chunk = chunk_number(path);
	if (chunk > 0 && (unsigned long)chunk != layer->nr_chunks)
		return unpack_damaged(layer, "a chunk is missing or out of order");
	layer->nr_chunks = chunk + 1;
	if (chunk <= 0 && layer->nr_members++) {
		if (layer->input->options.members == INPUT_ONE_MEMBER)
			return several_members(layer->input, layer->error);
		layer->member_waiting = true;
	}
	layer->unfinished = !layer->member_waiting;
	snprintf(layer->member, sizeof(layer->member), "%s", path);
	return 0;
}

int archive_start(struct unpacker *layer)
{
	struct archive *archive = archive_read_new();

	layer->archive = archive;
	if (!archive)
		return ktlb_no_memory(layer->error);
	layer->packing->support(archive);
	if (!layer->packing->has_members) {
		archive_read_support_format_raw(archive);
		archive_read_support_format_empty(archive);
	} else if (layer->packing->support == archive_read_support_format_tar) {
		archive_read_set_format_option(archive, "tar", "read_concatenated_archives", "1");
	}
	if (archive_read_open(archive, layer, NULL, refill, NULL) != ARCHIVE_OK)
		return damaged(layer);
	/* Otherwise the packed bytes would be passed on as they are, and unpacked again. */
	if (!layer->packing->has_members && archive_filter_count(archive) < 2)
		return unpack_damaged(layer, "its header is damaged");
	return advance(layer);
}

ssize_t archive_read(struct unpacker *layer, void *buffer, size_t size)
{
	while (layer->unfinished) {
		ssize_t n = archive_read_data(layer->archive, buffer, size);

		if (n < 0)
			return damaged(layer);
		if (!n)
			n = advance(layer);
		if (n)
			return n;
	}
	return 0;
}

const char *archive_member_name(const struct input *input)
{
	const struct unpacker *layer = input->unpacker;

	if (!layer || !layer->packing->has_members || !layer->nr_members || layer->nr_chunks)
		return NULL;
	return layer->member;
}

int archive_next_member(struct input *input, struct ktlb_error *error)
{
	for (; input->unpacker; unpack_pop(input)) {
		struct unpacker *layer = input->unpacker;

		layer->error = error;
		while (layer->packing->has_members && layer->unfinished) {
			int err = advance(layer);

			if (err)
				return err;
		}
		if (layer->member_waiting) {
			layer->member_waiting = false;
			layer->unfinished = true;
			layer->produced = 0;
			return 1;
		}
	}
	return 0;
}

int input_expect_one_member(struct input *input, struct ktlb_error *error)
{
	input->options.members = INPUT_ONE_MEMBER;
	input->options.skip = NULL;
	for (const struct unpacker *layer = input->unpacker; layer; layer = layer->outer) {
		if (layer->member_waiting)
			return several_members(input, error);
	}
	return 0;
}

bool input_may_have_members(const struct input *input)
{
	const struct unpacker *outermost = NULL;

	for (const struct unpacker *layer = input->unpacker; layer; layer = layer->outer) {
		if (layer->packing->has_members)
			outermost = layer;
	}
	return outermost &&
	       (outermost->member_waiting || (outermost->unfinished && !outermost->nr_chunks));
}
