// SPDX-License-Identifier: GPL-2.0
/*
 * Compressed input. libarchive reads all but gzip, whose checksum it does not verify, and zstd,
 * whose window it limits to 128 MiB.
 */
#include <archive.h>
#include <zstd_errors.h>

#include "util/unpack.h"

/* 2 GiB, as from zstd --long=31. */
#define MAX_ZSTD_WINDOW_LOG 31

ssize_t unpack_refill(struct unpacker *layer)
{
	ssize_t n = (ssize_t)layer->head;

	layer->head = 0;
	if (!n && layer->outer)
		n = unpack_read(layer->outer, layer->buffer, sizeof(layer->buffer), layer->error);
	else if (!n)
		n = input_read_file(layer->input, layer->buffer, sizeof(layer->buffer),
				    layer->error);
	layer->read_failed |= n < 0;
	if (n > 0) {
		layer->filled = n;
		layer->consumed += n;
	}
	return n;
}

int unpack_damaged(struct unpacker *layer, const char *detail)
{
	if (layer->read_failed)
		return ktlb_error_code(layer->error);
	return ktlb_fail(
		layer->error, EBADMSG,
		"%s is truncated or corrupt near offset %llu of its content (%s): copy or compress it again",
		layer->input->name, layer->produced,
		detail ? detail : "the compressed data is damaged");
}

/* There are no more packed bytes, which is right only between two frames. */
static int ran_out(struct unpacker *layer)
{
	return layer->read_failed || layer->unfinished ? unpack_damaged(layer, "it ends early") : 0;
}

static int gzip_start(struct unpacker *layer)
{
	return inflateInit2(&layer->gzip, 16 + MAX_WBITS) ? ktlb_no_memory(layer->error) : 0;
}

static ssize_t gzip_read(struct unpacker *layer, void *buffer, size_t size)
{
	z_stream *gzip = &layer->gzip;

	gzip->next_out = buffer;
	gzip->avail_out = size;
	while (gzip->avail_out == size) {
		int status;

		if (!gzip->avail_in) {
			ssize_t n = unpack_refill(layer);

			if (n <= 0)
				return ran_out(layer);
			gzip->next_in = layer->buffer;
			gzip->avail_in = n;
		}
		status = inflate(gzip, Z_NO_FLUSH);
		layer->unfinished = status != Z_STREAM_END;
		if (status == Z_STREAM_END)
			status = inflateReset(gzip);
		if (status != Z_OK)
			return unpack_damaged(layer, gzip->msg);
	}
	return (ssize_t)(size - gzip->avail_out);
}

static int zstd_start(struct unpacker *layer)
{
	layer->zstd = ZSTD_createDStream();
	if (!layer->zstd)
		return ktlb_no_memory(layer->error);
	ZSTD_DCtx_setParameter(layer->zstd, ZSTD_d_windowLogMax, MAX_ZSTD_WINDOW_LOG);
	return 0;
}

static int zstd_failed(struct unpacker *layer, size_t status)
{
	if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation)
		return ktlb_no_memory(layer->error);
	if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge)
		return ktlb_fail(
			layer->error, E2BIG,
			"%s needs a zstd window above the limit of 2 GiB: compress it again with --long=%d or less",
			layer->input->name, MAX_ZSTD_WINDOW_LOG);
	return unpack_damaged(layer, ZSTD_getErrorName(status));
}

/* libzstd keeps a frame's last byte unconsumed until it has given all of the frame's content. */
static ssize_t zstd_read(struct unpacker *layer, void *buffer, size_t size)
{
	ZSTD_inBuffer *in = &layer->zstd_input;
	ZSTD_outBuffer out = { buffer, size };

	while (!out.pos) {
		size_t status;

		if (in->pos == in->size) {
			ssize_t n = unpack_refill(layer);

			if (n <= 0)
				return ran_out(layer);
			*in = (ZSTD_inBuffer){ layer->buffer, n };
		}
		status = ZSTD_decompressStream(layer->zstd, &out, in);
		if (ZSTD_isError(status))
			return zstd_failed(layer, status);
		layer->unfinished = status;
	}
	return (ssize_t)out.pos;
}

ssize_t unpack_read(struct unpacker *layer, void *buffer, size_t size, struct ktlb_error *error)
{
	ssize_t n;

	layer->error = error;
	n = layer->packing->read(layer, buffer, size);
	layer->produced += n > 0 ? n : 0;
	return n;
}

#define LIBARCHIVE(kind) archive_start, archive_read, archive_read_support_##kind

static const struct packing packings[] = {
	{ "\x1f\x8b\x08", 3, 0, gzip_start, gzip_read },
	{ "\x28\xb5\x2f\xfd", 4, 0, zstd_start, zstd_read },
	{ "\x50\x2a\x4d\x18", 4, 0, zstd_start, zstd_read }, /* pzstd's skippable frame */
	{ "\3757zXZ\0", 6, 0, LIBARCHIVE(filter_xz) },
	{ "\x04\x22\x4d\x18", 4, 0, LIBARCHIVE(filter_lz4) },
	{ "\x02\x21\x4c\x18", 4, 0, LIBARCHIVE(filter_lz4) }, /* the legacy format of lz4 -l */
	{ "PK\3\4", 4, 0, LIBARCHIVE(format_zip_streamable), .has_members = true },
	{ "ustar\0", 6, 257, LIBARCHIVE(format_tar), .has_members = true },
	{ "ustar  \0", 8, 257, LIBARCHIVE(format_tar), .has_members = true }, /* GNU's */
	{ "BZh", 3, 0, LIBARCHIVE(filter_bzip2) },
};

static const struct packing *find_packing(const char *head, size_t size)
{
	for (const struct packing *p = packings; p < packings + ARRAY_SIZE(packings); p++) {
		if (size >= p->offset + p->length && !memcmp(head + p->offset, p->magic, p->length))
			return p;
	}
	return NULL;
}

int unpack_push(struct input *input, struct ktlb_error *error)
{
	const struct packing *packing = find_packing(input->at, input_left(input));
	struct unpacker *layer = input->unpacker;
	unsigned int depth = 0;
	int err;

	if (!packing || (input->options.members == INPUT_PACKED_MEMBERS && layer &&
			 layer->packing->has_members))
		return 0;
	for (; layer; layer = layer->outer)
		depth++;
	if (depth == INPUT_MAX_LAYERS)
		return ktlb_fail(
			error, E2BIG,
			"%s has more than %d layers of compression and archives: unpack it first",
			input->name, INPUT_MAX_LAYERS);
	layer = ktlb_zalloc(sizeof(*layer), error);
	if (!layer)
		return -ENOMEM;
	layer->packing = packing;
	layer->input = input;
	layer->outer = input->unpacker;
	layer->error = error;
	layer->head = input_left(input);
	memcpy(layer->buffer, input->at, layer->head);
	input->unpacker = layer;
	err = packing->start(layer);
	return err ? err : 1;
}

void unpack_pop(struct input *input)
{
	struct unpacker *layer = input->unpacker;

	input->unpacker = layer->outer;
	archive_read_free(layer->archive);
	ZSTD_freeDStream(layer->zstd);
	inflateEnd(&layer->gzip);
	free(layer);
}
