/* SPDX-License-Identifier: GPL-2.0 */
/* The inside of a sampler, which sampler.c (attaching) and collect.c (reading) share. */
#ifndef KTLB_SAMPLE_SAMPLED_H
#define KTLB_SAMPLE_SAMPLED_H

#include "mapping/process.h"
#include "sample/batch.h"
#include "sample/code.h"
#include "sample/kinds.h"
#include "sample/options.h"
#include "sample/perf.h"
#include "sample/windows.h"
#include "stream/stream.h"

struct sampled {
	pid_t pid;
	struct ktlb_process *process;
	struct layout *layout;
	u64 space; /* names its address space in the code cache */
	struct attachment attachment;
	struct turnover turnover;
	bool has_new_threads;
	struct batch batch;
};

struct sampler {
	struct sampler_options options;
	struct ktlb_stream_info *info;
	const struct sampler_kind *kind;
	struct plan steady, windowed; /* the second is empty if windows would not help */
	struct perf perf;
	struct windows windows;
	struct code_cache *code;
	u32 tick;
	u64 nr_spaces;
	bool told_by_thread, told_denied, told_failure; /* each notice is given once */

	struct sampled **processes; /* by rising PID */
	size_t nr, capacity;

	/* The records of this tick. */
	struct raw_sample *samples;
	size_t nr_samples, samples_capacity;
	struct thread_exit {
		struct sampled *of;
		pid_t tid;
	} * exits;
	size_t nr_exits, exits_capacity;
};

struct sampled *sampler_find(const struct sampler *sampler, pid_t pid);
/* Follows new threads, CPUs that come and go, and each process's need for windows. */
void sampler_adapt(struct sampler *sampler);

#endif
