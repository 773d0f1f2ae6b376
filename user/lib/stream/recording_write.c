// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>
#include <zstd.h>

#include "stream/recording.h"

/* A block is written once it is this big or this old, which bounds what a kill loses. */
#define FLUSH_BYTES (1 << 20)
#define FLUSH_MS 500
#define MAX_VARINT 10
#define MAX_ITEM_BYTES (5 * MAX_VARINT)
/* A record's length is padded to this, so that it can be filled in after the fields. */
#define LENGTH_BYTES 4
/* VMAs past this many bytes of one record lose their names, so that the record fits in a block. */
#define MAX_NAMES_BYTES (8 << 20)

struct ktlb_recorder {
	int fd;
	const struct ktlb_stream_info *info;
	size_t info_size;
	ZSTD_CCtx *zstd;
	u8 *raw, *packed;
	size_t nr, capacity, packed_capacity;
	size_t fields_at; /* of the record being written */
	u64 flushed_ms;
};

static int write_all(int fd, const void *data, size_t size, struct ktlb_error *error)
{
	for (size_t done = 0; done < size;) {
		ssize_t n = TEMP_FAILURE_RETRY(write(fd, (const char *)data + done, size - done));

		if (n < 0)
			return ktlb_fail(
				error, errno,
				"cannot write the recording: %m: free some space, or write it elsewhere");
		done += n;
	}
	return 0;
}

static int flush(struct ktlb_recorder *recorder, struct ktlb_error *error)
{
	size_t room = ZSTD_compressBound(recorder->nr), bytes;
	struct block_header header;

	if (ktlb_reserve(recorder->packed, recorder->packed_capacity, sizeof(header) + room))
		return ktlb_no_memory(error);
	bytes = ZSTD_compress2(recorder->zstd, recorder->packed + sizeof(header), room,
			       recorder->raw, recorder->nr);
	if (ZSTD_isError(bytes))
		return ktlb_no_memory(error);
	header = (struct block_header){ bytes, block_check(bytes) };
	memcpy(recorder->packed, &header, sizeof(header));
	recorder->nr = 0;
	recorder->flushed_ms = ktlb_now_ms();
	return write_all(recorder->fd, recorder->packed, sizeof(header) + bytes, error);
}

static inline u8 *put(u8 *at, u64 value)
{
	for (; value > 127; value >>= 7)
		*at++ = value | 128;
	*at = value;
	return at + 1;
}

static inline u8 *put_delta(u8 *at, u64 value, u64 last)
{
	return put(at, (value - last) << 1 ^ -((value - last) >> 63));
}

static u8 *put_text(u8 *at, const char *text, size_t max_length)
{
	size_t length = text ? strnlen(text, max_length) : 0;

	at = put(at, length);
	return length ? mempcpy(at, text, length) : at;
}

/* Returns where the record's fields go, or NULL. There is room for @bytes and any fixed fields. */
static u8 *begin(struct ktlb_recorder *recorder, enum record_type type, size_t bytes)
{
	size_t room = sizeof(*recorder->info) + RECORDING_MAX_NAME + bytes;
	u8 *at;

	if (ktlb_reserve(recorder->raw, recorder->capacity, recorder->nr + room))
		return NULL;
	at = put(recorder->raw + recorder->nr, type) + LENGTH_BYTES;
	recorder->fields_at = at - recorder->raw;
	return at;
}

static u8 *begin_event(struct ktlb_recorder *recorder, enum record_type type,
		       const struct ktlb_stream_event *event, size_t bytes)
{
	u8 *at = begin(recorder, type, bytes);

	return at ? put(put(put(at, event->pid), event->tid), event->time_ns) : NULL;
}

static int end(struct ktlb_recorder *recorder, const u8 *at, bool now, struct ktlb_error *error)
{
	u8 *length = recorder->raw + recorder->fields_at - LENGTH_BYTES;

	recorder->nr = at - recorder->raw;
	for (int i = 0; i < LENGTH_BYTES; i++)
		length[i] = ((recorder->nr - recorder->fields_at) >> 7 * i & 127) |
			    (i < LENGTH_BYTES - 1 ? 128 : 0);
	if (now || recorder->nr >= FLUSH_BYTES || ktlb_now_ms() - recorder->flushed_ms >= FLUSH_MS)
		return flush(recorder, error);
	return 0;
}

static u8 *put_deltas(u8 *at, const uint64_t *values, size_t nr)
{
	for (size_t i = 0; i < nr; i++)
		at = put_delta(at, values[i], i ? values[i - 1] : 0);
	return at;
}

