// SPDX-License-Identifier: GPL-2.0
/* Counts each slot's misses as the stream goes by, and fills the log. */
#include "advice/advisor.h"
#include "advice/sized_tlb.h"
#include "replay/resampler.h"

/* Of a trace. Several times the entries of an L2, and yet a full log has over a hundred. */
#define PIECE_ACCESSES 16384
#define DRAWS_A_SAMPLE 32

/* The TLBs of a process or a thread. */
struct counter {
	pid_t tid; /* first, as the key of a tree */
	struct counter *next;
	struct owner *owner;
	u64 number;
	struct tlb_array l1;
	struct sized_tlb now, all_huge;
	u64 piece;
	u32 weight;	   /* the times that the piece counts */
	size_t piece_room; /* 0 when the next access is to start a piece */
	struct resampler *resampler;
	u64 owed_draws;
};

static void counter_free(struct counter *counter)
{
	array_destroy(&counter->l1);
	sized_tlb_destroy(&counter->now);
	sized_tlb_destroy(&counter->all_huge);
	free(counter->resampler);
	free(counter);
}

static struct counter *counter_of(struct ktlb_advisor *advisor, struct client *client, pid_t tid)
{
	const struct ktlb_config *config = &advisor->config;
	unsigned int huge_order = advisor->slots.paging->huge_order;
	struct counter *counter = id_tree_find(&client->counters_by_tid, tid);

	if (counter)
		return counter;
	counter = calloc(1, sizeof(*counter));
	if (!counter)
		return NULL;
	*counter =
		(struct counter){ tid, client->counters, &client->owner, advisor->nr_counters++ };
	if (array_init(&counter->l1, config->l1, !config->portable) ||
	    sized_tlb_init(&counter->now, config, huge_order) ||
	    sized_tlb_init(&counter->all_huge, config, huge_order) ||
	    id_tree_add(&client->counters_by_tid, counter)) {
		counter_free(counter);
		return NULL;
	}
	client->counters = counter;
	return counter;
}

void count_end(struct client *client, pid_t tid)
{
	for (struct counter **link = &client->counters; *link;) {
		struct counter *counter = *link;

		if (tid && counter->tid != tid) {
			link = &counter->next;
			continue;
		}
		*link = counter->next;
		id_tree_remove(&client->counters_by_tid, counter->tid);
		counter_free(counter);
	}
}

/* Returns how many of @nr accesses, at most TLB_BLOCK, miss in L1, and puts those in @vpns. */
static size_t filter(struct counter *counter, const uint64_t *pages, size_t nr, u64 *vpns)
{
	struct entry entries[TLB_BLOCK];
	u8 hit[TLB_BLOCK];
	size_t kept = 0;

	for (size_t i = 0; i < nr; i++)
		entries[i] = regular_entry(pages[i], 0);
	array_access(&counter->l1, entries, nr, hit);
	for (size_t i = 0; i < nr; i++) {
		vpns[kept] = pages[i];
		kept += !hit[i];
	}
	return kept;
}

static int run_block(struct ktlb_advisor *advisor, struct counter *counter, const u64 *vpns,
		     size_t nr, bool counted, struct ktlb_error *error)
{
	u8 orders[TLB_BLOCK], missed[TLB_BLOCK], missed_huge[TLB_BLOCK];
	struct slots *slots = &advisor->slots;
	struct logged logged[TLB_BLOCK];
	struct slot *in[TLB_BLOCK];
	size_t half;
	u64 weight;

	for (size_t i = 0; i < nr; i++) {
		in[i] = slots_get(slots, counter->owner, vpns[i], error);
		if (!in[i])
			return ktlb_error_code(error);
		orders[i] = slot_entry_order(slots, in[i], vpns[i]);
		logged[i] =
			(struct logged){ in[i]->index, vpns[i] - in[i]->vpn, orders[i], counted };
	}
	sized_tlb_run(&counter->now, vpns, orders, nr, missed);
	memset(orders, (int)slots->paging->huge_order, nr);
	sized_tlb_run(&counter->all_huge, vpns, orders, nr, missed_huge);

	if (!counter->piece_room) {
		counter->piece = advisor->nr_pieces++;
		counter->piece_room = PIECE_ACCESSES;
		counter->weight = 1;
	}
	/* Not the lowest bit, which two threads that take turns would each have one value of. */
	half = __builtin_parityll(counter->piece);
	weight = counted ? counter->weight : 0;
	for (size_t i = 0; i < nr; i++) {
		logged[i].missed = missed[i];
		in[i]->misses[half] += missed[i] * weight;
		in[i]->least_misses += missed_huge[i] * weight;
		advisor->out.misses += missed[i] * weight;
		advisor->squared_weights += (double)(missed[i] * weight * weight);
	}
	counter->piece_room -= ktlb_min(counter->piece_room, nr);
	return log_add(&advisor->log,
		       (struct piece){ counter->number, counter->piece, counter->weight }, logged,
		       nr) ?
		       ktlb_no_memory(error) :
		       0;
}

