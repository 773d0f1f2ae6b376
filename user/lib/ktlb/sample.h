/* SPDX-License-Identifier: GPL-2.0 */
/* Streams that sample live processes, and the names of the functions that they hit. */
#ifndef KTLB_API_SAMPLE_H
#define KTLB_API_SAMPLE_H

/* A sampled stream gives one event of accesses after each pause of this length. */
#define KTLB_SAMPLE_TICK_MS 100

/* The name of sampler @index, or NULL past the last. */
const char *ktlb_sampler_name(size_t index);

struct ktlb_live_options {
	size_t size;
	const struct ktlb_watch_options *watch; /* NULL for the defaults */
	const char *sampler;			/* NULL for the best that opens */
	unsigned int rate_hz;			/* a thread; 0 for the default */
};

/* Samples live processes. If it cannot, their mappings still come and the notice says why. */
struct ktlb_stream *ktlb_stream_open_live(const struct ktlb_group_options *targets,
					  const struct ktlb_live_options *options,
					  struct ktlb_error *error);

struct ktlb_symbols;

struct ktlb_symbols *ktlb_symbols_open(pid_t pid);
/* The function at @ip, else its file, else "[unknown]". The text lasts until the close. */
const char *ktlb_symbols_name(struct ktlb_symbols *symbols, uint64_t ip);
void ktlb_symbols_close(struct ktlb_symbols *symbols);

#endif