static u8 *put_accesses(u8 *at, const struct ktlb_stream_event *event, size_t first, size_t nr)
{
	at = put(at, nr);
	at = put(at, (event->weights ? ACCESSES_WEIGHTS : 0) | (event->ips ? ACCESSES_IPS : 0) |
			     (event->timed ? ACCESSES_TIMED : 0) |
			     (event->burst ? ACCESSES_BURST : 0));
	at = put(at, first + nr == event->nr ? event->instructions : 0);
	if (event->burst)
		at = put(at, ktlb_min(event->nr_warming - ktlb_min(event->nr_warming, first), nr));
	if (nr)
		at = put_deltas(at, event->pages + first, nr);
	for (size_t i = 0; event->weights && i < nr; i++)
		at = put(at, event->weights[first + i]);
	return event->ips ? put_deltas(at, event->ips + first, nr) : at;
}

static u8 *put_mapping(u8 *at, const struct ktlb_stream_event *event, size_t first, size_t nr)
{
	u64 vpn = first ? event->extents[first].vpn : event->range.start, pfn = 0;

	at = put(at, nr);
	at = put(at, vpn);
	at = put(at, first + nr < event->nr ? event->extents[first + nr].vpn : event->range.end);
	for (size_t i = first; i < first + nr; i++) {
		const struct ktlb_extent *e = &event->extents[i];

		at = put(at, e->vpn - vpn);
		at = put_delta(at, e->pfn, pfn);
		at = put(at, e->pages);
		at = put(at, e->leaf << 3 | e->perms);
		vpn = ktlb_extent_end(e);
		pfn = e->pfn;
	}
	return at;
}

/* Accesses and mappings take as many records as they need. */
static int write_list(struct ktlb_recorder *recorder, const struct ktlb_stream_event *event,
		      struct ktlb_error *error)
{
	bool mapping = event->type == KTLB_EVENT_MAPPING;
	size_t first = 0;
	int err;

	do {
		size_t nr = ktlb_min(event->nr - first, RECORDING_MAX_ITEMS);
		u8 *at = begin_event(recorder, mapping ? RECORD_MAPPING : RECORD_ACCESSES, event,
				     nr * MAX_ITEM_BYTES);

		if (!at)
			return ktlb_no_memory(error);
		at = mapping ? put_mapping(at, event, first, nr) :
			       put_accesses(at, event, first, nr);
		err = end(recorder, at, false, error);
		first += nr;
	} while (!err && first < event->nr);
	return err;
}

static int write_vmas(struct ktlb_recorder *recorder, const struct ktlb_stream_event *event,
		      struct ktlb_error *error)
{
	size_t nr = ktlb_min(event->nr, RECORDING_MAX_ITEMS / 2), names = 0;
	const u8 *first;
	u8 *at;

	for (size_t i = 0; i < nr; i++)
		names += event->vmas[i].name ?
				 strnlen(event->vmas[i].name, RECORDING_MAX_NAME - 1) :
				 0;
	first = at = begin_event(recorder, RECORD_VMAS, event,
				 nr * 7 * MAX_VARINT + ktlb_min(names, MAX_NAMES_BYTES));
	if (!at)
		return ktlb_no_memory(error);
	at = put(at, nr);
	for (const struct ktlb_vma *vma = event->vmas; nr--; vma++) {
		at = put(put(at, vma->range.start), vma->range.end - vma->range.start);
		at = put(put(put(put(at, vma->perms), vma->offset), vma->device), vma->inode);
		at = put_text(at, at - first < MAX_NAMES_BYTES ? vma->name : NULL,
			      RECORDING_MAX_NAME - 1);
	}
	return end(recorder, at, false, error);
}

static int write_life(struct ktlb_recorder *recorder, enum record_type type,
		      const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	u8 *at = begin_event(recorder, type, event, 0);

	if (!at)
		return ktlb_no_memory(error);
	if (type == RECORD_PROCESS || type == RECORD_EXEC) {
		at = put(put(at, event->parent),
			 event->page_shift ? event->page_shift : ktlb_paging_of(0)->page_shift);
		at = put_text(at, event->name, RECORDING_MAX_NAME - 1);
	}
	return end(recorder, at, false, error);
}

int ktlb_recorder_write(struct ktlb_recorder *recorder, const struct ktlb_stream_event *given,
			struct ktlb_error *error)
{
	struct ktlb_stream_event event;

