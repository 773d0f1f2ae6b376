// SPDX-License-Identifier: GPL-2.0
/* Turns the records of a recording, of either version, back into events. */
#include "mapping/mapping.h"
#include "stream/blocks.h"

struct recording {
	struct ktlb_stream stream;
	struct block_reader reader;
	char sampler[RECORDING_MAX_SAMPLER], name[RECORDING_MAX_NAME];
	const struct ktlb_paging *paging; /* of the latest process */
	bool ended;

	/* What the last event points to. */
	uint64_t *pages, *ips;
	u32 *weights;
	size_t pages_capacity, ips_capacity, weights_capacity;
	struct ktlb_mapping mapping;
	struct ktlb_vmas vmas;
	size_t names_capacity;
};

/* Returns the type of the next record. From version 2 on, reading stops at the record's end. */
static u64 begin_record(struct block_reader *reader)
{
	u64 type = get(reader, reader->version == 1 ? RECORD_END : UINT64_MAX), length;

	if (reader->version == 1)
		return type;
	length = get(reader, RECORDING_MAX_BLOCK);
	reader->bad |= length > (u64)(reader->end - reader->at);
	reader->end = reader->bad ? reader->at : reader->at + length;
	return type;
}

/* Passes over any fields that a later release has added. */
static void end_record(struct block_reader *reader)
{
	if (reader->version > 1)
		reader->at = reader->end;
	reader->end = reader->block_end;
}

static void get_origin(struct recording *recording, struct ktlb_stream_event *event)
{
	struct block_reader *reader = &recording->reader;

	if (reader->version == 1) {
		event->pid = recording->stream.info.pid;
		return;
	}
	event->pid = (pid_t)get(reader, INT32_MAX);
	event->tid = (pid_t)get(reader, INT32_MAX);
	event->time_ns = get(reader, UINT64_MAX);
}

static int get_accesses(struct recording *recording, struct ktlb_stream_event *event)
{
	struct block_reader *reader = &recording->reader;
	size_t nr = get(reader, RECORDING_MAX_ITEMS);
	u64 flags = get(reader, ACCESSES_ALL), last = 0;

	event->instructions = get(reader, 1ULL << 48);
	event->burst = flags & ACCESSES_BURST;
	event->nr_warming = event->burst ? get(reader, nr) : 0;
	if (ktlb_reserve(recording->pages, recording->pages_capacity, nr) ||
	    ktlb_reserve(recording->ips, recording->ips_capacity, nr) ||
	    ktlb_reserve(recording->weights, recording->weights_capacity, nr))
		return -ENOMEM;
	for (size_t i = 0; i < nr && !reader->bad; i++) {
		recording->pages[i] = last = get_delta(reader, last);
		reader->bad |= last >= KTLB_VPN_END;
	}
	for (size_t i = 0; flags & ACCESSES_WEIGHTS && i < nr && !reader->bad; i++)
		recording->weights[i] = get(reader, UINT32_MAX);
	for (size_t i = 0; flags & ACCESSES_IPS && i < nr && !reader->bad; i++)
		recording->ips[i] = get_delta(reader, i ? recording->ips[i - 1] : 0);
	event->nr = nr;
	event->pages = recording->pages;
	event->weights = flags & ACCESSES_WEIGHTS ? recording->weights : NULL;
	event->ips = flags & ACCESSES_IPS ? recording->ips : NULL;
	event->timed = reader->version == 1 ? !strcmp(recording->sampler, "task-clock") :
					      !!(flags & ACCESSES_TIMED);
	return 0;
}

static int get_mapping(struct recording *recording, struct ktlb_stream_event *event)
{
	struct block_reader *reader = &recording->reader;
	size_t nr = get(reader, RECORDING_MAX_ITEMS);
	struct ktlb_extent e = { .vpn = get(reader, KTLB_VPN_END) };

	event->range = (struct ktlb_range){ e.vpn, get(reader, KTLB_VPN_END) };
	reader->bad |= event->range.start >= event->range.end;
	recording->mapping.nr = 0;
	for (size_t i = 0; i < nr && !reader->bad; i++) {
		u64 kind;

		e.vpn = ktlb_extent_end(&e) + get(reader, KTLB_VPN_END);
		e.pfn = get_delta(reader, e.pfn);
		e.pages = get(reader, KTLB_EXTENT_MAX_PAGES);
		kind = get(reader, UINT8_MAX);
		e.perms = kind & 7;
		e.leaf = kind >> 3;
		reader->bad |= extent_fault_in(recording->paging, &e) ||
			       ktlb_extent_end(&e) > event->range.end;
		if (ktlb_mapping_append(&recording->mapping, &e))
			return -ENOMEM;
	}
	event->nr = recording->mapping.nr;
	event->extents = recording->mapping.extents;
	return 0;
}

static int get_process(struct recording *recording, struct ktlb_stream_event *event)
{
	struct block_reader *reader = &recording->reader;
	const struct ktlb_paging *paging;

	event->parent = (pid_t)get(reader, INT32_MAX);
	event->page_shift = get(reader, 63);
	get_text(reader, recording->name, sizeof(recording->name));
	event->name = *recording->name ? recording->name : NULL;
	paging = ktlb_paging_of(event->page_shift);
	reader->bad |= !paging;
	if (paging && event->type == KTLB_EVENT_START)
		recording->paging = paging;
	return 0;
}

