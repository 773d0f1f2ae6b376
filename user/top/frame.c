// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "top/frame.h"

/* The schemes follow the pointers to them, in one block. */
static int copy_schemes(struct ktlb_figures *to, const struct ktlb_figures *from)
{
	size_t nr = from->nr_schemes;
	struct ktlb_scheme_figures **list = calloc(nr + 1, sizeof(void *) + sizeof(**list));

	if (!list)
		return -ENOMEM;
	for (size_t i = 0; i < nr; i++) {
		list[i] = (struct ktlb_scheme_figures *)(list + nr) + i;
		*list[i] = *from->schemes[i];
	}
	*to = *from;
	to->schemes = (const struct ktlb_scheme_figures *const *)list;
	to->name = "";
	to->survey = NULL;
	to->processes = NULL;
	return 0;
}

static int copy_figures(struct subject *subject, const struct ktlb_figures *from)
{
	int err = copy_schemes(&subject->figures, from);

	snprintf(subject->name, sizeof(subject->name), "%s", from->name);
	subject->figures.name = subject->name;
	return err;
}

int subject_set_recent(struct subject *subject, const struct ktlb_figures *recent)
{
	return copy_schemes(&subject->recent, recent);
}

static int worst_first(const void *a, const void *b)
{
	const struct ktlb_figures *x = &(*(const struct subject *const *)a)->figures,
				  *y = &(*(const struct subject *const *)b)->figures;

	if (x->base_misses != y->base_misses)
		return x->base_misses > y->base_misses ? -1 : 1;
	if (x->exited != y->exited)
		return x->exited - y->exited;
	if (x->accesses != y->accesses)
		return x->accesses > y->accesses ? -1 : 1;
	return x->pid - y->pid;
}

static int copy_processes(struct frame *frame, const struct ktlb_figures *total)
{
	size_t nr = total->nr_processes;
	const struct ktlb_figures **list = calloc(nr + 1, sizeof(void *));

	frame->total.figures.processes = list;
	frame->processes = calloc(nr + 1, sizeof(*frame->processes));
	frame->ranked = calloc(nr + 1, sizeof(void *));
	if (!list || !frame->processes || !frame->ranked)
		return -ENOMEM;
	frame->nr_processes = nr;
	for (size_t i = 0; i < nr; i++) {
		if (copy_figures(&frame->processes[i], total->processes[i]))
			return -ENOMEM;
		frame->ranked[i] = &frame->processes[i];
		list[i] = &frame->processes[i].figures;
		frame->nr_live += !list[i]->exited;
	}
	qsort(frame->ranked, nr, sizeof(void *), worst_first);
	return 0;
}

/*
 * The replay's totals keep the last sizes of the processes that have exited, so those of a server
 * that forks would only grow. While any process lives, a frame's sizes are those of the live ones.
 */
static void drop_exited_sizes(struct frame *frame)
{
	struct ktlb_figures *total = &frame->total.figures;

	for (size_t n = 0; n < frame->nr_processes && frame->nr_live; n++) {
		const struct ktlb_figures *process = total->processes[n];

		if (!process->exited)
			continue;
		total->mapped_pages -= process->mapped_pages;
		for (size_t i = 0; i < total->nr_schemes; i++) {
			struct ktlb_scheme_figures *sum = (void *)total->schemes[i];

			sum->entries_needed -= process->schemes[i]->entries_needed;
			sum->coverage_pages -= process->schemes[i]->coverage_pages;
		}
	}
}

struct frame *frame_new(const struct ktlb_figures *total)
{
	struct frame *frame = calloc(1, sizeof(*frame));

	if (!frame || copy_figures(&frame->total, total) || copy_processes(frame, total)) {
		frame_free(frame);
		return NULL;
	}
	drop_exited_sizes(frame);
	return frame;
}

const struct subject *frame_find(const struct frame *frame, pid_t pid)
{
	for (size_t i = frame->nr_processes; i--;) {
		if (frame->processes[i].figures.pid == pid)
			return &frame->processes[i];
	}
	return NULL;
}

static void subject_destroy(struct subject *subject)
{
	free((void *)subject->figures.schemes);
	free((void *)subject->figures.processes);
	free((void *)subject->recent.schemes);
	free(subject->functions.at);
	free(subject->ranked_vmas);
	portrait_put(subject->portrait);
}

void frame_free(struct frame *frame)
{
	if (!frame)
		return;
	for (size_t i = 0; i < frame->nr_processes; i++)
		subject_destroy(&frame->processes[i]);
	subject_destroy(&frame->total);
	free(frame->processes);
	free(frame->ranked);
	free(frame);
}

static double share_of(const struct subject *subject, u64 missed)
{
	const struct ranking *all = &subject->functions;

	if (all->samples < MIN_SAMPLES || all->missed < MIN_SAMPLE_MISSES)
		return NAN;
	return (double)missed / (double)all->missed;
}

double function_share(const struct subject *subject, const struct function *function)
{
	return share_of(subject, function->missed);
}

const struct vma_row *subject_vmas(const struct subject *subject)
{
	return subject->ranked_vmas ? subject->ranked_vmas : subject->portrait->vmas;
}

double vma_share(const struct subject *subject, const struct vma_row *vma)
{
	return share_of(subject, vma->missed);
}

u64 function_misses(const struct subject *subject, const struct function *function)
{
	u64 missed = subject->functions.missed, counted = subject->figures.base_misses;

	if (counted >= missed)
		return function->missed;
	return (u64)((double)function->missed * (double)counted / (double)missed);
}

double pauses_percent(const struct ktlb_pauses *pauses)
{
	return 100.0 * (double)pauses->paused_ns / (double)ktlb_max(pauses->elapsed_ns, 1);
}

struct line pauses_text(const struct ktlb_pauses *pauses)
{
	struct line line;

	snprintf(line.s, sizeof(line.s), "Pauses took %.1f%% of the time, the longest %.1f ms.",
		 pauses_percent(pauses), (double)pauses->longest_ns / 1e6);
	return line;
}
