// SPDX-License-Identifier: GPL-2.0
/* Compressed input. libarchive reads all but gzip, whose checksum it does not verify. */
#include <archive.h>
#include <archive_entry.h>
#include <zlib.h>

#include "util/input.h"

struct unpacker {
	struct input *input;
	struct ktlb_error *error; /* of the call under way */
	bool read_failed;
	u64 produced;

	struct archive *archive;
	unsigned int members;
	bool chunked, in_member, done;

	z_stream gzip;

	size_t head; /* bytes of the buffer that are still to be handed over */
	u8 buffer[INPUT_WINDOW];
};

static ssize_t refill(struct unpacker *unpacker)
{
	ssize_t n = (ssize_t)unpacker->head;

	unpacker->head = 0;
	if (!n)
		n = input_read_file(unpacker->input, unpacker->buffer, sizeof(unpacker->buffer),
				    unpacker->error);
	unpacker->read_failed |= n < 0;
	return n;
}

static int damaged(struct unpacker *unpacker, const char *detail)
{
	if (unpacker->read_failed)
		return ktlb_error_code(unpacker->error);
	return ktlb_fail(
		unpacker->error, EBADMSG,
		"%s is truncated or corrupt near offset %llu of its content (%s): copy or compress it again",
		unpacker->input->name, unpacker->produced,
		detail ? detail : "the compressed data is damaged");
}

static ssize_t gzip_read(struct unpacker *unpacker, void *buffer, size_t size)
{
	z_stream *gzip = &unpacker->gzip;

	gzip->next_out = buffer;
	gzip->avail_out = size;
	while (gzip->avail_out == size) {
		int status;

		if (!gzip->avail_in) {
			ssize_t n = refill(unpacker);

			if (n <= 0)
				return n || unpacker->in_member ?
					       damaged(unpacker, "it ends early") :
					       0;
			gzip->next_in = unpacker->buffer;
			gzip->avail_in = n;
		}
		status = inflate(gzip, Z_NO_FLUSH);
		unpacker->in_member = status != Z_STREAM_END;
		if (status == Z_STREAM_END)
			status = inflateReset(gzip);
		if (status != Z_OK)
			return damaged(unpacker, gzip->msg);
	}
	return (ssize_t)(size - gzip->avail_out);
}

static la_ssize_t archive_refill(struct archive *archive, void *context, const void **buffer)
{
	struct unpacker *unpacker = context;

	*buffer = unpacker->buffer;
	return refill(unpacker);
}

/* A zip holds one file, or DynamoRIO's chunk.NNNN, which are read as one. */
static int next_member(struct unpacker *unpacker)
{
	struct archive_entry *entry;
	int status = archive_read_next_header(unpacker->archive, &entry);
	const char *name;
	bool chunk;

	unpacker->done = status == ARCHIVE_EOF;
	if (unpacker->done)
		return 0;
	if (status < ARCHIVE_WARN)
		return damaged(unpacker, archive_error_string(unpacker->archive));
	name = archive_entry_pathname(entry) ? archive_entry_pathname(entry) : "";
	if (archive_entry_filetype(entry) != AE_IFREG || !strncmp(name, "__MACOSX/", 9))
		return 0;
	chunk = !strncmp(name, "chunk.", 6);
	if (unpacker->members && !(chunk && unpacker->chunked))
		return ktlb_fail(unpacker->error, EINVAL,
				 "%s holds several files: unpack it and name one",
				 unpacker->input->name);
	if (chunk && strtoul(name + 6, NULL, 10) != unpacker->members)
		return damaged(unpacker, "a chunk is missing or out of order");
	unpacker->members++;
	unpacker->chunked = chunk;
	unpacker->in_member = true;
	return 0;
}

static ssize_t archive_read(struct unpacker *unpacker, void *buffer, size_t size)
{
	while (!unpacker->done) {
		ssize_t n;

		if (!unpacker->in_member) {
			n = next_member(unpacker);
		} else {
			n = archive_read_data(unpacker->archive, buffer, size);
			unpacker->in_member = n > 0;
			if (n < 0)
				return damaged(unpacker, archive_error_string(unpacker->archive));
		}
		if (n)
			return n;
	}
	return 0;
}

ssize_t unpack_read(struct unpacker *unpacker, void *buffer, size_t size, struct ktlb_error *error)
{
	ssize_t n;

	unpacker->error = error;
	n = unpacker->archive ? archive_read(unpacker, buffer, size) :
				gzip_read(unpacker, buffer, size);
	unpacker->produced += n > 0 ? n : 0;
	return n;
}

static int archive_start(struct unpacker *unpacker, int (*support)(struct archive *))
{
	struct archive *archive = archive_read_new();

	unpacker->archive = archive;
	if (!archive)
		return ktlb_no_memory(unpacker->error);
	support(archive);
	if (support != archive_read_support_format_zip_streamable) {
		archive_read_support_format_raw(archive);
		archive_read_support_format_empty(archive);
	}
	if (archive_read_open(archive, unpacker, NULL, archive_refill, NULL) != ARCHIVE_OK)
		return damaged(unpacker, archive_error_string(archive));
	return 0;
}

static const struct packing {
	const char *magic;
	size_t length;
	int (*support)(struct archive *archive);
} packings[] = {
	{ "\x1f\x8b\x08", 3, NULL },
	{ "\3757zXZ\0", 6, archive_read_support_filter_xz },
	{ "BZh", 3, archive_read_support_filter_bzip2 },
	{ "\x28\xb5\x2f\xfd", 4, archive_read_support_filter_zstd },
	{ "\x50\x2a\x4d\x18", 4, archive_read_support_filter_zstd },
	{ "PK\3\4", 4, archive_read_support_format_zip_streamable },
};

int unpack_open(struct input *input, const char *head, size_t size, struct ktlb_error *error)
{
	for (const struct packing *p = packings; p < packings + ARRAY_SIZE(packings); p++) {
		struct unpacker *unpacker;

		if (size < p->length || memcmp(head, p->magic, p->length) != 0)
			continue;
		unpacker = input->unpacker = ktlb_zalloc(sizeof(*unpacker), error);
		if (!unpacker)
			return -ENOMEM;
		unpacker->input = input;
		unpacker->error = error;
		unpacker->head = size;
		memcpy(unpacker->buffer, head, size);
		if (p->support)
			return archive_start(unpacker, p->support);
		return inflateInit2(&unpacker->gzip, 16 + MAX_WBITS) ? ktlb_no_memory(error) : 0;
	}
	return 0;
}

void unpack_move(struct unpacker *unpacker, struct input *to)
{
	unpacker->input = to;
}

void unpack_close(struct unpacker *unpacker)
{
	if (!unpacker)
		return;
	if (unpacker->archive)
		archive_read_free(unpacker->archive);
	else
		inflateEnd(&unpacker->gzip);
	free(unpacker);
}
