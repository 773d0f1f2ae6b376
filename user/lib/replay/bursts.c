// SPDX-License-Identifier: GPL-2.0
/* Replays bursts, and keeps the figures of the latest ones apart. */
#include "replay/replay.h"

static struct l2_counters multiply(struct l2_counters count, u64 times)
{
	return (struct l2_counters){
		count.regular_hits * times, count.coalesced_hits * times,  count.misses * times,
		count.free_hits * times,    count.late_hits * times,	   count.hit_probes * times,
		count.miss_probes * times,  count.walk_references * times,
	};
}

/* Counts @accesses @weight times. Leaves what that added to each L2 in machine->kept. */
static void run_counted(struct replay_process *process, struct core *core,
			const struct ktlb_stream_event *accesses, u64 weight)
{
	u64 before = process->accesses, unmapped_before = process->unmapped_accesses;
	struct machine *machine = process->machine;

	for (size_t i = 0; i < machine->plan.nr_l2s; i++) {
		l2_counters_add(&process->tallies[i].retired, &core->l2s[i].count);
		core->l2s[i].count = (struct l2_counters){ 0 };
	}
	replay_process_run(process, core, accesses);
	pipeline_drain(&machine->pipeline);
	for (size_t i = 0; i < machine->plan.nr_l2s; i++)
		machine->kept[i] = core->l2s[i].count = multiply(core->l2s[i].count, weight);
	process->accesses += (process->accesses - before) * (weight - 1);
	process->unmapped_accesses += (process->unmapped_accesses - unmapped_before) * (weight - 1);
}

int replay_burst(struct ktlb_replay *replay, struct replay_process *process, struct core *core,
		 const struct ktlb_stream_event *burst)
{
	struct ktlb_stream_event warming = *burst, counted = *burst;
	struct recent_burst *slot;
	struct drift drift;
	u64 accesses = process->accesses, weight = ktlb_burst_weight(burst);

	warming.nr = ktlb_min(burst->nr_warming, burst->nr);
	counted.nr -= warming.nr;
	counted.pages = burst->pages ? burst->pages + warming.nr : NULL;
	counted.weights = burst->weights ? burst->weights + warming.nr : NULL;
	counted.ips = burst->ips ? burst->ips + warming.nr : NULL;
	replay_process_warm(process, core, &warming, false);
	if (!counted.nr && !burst->instructions)
		return 0;
	if (!core->drift_history)
		core->drift_history = calloc(1, sizeof(*core->drift_history));
	if (!core->drift_history)
		return -ENOMEM;
	drift = drift_of_burst(core->drift_history, burst, weight);
	run_counted(process, core, &counted, weight);
	/* The caller adds the instructions once. */
	process->instructions += burst->instructions * (weight - 1);
	slot = &replay->bursts[replay->nr_bursts++ % RECENT_BURSTS];

	/* The first variant comes last, since its row is the one that is kept. */
	for (size_t i = replay->machine.plan.nr_variants; i--;) {
		free(slot->row);
		*slot = (struct recent_burst){ row_new(process->rows[i]->variant), burst->time_ns };
		if (!slot->row)
			return -ENOMEM;
		slot->row->drift = drift;
		row_read_burst(slot->row, process->rows[i], replay->machine.kept,
			       process->accesses - accesses, burst->instructions * weight);
	}
	return 0;
}

void replay_forget_bursts(struct ktlb_replay *replay)
{
	for (size_t i = 0; i < RECENT_BURSTS; i++) {
		free(replay->bursts[i].row);
		replay->bursts[i].row = NULL;
	}
}

const struct ktlb_figures *ktlb_replay_recent(struct ktlb_replay *replay, pid_t pid,
					      uint64_t since_ns, struct ktlb_error *error)
{
	free(replay->recent);
	replay->recent = row_new(replay->machine.plan.variants[0]);
	if (!replay->recent) {
		ktlb_no_memory(error);
		return NULL;
	}
	replay->recent->out.paging = replay->paging;
	for (const struct recent_burst *burst = replay->bursts;
	     burst < replay->bursts + RECENT_BURSTS; burst++) {
		if (burst->row && burst->time_ns >= since_ns &&
		    (!pid || burst->row->out.pid == pid))
			row_add(replay->recent, burst->row);
	}
	return &replay->recent->out;
}
