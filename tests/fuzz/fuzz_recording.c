// SPDX-License-Identifier: GPL-2.0
/* A recording as it is, and as the records of a good block: no mutation gets past a checksum. */
#include <zstd.h>

#include "stream/recording.h"
#include "fuzz.h"

static struct ktlb_replay *small_replay(void)
{
	struct ktlb_config config;
	struct ktlb_error error;

	ktlb_config_init(&config);
	config.threads = 1;
	config.tlb_per_thread = true;
	config.l2 = (struct ktlb_geometry){ 16, 4 };
	return ktlb_replay_new(&config, "rmm,segment,colt,cluster,block:4,kalign,kfit", &error);
}

/* A replay is slow to make, so there is none until there is an event for it. */
static void replay_file(const char *path)
{
	struct ktlb_stream *stream = NULL;
	struct ktlb_replay *replay = NULL;
	struct ktlb_error error;
	const struct ktlb_stream_event *event;
	struct input input;

	if (!input_open(&input, path, &error) && is_recording(&input))
		stream = recording_open(&input, &error);
	while (stream && ktlb_stream_read(stream, &event, &error) > 0) {
		replay = replay ? replay : small_replay();
		/* Only processes of two page sizes may be refused. */
		if (ktlb_replay_add(replay, event, &error)) {
			if (!strstr(error.message, "has pages of"))
				abort();
			break;
		}
	}
	if (replay && !ktlb_replay_figures(replay, &error))
		abort();
	ktlb_replay_free(replay);
	ktlb_stream_close(stream);
	input_close(&input);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct {
		struct recording_header header;
		struct block_header block;
		u8 frame[1 << 17];
	} file;
	size_t bytes = ZSTD_compress(file.frame, sizeof(file.frame), data, size, 1);

	if (ZSTD_isError(bytes) || (size && *data == (u8)*RECORDING_MAGIC)) {
		replay_file(file_with(data, size));
		return 0;
	}
	memcpy(file.header.magic, RECORDING_MAGIC, sizeof(file.header.magic));
	file.block = (struct block_header){ bytes, block_check(bytes) };
	for (file.header.version = 1; file.header.version <= RECORDING_VERSION;
	     file.header.version++)
		replay_file(file_with(&file, sizeof(file) - sizeof(file.frame) + bytes));
	return 0;
}
