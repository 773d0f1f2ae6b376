// SPDX-License-Identifier: GPL-2.0
/* The records of a recording, inside a good block since no mutation gets past a checksum. */
#include <zstd.h>

#include "access/recording.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct {
		struct recording_header header;
		struct block_header block;
		u8 frame[1 << 17];
	} file = { { RECORDING_MAGIC, RECORDING_VERSION } };
	size_t bytes = ZSTD_compress(file.frame, sizeof(file.frame), data, size, 1);
	struct ktlb_replay *replay;
	struct ktlb_config config;
	struct ktlb_error error;

	if (ZSTD_isError(bytes))
		return 0;
	file.block = (struct block_header){ bytes, block_check(bytes) };
	ktlb_config_init(&config);
	config.threads = 1;
	config.l2 = (struct ktlb_geometry){ 16, 4 };
	replay = ktlb_replay_new(&config, "rmm,segment,colt,cluster,block:4,kalign,kfit", &error);
	drain(file_with(&file, sizeof(file) - sizeof(file.frame) + bytes).s, NULL, replay);
	ktlb_replay_result(replay, &error);
	ktlb_replay_free(replay);
	return 0;
}
