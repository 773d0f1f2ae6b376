// SPDX-License-Identifier: GPL-2.0
/* Decides when to pause which thread, and keeps the bursts of one tick. */
#include <math.h>
#include <time.h>

#include "mapping/process.h"
#include "sample/burst/pauser.h"
#include "sample/bursts.h"

#define DEFAULT_MAX_PAUSE_US 10000
#define DEFAULT_OVERHEAD_PERCENT 2.0
#define MAX_BURSTS_A_TICK 16
#define MAX_FAILURES_A_TICK 2
/* A tick's first pause comes at a random time within this, so as not to keep step with a target. */
#define JITTER_MS 30
/* The first bursts only warm the TLBs, which start empty. */
#define WARMING_BURSTS 3
/* A cause is told of once it has cost this many bursts, and a fifth of all. */
#define WORTH_TELLING 10

struct taken {
	pid_t pid, tid; /* the PID is 0 once it has been given out */
	struct burst_reply reply;
	struct burst_data data;
};

struct bursts {
	struct ktlb_stream_info *info;
	struct pauser pauser;
	struct ktlb_pauses pauses;
	bool merge_threads;
	unsigned short random[3];

	u64 began_ns, credited_ns;
	double credit_ns; /* the time that pauses may still take */

	struct taken taken[MAX_BURSTS_A_TICK];
	size_t nr_taken;
	uint32_t *weights;
	size_t weights_capacity;

	u64 outcomes[NR_OUTCOMES];
	bool told[NR_OUTCOMES], told_rules, told_pauser;
};

static int take_options(struct bursts *bursts, const struct ktlb_live_options *options,
			struct ktlb_error *error)
{
	struct ktlb_pauses *pauses = &bursts->pauses;

	pauses->max_pause_us = options->max_pause_us ? options->max_pause_us : DEFAULT_MAX_PAUSE_US;
	pauses->overhead_percent = options->overhead_percent != 0 ? options->overhead_percent :
								    DEFAULT_OVERHEAD_PERCENT;
	bursts->merge_threads = options->merge_threads;
	if (pauses->max_pause_us < 500 || pauses->max_pause_us > 100000)
		return ktlb_fail(error, EINVAL, "give a longest pause from 0.5 to 100 ms");
	if (!(pauses->overhead_percent > 0 && pauses->overhead_percent <= 50))
		return ktlb_fail(error, EINVAL, "give an overhead above 0 and up to 50 percent");
	pauses->short_way = pauses->max_pause_us < LONG_PAUSE_US;
	return 0;
}

struct bursts *bursts_open(const struct ktlb_live_options *options, struct ktlb_stream_info *info,
			   struct ktlb_error *error)
{
	struct bursts *bursts = ktlb_zalloc(sizeof(*bursts), error);

	if (!bursts)
		return NULL;
	bursts->info = info;
	if (take_options(bursts, options, error) || pauser_start(&bursts->pauser, error)) {
		free(bursts);
		return NULL;
	}
	bursts->began_ns = bursts->credited_ns = sampler_now_ns();
	memcpy(bursts->random, &bursts->began_ns, sizeof(bursts->random));
	return bursts;
}

void bursts_close(struct bursts *bursts)
{
	if (!bursts)
		return;
	pauser_stop(&bursts->pauser);
	for (size_t i = 0; i < MAX_BURSTS_A_TICK; i++) {
		free(bursts->taken[i].data.pages);
		free(bursts->taken[i].data.ips);
	}
	free(bursts->weights);
	free(bursts);
}

int bursts_check(struct bursts *bursts, const struct ktlb_process *process,
		 struct ktlb_error *error)
{
	pid_t pid = process->info.pid;
	const struct burst_request request = { pid, process->thread ? process->thread : pid };
	struct burst_reply reply;

	if (pauser_ask(&bursts->pauser, &request, process->dir, &reply, &bursts->taken[0].data))
		return ktlb_fail(error, EPIPE,
				 PAUSER_PROGRAM
				 " died as it tried ptrace: check the seccomp profile");
	/* The main thread of a server may take all signals, and leave the work to others. */
	return reply.outcome == OUTCOME_NO_SIGNAL ? 0 : pauser_explain(&reply, pid, error);
}

/* Figures that leave out much of what ran must not pass for the whole. */
static void tell_of_losses(struct bursts *bursts, const struct burst_reply *reply, pid_t pid)
{
	u64 lost = ++bursts->outcomes[reply->outcome], got = bursts->outcomes[OUTCOME_DONE];
	bool many = lost >= WORTH_TELLING && 4 * lost >= got, *told = &bursts->told[reply->outcome];
	struct ktlb_error error;

	if (!bursts->told_rules && bursts->pauses.nr_without_rule >= WORTH_TELLING &&
	    5 * bursts->pauses.nr_without_rule >= got) {
		stream_notice(
			bursts->info,
			"many bursts end early, at an instruction that the copy cannot run, so its code counts for too little");
		bursts->told_rules = true;
	}
	if (*told || reply->outcome == OUTCOME_DONE || reply->outcome == OUTCOME_ASLEEP)
		return;
	if (pauser_explain(reply, pid, &error) && (many || reply->outcome != OUTCOME_NO_SIGNAL))
		stream_notice(bursts->info, "bursts are missing: %s", error.message);
	else if (many && reply->outcome == OUTCOME_GONE)
		stream_notice(
			bursts->info,
			"much of the work is in threads too short-lived for bursts: use 'ktlb run' or --sampler task-clock");
	else if (many && lost >= got)
		stream_notice(
			bursts->info,
			"most bursts are too short to use, so the figures may leave out much of the work: raise --max-pause, or use --sampler task-clock or 'ktlb run'");
	else
		return;
	*told = true;
}

