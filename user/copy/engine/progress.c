// SPDX-License-Identifier: GPL-2.0
#include "copy/engine/progress.h"

struct logged_access *log_cursor;
static u64 instructions, accesses; /* besides those in the tally */

void progress_reset(void)
{
	instructions = accesses = 0;
	channel->nr_marks = 0;
	log_cursor = channel->log;
}

void count_accesses(u64 nr)
{
	accesses += nr;
}

u64 progress_mark(void)
{
	const u64 instructions_mask = (1 << (TALLY_ACCESSES_SHIFT - TALLY_INSTRUCTIONS_SHIFT)) - 1;

	instructions += tally >> TALLY_INSTRUCTIONS_SHIFT & instructions_mask;
	accesses += tally >> TALLY_ACCESSES_SHIFT;
	tally %= TALLY_BLOCKS;
	/* Once the marks are full, the last one moves on. */
	channel->nr_marks += channel->nr_marks < MAX_MARKS;
	channel->marks[channel->nr_marks - 1] =
		(struct mark){ log_cursor - channel->log, instructions, accesses };
	return instructions;
}

_Noreturn void end_segment(enum segment_end end)
{
	channel->end = end;
	runtime_leave();
}
