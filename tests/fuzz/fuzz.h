/* SPDX-License-Identifier: GPL-2.0 */
/* libFuzzer targets. The readers take a path, so the input goes into a file in memory. */
#ifndef KTLB_TESTS_FUZZ_H
#define KTLB_TESTS_FUZZ_H

#include <sys/mman.h>
#include <unistd.h>

#include "common/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline struct word file_with(const void *data, size_t size)
{
	static int fd = -1;

	if (fd < 0)
		fd = memfd_create("fuzz", 0);
	if (ftruncate(fd, 0) || pwrite(fd, data, size, 0) != (ssize_t)size)
		abort();
	return word_of("/proc/self/fd/%d", fd);
}

/* A sum over all that the stream gives, or 0 if it fails. Feeds @replay too, if there is one. */
static inline u64 drain(const char *path, const char *format, struct ktlb_replay *replay)
{
	struct ktlb_error error;
	struct ktlb_stream *stream = ktlb_trace_open(path, format, &error);
	struct ktlb_event event;
	int more = -1;
	u64 sum = 1;

	while (stream && (more = ktlb_stream_next(stream, &event, &error)) > 0) {
		for (size_t i = 0; event.pages && i < event.nr; i++)
			sum = sum * 31 + event.pages[i];
		sum += event.instructions;
		if (replay && ktlb_replay_feed(replay, &event, &error))
			abort();
	}
	ktlb_stream_close(stream);
	return more ? 0 : sum;
}

#endif
