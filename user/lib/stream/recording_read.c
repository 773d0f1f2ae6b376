// SPDX-License-Identifier: GPL-2.0
#include <zstd.h>

#include "stream/recording.h"
#include "mapping/mapping.h"

struct recording {
	struct ktlb_stream stream;
	struct input input;
	char sampler[32];
	ZSTD_DCtx *zstd;
	u64 block_offset;
	bool ended;

	u8 *packed, *raw;
	size_t packed_capacity, raw_capacity;
	const u8 *at, *end; /* what is left of the block */
	bool bad;	    /* some field was out of range */

	uint64_t *pages, *ips;
	u32 *weights;
	size_t pages_capacity, ips_capacity, weights_capacity;
	struct ktlb_mapping mapping;
};

bool is_recording(const struct input *input)
{
	return input_left(input) >= 5 &&
	       !memcmp(input->at, RECORDING_MAGIC, ktlb_min(input_left(input), 8));
}

/* Returns 1, or 0 if the file ends first. */
static int take(struct input *input, void *buffer, size_t size, struct ktlb_error *error)
{
	for (size_t done = 0, n; done < size; done += n, input->at += n) {
		if (!input_left(input) && input_fill(input, error))
			return ktlb_error_code(error);
		n = ktlb_min(size - done, input_left(input));
		if (!n)
			return 0;
		memcpy((char *)buffer + done, input->at, n);
	}
	return 1;
}

static int corrupt(const struct recording *recording, struct ktlb_error *error)
{
	return ktlb_fail(
		error, EBADMSG,
		"%s: the block at offset %llu is corrupt: copy the recording again, or replay what comes before it with 'head -c %llu'",
		recording->input.name, recording->block_offset, recording->block_offset);
}

/* Returns 1, or 0 if there is no whole block left. */
static int next_block(struct recording *recording, struct ktlb_error *error)
{
	struct block_header header = { 0 };
	unsigned long long size;
	int more;

	recording->block_offset = input_offset(&recording->input);
	more = take(&recording->input, &header, sizeof(header), error);
	if (more <= 0)
		return more;
	if (header.check != block_check(header.bytes) || header.bytes > RECORDING_MAX_BLOCK)
		return corrupt(recording, error);
	if (ktlb_reserve(recording->packed, recording->packed_capacity, header.bytes))
		return ktlb_no_memory(error);
	more = take(&recording->input, recording->packed, header.bytes, error);
	if (more <= 0)
		return more;
	size = ZSTD_getFrameContentSize(recording->packed, header.bytes);
	if (!size || size > RECORDING_MAX_BLOCK)
		return corrupt(recording, error);
	if (ktlb_reserve(recording->raw, recording->raw_capacity, size))
		return ktlb_no_memory(error);
	if (ZSTD_decompressDCtx(recording->zstd, recording->raw, size, recording->packed,
				header.bytes) != size)
		return corrupt(recording, error);
	recording->at = recording->raw;
	recording->end = recording->raw + size;
	recording->stream.info.bytes_read = recording->input.file_bytes_read;
	return 1;
}

static inline u64 get(struct recording *recording, u64 max)
{
	u64 value = 0;

	for (unsigned int shift = 0; shift < 64 && recording->at < recording->end; shift += 7) {
		u8 byte = *recording->at++;

		value |= (u64)(byte & 127) << shift;
		if (byte < 128 && value <= max)
			return value;
		if (byte < 128)
			break;
	}
	recording->bad = true;
	return 0;
}

static inline u64 get_delta(struct recording *recording, u64 last)
{
	u64 coded = get(recording, UINT64_MAX);

	return last + (coded >> 1 ^ -(coded & 1));
}

static void get_text(struct recording *recording, char *text, size_t room)
{
	size_t length = get(recording, room - 1);

	recording->bad |= length > (size_t)(recording->end - recording->at);
	length = recording->bad ? 0 : length;
	*(char *)mempcpy(text, recording->at, length) = 0;
	recording->at += length;
}

static int get_accesses(struct recording *recording, struct ktlb_stream_event *event)
{
	size_t nr = get(recording, RECORDING_MAX_ITEMS);
	u64 flags = get(recording, ACCESSES_WEIGHTS | ACCESSES_IPS), last = 0;

	event->instructions = get(recording, 1ULL << 48);
	if (ktlb_reserve(recording->pages, recording->pages_capacity, nr) ||
	    ktlb_reserve(recording->ips, recording->ips_capacity, nr) ||
	    ktlb_reserve(recording->weights, recording->weights_capacity, nr))
		return -ENOMEM;
	for (size_t i = 0; i < nr && !recording->bad; i++) {
		recording->pages[i] = last = get_delta(recording, last);
		recording->bad |= last >= KTLB_VPN_END;
	}
	for (size_t i = 0; flags & ACCESSES_WEIGHTS && i < nr && !recording->bad; i++)
		recording->weights[i] = get(recording, UINT32_MAX);
	for (size_t i = 0; flags & ACCESSES_IPS && i < nr && !recording->bad; i++)
		recording->ips[i] = get_delta(recording, i ? recording->ips[i - 1] : 0);
	event->nr = nr;
	event->pages = recording->pages;
	event->weights = flags & ACCESSES_WEIGHTS ? recording->weights : NULL;
	event->ips = flags & ACCESSES_IPS ? recording->ips : NULL;
	event->timed = !strcmp(recording->sampler, "task-clock");
	return 0;
}