static void account(struct bursts *bursts, const struct burst_reply *reply)
{
	struct ktlb_pauses *pauses = &bursts->pauses;

	/* The time after a short pause is not the target's, but it would add up to a whole CPU. */
	bursts->credit_ns -= (double)(reply->paused_ns + reply->late_ns);
	pauses->nr += reply->paused_ns > 0;
	pauses->paused_ns += reply->paused_ns;
	pauses->longest_ns = ktlb_max(pauses->longest_ns, reply->paused_ns);
	pauses->nr_without_rule += reply->cut_short;
}

/* Returns 1 with a burst, 0 without, or -ENOMEM. */
static int take_one(struct bursts *bursts, const struct ktlb_process *process, pid_t tid)
{
	const struct burst_request request = { process->info.pid, tid,
					       bursts->pauses.max_pause_us };
	struct taken *taken = &bursts->taken[bursts->nr_taken];
	struct ktlb_error error;
	int err;

	if (!bursts->pauser.runs && pauser_start(&bursts->pauser, &error)) {
		if (!bursts->told_pauser)
			stream_notice(bursts->info, "bursts are missing: %s", error.message);
		bursts->told_pauser = true;
		bursts->credit_ns = 0;
		return 0;
	}
	err = pauser_ask(&bursts->pauser, &request, process->dir, &taken->reply, &taken->data);
	if (err == -ENOMEM ||
	    (!err && ktlb_reserve(bursts->weights, bursts->weights_capacity, taken->reply.nr)))
		return -ENOMEM;
	/* A pauser that has died cannot say how long its pause was, so this is the most it could
	 * be. */
	if (err)
		taken->reply = (struct burst_reply){
			OUTCOME_SPOILT,
			.paused_ns = request.max_pause_us * 1000ULL + WATCHDOG_GRACE_NS,
		};
	account(bursts, &taken->reply);
	tell_of_losses(bursts, &taken->reply, request.pid);
	if (taken->reply.outcome != OUTCOME_DONE)
		return 0;
	taken->pid = request.pid;
	taken->tid = tid;
	bursts->nr_taken++;
	if (bursts->outcomes[OUTCOME_DONE] <= WARMING_BURSTS) {
		taken->reply.nr_warming = taken->reply.nr;
		taken->reply.instructions = 0;
		return 1;
	}
	bursts->info->samples++;
	bursts->info->samples_with_address++;
	return 1;
}

/* A pause starts only if the longest one is paid for. Time in which nothing ran is not saved up. */
static bool can_afford_pause(struct bursts *bursts)
{
	double share = bursts->pauses.overhead_percent / 100;
	double price = bursts->pauses.max_pause_us * 1e3;
	u64 now = sampler_now_ns();

	bursts->credit_ns = fmin(bursts->credit_ns + share * (double)(now - bursts->credited_ns),
				 price + share * 2e6 * KTLB_SAMPLE_TICK_MS);
	bursts->credited_ns = now;
	return bursts->credit_ns >= price;
}

int bursts_take(struct bursts *bursts, const struct sampler *timer)
{
	u64 end_ms = ktlb_now_ms() + KTLB_SAMPLE_TICK_MS * 2 / 3;
	unsigned int gap_ms = nrand48(bursts->random) % JITTER_MS;
	const struct ktlb_process *process = NULL;
	pid_t tid;

	bursts->nr_taken = 0;
	for (size_t failures = 0; failures < MAX_FAILURES_A_TICK && ktlb_now_ms() < end_ms &&
				  bursts->nr_taken < MAX_BURSTS_A_TICK &&
				  can_afford_pause(bursts);) {
		int got;

		process = sampler_pick(timer, nrand48(bursts->random), &tid);
		if (!process)
			break;
		ktlb_sleep_ms(gap_ms);
		got = take_one(bursts, process, tid);
		if (got < 0)
			return got;
		failures += !got;
		/* The target runs past the last burst before the next, and before its mapping is
		 * read. */
		gap_ms = 1 + nrand48(bursts->random) % 4;
	}
	if (bursts->nr_taken)
		ktlb_sleep_ms(gap_ms);
	return 0;
}

/* The accesses that were not logged all hit L1. They are shared out among the others. */
static void set_weights(uint32_t *weights, const struct burst_reply *reply)
{
	size_t nr = reply->nr - reply->nr_warming;
	u64 accesses = ktlb_max(reply->accesses, nr);

	for (size_t i = 0; i < reply->nr_warming; i++)
		weights[i] = 1;
	for (size_t i = 0; i < nr; i++)
		weights[reply->nr_warming + i] = accesses / nr + (i < accesses % nr);
}

bool bursts_next(struct bursts *bursts, pid_t pid, struct ktlb_stream_event *event)
{
	for (struct taken *taken = bursts->taken; taken < bursts->taken + bursts->nr_taken;
	     taken++) {
		if (taken->pid != pid)
			continue;
		taken->pid = 0;
		set_weights(bursts->weights, &taken->reply);
		event->type = KTLB_EVENT_ACCESSES;
		event->pid = pid;
		event->tid = bursts->merge_threads ? 0 : taken->tid;
		event->nr = taken->reply.nr;
		event->pages = taken->data.pages;
		event->ips = taken->data.ips;
		event->weights = bursts->weights;
		event->instructions = taken->reply.instructions;
		event->burst = true;
		event->nr_warming = taken->reply.nr_warming;
		return true;
	}
	return false;
}

const struct ktlb_pauses *bursts_pauses(struct bursts *bursts)
{
	bursts->pauses.elapsed_ns = sampler_now_ns() - bursts->began_ns;
	return &bursts->pauses;
}