static int run(struct ktlb_advisor *advisor, struct counter *counter, const uint64_t *pages,
	       size_t nr, bool counted, struct ktlb_error *error)
{
	for (size_t done = 0; done < nr; done += TLB_BLOCK) {
		u64 vpns[TLB_BLOCK];
		size_t kept = filter(counter, pages + done, ktlb_min(nr - done, TLB_BLOCK), vpns);

		if (kept && run_block(advisor, counter, vpns, kept, counted, error))
			return ktlb_error_code(error);
	}
	return 0;
}

/* A burst is one piece, so that the pieces differ as much as chance makes the bursts differ. */
static int run_burst(struct ktlb_advisor *advisor, struct counter *counter,
		     const struct ktlb_stream_event *burst, u32 weight, struct ktlb_error *error)
{
	size_t warming = ktlb_min(burst->nr_warming, burst->nr);
	u64 before = advisor->out.misses;
	struct spread one;

	counter->piece = advisor->nr_pieces++;
	counter->piece_room = SIZE_MAX;
	counter->weight = weight;
	if (burst->nr &&
	    (run(advisor, counter, burst->pages, warming, false, error) ||
	     run(advisor, counter, burst->pages + warming, burst->nr - warming, true, error)))
		return ktlb_error_code(error);
	counter->piece_room = 0;
	if (warming == burst->nr && !burst->instructions)
		return 0;
	one = spread_of_one((double)(advisor->out.misses - before),
			    (double)burst->instructions * weight);
	spread_add(&advisor->bursts, &one);
	advisor->out.nr_bursts++;
	return 0;
}

/* Isolated samples are too few to fill a TLB, so accesses like them are drawn in their place. */
static int run_samples(struct ktlb_advisor *advisor, struct counter *counter,
		       const struct ktlb_stream_event *samples, struct ktlb_error *error)
{
	if (!counter->resampler)
		counter->resampler = ktlb_zalloc(sizeof(*counter->resampler), error);
	if (!counter->resampler)
		return -ENOMEM;
	advisor->out.nr_samples += samples->nr;
	resampler_add(counter->resampler, samples->pages, samples->nr);
	counter->owed_draws += samples->nr * DRAWS_A_SAMPLE;
	if (counter->owed_draws >= TLB_BLOCK)
		resampler_refresh(counter->resampler, samples->timed);
	for (; counter->owed_draws >= TLB_BLOCK; counter->owed_draws -= TLB_BLOCK) {
		uint64_t pages[TLB_BLOCK];
		size_t nr = 0;

		for (size_t i = 0; i < TLB_BLOCK; i++) {
			const struct slot *slot;

			pages[nr] = resampler_draw(counter->resampler);
			slot = slots_find(&advisor->slots, counter->owner, pages[nr]);
			nr += slot && slot_maps(slot, pages[nr]);
		}
		advisor->out.accesses += nr;
		if (run(advisor, counter, pages, nr, true, error))
			return ktlb_error_code(error);
	}
	return 0;
}

int count_accesses(struct ktlb_advisor *advisor, struct client *client,
		   const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	struct counter *counter =
		counter_of(advisor, client, advisor->config.tlb_per_thread ? event->tid : 0);
	u64 weight = event->burst ? ktlb_burst_weight(event) : 1;

	if (!counter)
		return ktlb_no_memory(error);
	if (!event->burst && event->ips && !event->weights)
		return run_samples(advisor, counter, event, error);
	advisor->out.instructions += weight * event->instructions;
	for (size_t i = event->burst ? event->nr_warming : 0; i < event->nr; i++)
		advisor->out.accesses += weight * (event->weights ? event->weights[i] : 1);
	return event->burst ? run_burst(advisor, counter, event, weight, error) :
			      run(advisor, counter, event->pages, event->nr, true, error);
}
