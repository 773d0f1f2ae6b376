/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that the dashboard shows of one moment. A frame never changes once it is made. Some of its
 * strings belong to the collector, so it must not be read after collector_stop().
 */
#ifndef KTLB_TOP_FRAME_H
#define KTLB_TOP_FRAME_H

#include "common/evidence.h"
#include "top/hotspots.h"
#include "top/portrait.h"

/* How far back the recent figures go. */
#define RECENT_SECONDS 10

/* What the panes are drawn for: one process, or all of them together. */
struct subject {
	struct ktlb_figures figures; /* a copy, with no survey */
	char name[64];
	struct portrait *portrait; /* NULL if the process exited before one was made */
	struct ranking functions;
	struct ktlb_figures
		recent; /* of the latest bursts; it has no schemes if there never were any */
	struct vma_row
		*ranked_vmas; /* the portrait's, with their misses; NULL if nothing has missed */
};

struct frame {
	double time; /* seconds since the epoch */
	bool exited;
	bool is_group; /* more than one process was asked for */
	struct ktlb_knobs knobs;
	struct ktlb_stream_info stream;
	struct ktlb_process_info target; /* its PID is 0 for a group */
	struct ktlb_pauses pauses;	 /* zeroed unless the sampler takes bursts */
	bool has_watch;
	struct ktlb_watch_state watch;
	char hint[160]; /* advice on how to call ktlbtop, or empty */

	struct subject total;
	struct subject *processes;     /* in the order of their starts */
	const struct subject **ranked; /* the same, with most misses first */
	size_t nr_processes, nr_live;
	struct recent_pages recent;
};

/* Copies @total and its processes. The rest is left empty. Returns NULL if memory runs out. */
struct frame *frame_new(const struct ktlb_figures *total);
/* Copies @recent. Returns 0 or -ENOMEM. */
int subject_set_recent(struct subject *subject, const struct ktlb_figures *recent);
/* The last process to have @pid, or NULL. */
const struct subject *frame_find(const struct frame *frame, pid_t pid);
void frame_free(struct frame *frame);

/* The function's share of the samples that missed, or NaN if those are too few. */
double function_share(const struct subject *subject, const struct function *function);
/* Its part of base's misses, which the timer's correction makes fewer than the samples that missed.
 */
u64 function_misses(const struct subject *subject, const struct function *function);

/* The VMAs of the subject's portrait, worst first. */
const struct vma_row *subject_vmas(const struct subject *subject);
/* The VMA's share of the sampled misses, or NaN if those are too few. */
double vma_share(const struct subject *subject, const struct vma_row *vma);

/* frame_export.c: what --batch prints and the key e saves. Returns NULL if memory runs out. */
json_t *frame_export(const struct frame *frame, const struct settings *settings);

/* What the pauses have cost: as a share of the time, and in a sentence. */
double pauses_percent(const struct ktlb_pauses *pauses);
struct line pauses_text(const struct ktlb_pauses *pauses);

#endif
