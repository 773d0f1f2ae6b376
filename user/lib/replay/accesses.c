// SPDX-License-Identifier: GPL-2.0
/* Runs a process's accesses on one of its cores, counted or not. */
#include "replay/process.h"

void replay_process_run(struct replay_process *process, struct core *core,
			const struct ktlb_stream_event *accesses)
{
	u64 nr = accesses->weights ? 0 : accesses->nr;

	process->unmapped_accesses +=
		pipeline_feed(&process->machine->pipeline, core, accesses, true);
	for (size_t i = 0; accesses->weights && i < accesses->nr; i++)
		nr += accesses->weights[i];
	process->accesses += nr;
}

u64 replay_process_warm(struct replay_process *process, struct core *core,
			const struct ktlb_stream_event *accesses, bool report)
{
	struct machine *machine = process->machine;
	u64 misses;

	pipeline_drain(&machine->pipeline);
	for (size_t i = 0; i < machine->plan.nr_l2s; i++)
		machine->kept[i] = core->l2s[i].count;
	pipeline_feed(&machine->pipeline, core, accesses, report);
	pipeline_drain(&machine->pipeline);
	misses = core->l2s[0].count.misses - machine->kept[0].misses;
	for (size_t i = 0; i < machine->plan.nr_l2s; i++)
		core->l2s[i].count = machine->kept[i];
	return misses;
}