static int get_mapping(struct recording *recording, struct ktlb_stream_event *event)
{
	size_t nr = get(recording, RECORDING_MAX_ITEMS);
	struct ktlb_extent e = { .vpn = get(recording, KTLB_VPN_END) };

	event->range = (struct ktlb_range){ e.vpn, get(recording, KTLB_VPN_END) };
	recording->bad |= event->range.start >= event->range.end;
	recording->mapping.nr = 0;
	for (size_t i = 0; i < nr && !recording->bad; i++) {
		u64 kind;

		e.vpn = ktlb_extent_end(&e) + get(recording, KTLB_VPN_END);
		e.pfn = get_delta(recording, e.pfn);
		e.pages = get(recording, KTLB_EXTENT_MAX_PAGES);
		kind = get(recording, UINT8_MAX);
		e.perms = kind & 7;
		e.leaf = kind >> 3;
		recording->bad |= extent_fault(&e) || ktlb_extent_end(&e) > event->range.end;
		if (ktlb_mapping_append(&recording->mapping, &e))
			return -ENOMEM;
	}
	event->type = KTLB_EVENT_MAPPING;
	event->nr = recording->mapping.nr;
	event->extents = recording->mapping.extents;
	return 0;
}

static void get_end(struct recording *recording)
{
	struct ktlb_stream_info *info = &recording->stream.info;

	info->incomplete = get(recording, 1);
	info->wait_status = (int)get(recording, UINT16_MAX);
	info->samples = get(recording, INT64_MAX);
	info->samples_with_address = get(recording, INT64_MAX);
	get_text(recording, info->notice, sizeof(info->notice));
	recording->ended = true;
}

static int recording_next(struct ktlb_stream *stream, struct ktlb_stream_event *event,
			  struct ktlb_error *error)
{
	struct recording *recording = container_of(stream, struct recording, stream);
	int err = 0, more = recording->at < recording->end ? 1 : next_block(recording, error);

	if (!more && !recording->ended) {
		recording->ended = stream->info.incomplete = true;
		stream_notice(
			&stream->info,
			"the recording is cut short: this is only the part up to its last whole block, at offset %llu",
			recording->block_offset);
	}
	if (more <= 0)
		return more;
	switch (recording->ended ? 0 : get(recording, RECORD_END)) {
	case RECORD_ACCESSES:
		err = get_accesses(recording, event);
		break;
	case RECORD_MAPPING:
		err = get_mapping(recording, event);
		break;
	case RECORD_END:
		get_end(recording);
		break;
	default:
		recording->bad = true;
	}
	if (err)
		return ktlb_no_memory(error);
	return recording->bad ? corrupt(recording, error) : 1;
}

static void recording_close(struct ktlb_stream *stream)
{
	struct recording *recording = container_of(stream, struct recording, stream);

	input_close(&recording->input);
	ZSTD_freeDCtx(recording->zstd);
	ktlb_mapping_free(&recording->mapping);
	free(recording->packed);
	free(recording->raw);
	free(recording->pages);
	free(recording->ips);
	free(recording->weights);
	free(recording);
}

static int get_start(struct recording *recording, struct ktlb_error *error)
{
	struct ktlb_stream_info *info = &recording->stream.info;
	struct recording_header header = { 0 };
	int more = take(&recording->input, &header, sizeof(header), error);
	u64 flags;

	if (more > 0 && header.version != RECORDING_VERSION)
		return ktlb_fail(
			error, ENOTSUP,
			"%s is a recording of version %u, but this ktlb reads up to %d: upgrade ktlb",
			recording->input.name, header.version, RECORDING_VERSION);
	more = more > 0 ? next_block(recording, error) : more;
	if (!more)
		return ktlb_fail(
			error, ENODATA,
			"%s is truncated at offset %llu, before its first whole block: record it again",
			recording->input.name, input_offset(&recording->input));
	if (more < 0)
		return more;
	recording->bad = get(recording, RECORD_END) != RECORD_START;
	flags = get(recording, START_SAMPLED | START_HAS_MAPPING);
	info->sampled = flags & START_SAMPLED;
	info->has_mapping = flags & START_HAS_MAPPING;
	info->pid = (pid_t)get(recording, INT32_MAX);
	info->synth.kind = get(recording, KTLB_MIXED);
	info->synth.seed = get(recording, UINT64_MAX);
	get_text(recording, recording->sampler, sizeof(recording->sampler));
	get_text(recording, info->command, sizeof(info->command));
	info->sampler = recording->sampler;
	info->format = "recording";
	info->bytes_total = recording->input.file_bytes;
	return recording->bad ? corrupt(recording, error) : 0;
}

struct ktlb_stream *recording_open(struct input *input, struct ktlb_error *error)
{
	struct recording *recording = ktlb_zalloc(sizeof(*recording), error);

	if (!recording)
		return NULL;
	input_move(&recording->input, input);
	recording->stream.next = recording_next;
	recording->stream.close = recording_close;
	recording->zstd = ZSTD_createDCtx();
	if (!(recording->zstd ? get_start(recording, error) : ktlb_no_memory(error)))
		return &recording->stream;
	recording_close(&recording->stream);
	return NULL;
}