	if (ktlb_copy_sized(&event, sizeof(event), given, error))
		return ktlb_error_code(error);
	switch (event.type) {
	case KTLB_EVENT_ACCESSES:
	case KTLB_EVENT_MAPPING:
		return write_list(recorder, &event, error);
	case KTLB_EVENT_VMAS:
		return write_vmas(recorder, &event, error);
	case KTLB_EVENT_START:
		return write_life(recorder, RECORD_PROCESS, &event, error);
	case KTLB_EVENT_EXEC:
		return write_life(recorder, RECORD_EXEC, &event, error);
	case KTLB_EVENT_EXIT:
		return write_life(recorder, RECORD_EXIT, &event, error);
	case KTLB_EVENT_THREAD_EXIT:
		return write_life(recorder, RECORD_THREAD_EXIT, &event, error);
	}
	return ktlb_fail(error, ENOTSUP, "an event of type %d cannot be recorded: upgrade libktlb",
			 event.type);
}

static struct ktlb_stream_info info_of(const struct ktlb_recorder *recorder)
{
	struct ktlb_stream_info info = { 0 };

	memcpy(&info, recorder->info, recorder->info_size);
	return info;
}

static int put_start(struct ktlb_recorder *recorder, struct ktlb_synth synth,
		     struct ktlb_error *error)
{
	struct recording_header header = { .version = RECORDING_VERSION };
	const struct ktlb_stream_info copy = info_of(recorder), *info = &copy;
	u8 *at = begin(recorder, RECORD_START, 0);

	if (!at || !recorder->zstd)
		return ktlb_no_memory(error);
	memcpy(header.magic, RECORDING_MAGIC, sizeof(header.magic));
	ZSTD_CCtx_setParameter(recorder->zstd, ZSTD_c_compressionLevel, 1);
	ZSTD_CCtx_setParameter(recorder->zstd, ZSTD_c_checksumFlag, 1);
	at = put(at, (info->sampled ? START_SAMPLED : 0) |
			     (info->has_mapping ? START_HAS_MAPPING : 0) |
			     (info->has_threads ? START_HAS_THREADS : 0) |
			     (info->filtered ? START_FILTERED : 0));
	at = put(at, info->pid);
	at = put(at, synth.kind);
	at = put(at, synth.seed);
	at = put_text(at, info->sampler ? info->sampler : "none", RECORDING_MAX_SAMPLER - 1);
	at = put_text(at, info->command, sizeof(info->command) - 1);
	at = put_text(at, info->settings, sizeof(info->settings) - 1);
	at = put(put_text(at, info->host, sizeof(info->host) - 1), info->started);
	if (write_all(recorder->fd, &header, sizeof(header), error))
		return ktlb_error_code(error);
	return end(recorder, at, true, error);
}

struct ktlb_recorder *recorder_open(int fd, const struct ktlb_stream_info *info, size_t info_size,
				    struct ktlb_synth synth, struct ktlb_error *error)
{
	struct ktlb_recorder *recorder = ktlb_zalloc(sizeof(*recorder), error);

	if (!recorder)
		return NULL;
	recorder->fd = fd;
	recorder->info = info;
	recorder->info_size = info_size;
	recorder->zstd = ZSTD_createCCtx();
	if (!put_start(recorder, synth, error))
		return recorder;
	ktlb_recorder_free(recorder);
	return NULL;
}

struct ktlb_recorder *ktlb_recorder_new(int fd, const struct ktlb_stream *stream,
					struct ktlb_synth synth, struct ktlb_error *error)
{
	return recorder_open(fd, &stream->info, sizeof(stream->info), synth, error);
}

int ktlb_recorder_finish(struct ktlb_recorder *recorder, struct ktlb_error *error)
{
	const struct ktlb_stream_info *info = recorder->info;
	u8 *at = begin(recorder, RECORD_END, 0);

	if (!at)
		return ktlb_no_memory(error);
	at = put(at, info->incomplete);
	at = put(at, info->wait_status);
	at = put(at, info->samples);
	at = put(at, info->samples_with_address);
	at = put_text(at, info->notice, sizeof(info->notice) - 1);
	return end(recorder, put(at, info->samples_lost), true, error);
}

void ktlb_recorder_free(struct ktlb_recorder *recorder)
{
	if (!recorder)
		return;
	ZSTD_freeCCtx(recorder->zstd);
	free(recorder->raw);
	free(recorder->packed);
	free(recorder);
}