static int get_vmas(struct recording *recording, struct ktlb_stream_event *event)
{
	struct block_reader *reader = &recording->reader;
	size_t nr = get(reader, RECORDING_MAX_ITEMS);
	struct ktlb_vmas *vmas = &recording->vmas;
	u64 last_end = 0;
	char *name;

	/* In the record, each name has at least one byte of length where its NUL will go. */
	if (ktlb_reserve(vmas->at, vmas->capacity, nr) ||
	    ktlb_reserve(vmas->text, recording->names_capacity,
			 (size_t)(reader->end - reader->at) + 1))
		return -ENOMEM;
	name = vmas->text;
	for (size_t i = 0; i < nr && !reader->bad; i++) {
		struct ktlb_vma *vma = &vmas->at[i];

		vma->range.start = get(reader, KTLB_VPN_END);
		vma->range.end = vma->range.start + get(reader, KTLB_VPN_END - vma->range.start);
		vma->perms = get(reader, 7);
		vma->offset = get(reader, UINT64_MAX);
		vma->device = get(reader, UINT64_MAX);
		vma->inode = get(reader, UINT64_MAX);
		get_text(reader, name, RECORDING_MAX_NAME);
		vma->name = name;
		name += strlen(name) + 1;
		reader->bad |= vma->range.start < last_end;
		last_end = vma->range.end;
	}
	event->nr = nr;
	event->vmas = vmas->at;
	return 0;
}

static const struct {
	enum ktlb_event_type type;
	int (*get)(struct recording *recording, struct ktlb_stream_event *event);
} event_records[] = {
	[RECORD_ACCESSES] = { KTLB_EVENT_ACCESSES, get_accesses },
	[RECORD_MAPPING] = { KTLB_EVENT_MAPPING, get_mapping },
	[RECORD_PROCESS] = { KTLB_EVENT_START, get_process },
	[RECORD_EXEC] = { KTLB_EVENT_EXEC, get_process },
	[RECORD_EXIT] = { KTLB_EVENT_EXIT, NULL },
	[RECORD_THREAD_EXIT] = { KTLB_EVENT_THREAD_EXIT, NULL },
	[RECORD_VMAS] = { KTLB_EVENT_VMAS, get_vmas },
};

static void get_end(struct recording *recording)
{
	struct ktlb_stream_info *info = &recording->stream.info;
	struct block_reader *reader = &recording->reader;

	info->incomplete = get(reader, 1);
	info->wait_status = (int)get(reader, UINT16_MAX);
	info->samples = get(reader, INT64_MAX);
	info->samples_with_address = get(reader, INT64_MAX);
	get_text(reader, info->notice, sizeof(info->notice));
	if (reader->version > 1)
		info->samples_lost = get(reader, INT64_MAX);
	recording->ended = true;
}

/* The end, and a record of an unknown type, give an event with no accesses. */
static int recording_next(struct ktlb_stream *stream, struct ktlb_stream_event *event,
			  struct ktlb_error *error)
{
	struct recording *recording = container_of(stream, struct recording, stream);
	struct block_reader *reader = &recording->reader;
	int more = reader->at < reader->end ? 1 : blocks_next(reader, error);
	u64 type;

	stream->info.bytes_read = reader->input.file_bytes_read;
	if (!more && !recording->ended) {
		recording->ended = stream->info.incomplete = true;
		stream_notice(
			&stream->info,
			"the recording is cut short: this is only the part up to its last whole block, at offset %llu",
			reader->block_offset);
	}
	if (more <= 0)
		return more;
	type = begin_record(reader);
	if (recording->ended || type <= RECORD_START)
		return blocks_corrupt(reader, error);
	if (type == RECORD_END) {
		get_end(recording);
	} else if (type < ARRAY_SIZE(event_records)) {
		event->type = event_records[type].type;
		get_origin(recording, event);
		if (event_records[type].get && event_records[type].get(recording, event))
			return ktlb_no_memory(error);
	}
	end_record(reader);
	return reader->bad ? blocks_corrupt(reader, error) : 1;
}

static void recording_close(struct ktlb_stream *stream)
{
	struct recording *recording = container_of(stream, struct recording, stream);

	blocks_close(&recording->reader);
	ktlb_mapping_free(&recording->mapping);
	ktlb_vmas_free(&recording->vmas);
	free(recording->pages);
	free(recording->ips);
	free(recording->weights);
	free(recording);
}

static int get_start(struct recording *recording, struct ktlb_error *error)
{
	struct ktlb_stream_info *info = &recording->stream.info;
	struct block_reader *reader = &recording->reader;
	u64 type = begin_record(reader), flags = get(reader, START_ALL);

	info->sampled = flags & START_SAMPLED;
	info->has_mapping = flags & START_HAS_MAPPING;
	info->has_threads = flags & START_HAS_THREADS;
	info->filtered = flags & START_FILTERED;
	info->pid = (pid_t)get(reader, INT32_MAX);
	info->synth.kind = get(reader, KTLB_MIXED);
	info->synth.seed = get(reader, UINT64_MAX);
	get_text(reader, recording->sampler, sizeof(recording->sampler));
	get_text(reader, info->command, sizeof(info->command));
	if (reader->version > 1)
		get_text(reader, info->settings, sizeof(info->settings));
	if (reader->version > 1 && reader->at < reader->end) {
		get_text(reader, info->host, sizeof(info->host));
		info->started = get(reader, INT64_MAX);
	}
	end_record(reader);
	info->sampler = recording->sampler;
	info->format = "recording";
	info->bytes_total = reader->input.file_bytes;
	return reader->bad || type != RECORD_START ? blocks_corrupt(reader, error) : 0;
}

struct ktlb_stream *recording_open(struct input *input, struct ktlb_error *error)
{
	struct recording *recording = ktlb_zalloc(sizeof(*recording), error);

	if (!recording)
		return NULL;
	recording->stream.next = recording_next;
	recording->stream.close = recording_close;
	recording->paging = ktlb_paging_of(0);
	if (!blocks_open(&recording->reader, input, error) && !get_start(recording, error))
		return &recording->stream;
	recording_close(&recording->stream);
	return NULL;
}
