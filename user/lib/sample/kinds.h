/* SPDX-License-Identifier: GPL-2.0 */
/* The kinds of sampler: what each asks of perf, what its records hold, and why it may not open. */
#ifndef KTLB_SAMPLE_KINDS_H
#define KTLB_SAMPLE_KINDS_H

#include "sample/decode.h"
#include "sample/pmu.h"

struct sampler_kind {
	const char *name;
	void (*plan)(struct plan *plan, const struct perf_event_attr *common, const char *sysfs);
	bool timed;	 /* its samples have registers, where the others have an address */
	bool on_request; /* it is never chosen as the best that opens */
};

/* Best first, and then one with no name. */
extern const struct sampler_kind sampler_kinds[];

struct raw_sample {
	pid_t pid, tid;
	u32 order; /* left for the caller */
	bool has_registers;
	u64 ip, address;
	u64 registers[NR_REGISTERS];
};

/* The longest record of a sample. */
#define SAMPLE_BYTES (8 * (4 + NR_REGISTERS))

/* Leaves @plan empty if the machine lacks the kind's events. */
void kind_plan(const struct sampler_kind *kind, unsigned int rate_hz, const char *sysfs,
	       struct plan *plan);
/* Returns false for a sample that was not taken in user mode. */
bool kind_parse(const struct sampler_kind *kind, const u64 *words, size_t nr,
		struct raw_sample *sample);
/* Explains @code, the errno from attaching a kind's events. */
int kind_error(const struct sampler_kind *kind, unsigned int rate_hz, int code,
	       struct ktlb_error *error);

#endif
