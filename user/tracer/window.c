// SPDX-License-Identifier: GPL-2.0
/* The instruction count, and the window that --skip and --limit cut from it. */
#include "tool.h"

#include "libvex_guest_amd64.h"

/* No superblock jumps over an edge of the window. */
#define MARGIN MAX_BLOCK_INSTRUCTIONS
/* An epoch ends at each multiple of this, whatever the filter has dropped. */
#define TICK (1ULL << 24)
#define NEVER (~0ULL >> 1)

enum mode mode;
ULong executed, next_stop;

static ULong first, last; /* the window */
static ULong reported, next_tick;
static Bool inside; /* of the instruction under way, in MODE_STEP */

static ULong min(ULong a, ULong b)
{
	return a < b ? a : b;
}

static ULong traced(void)
{
	return executed < first ? 0 : min(executed, last) - first;
}

ULong window_pending_instructions(void)
{
	return min(traced(), next_tick - 1) - reported;
}

ULong window_take_instructions(void)
{
	ULong nr = window_pending_instructions();

	reported += nr;
	return nr;
}

static void choose_mode(void)
{
	if (!ring) {
		mode = MODE_OFF;
		next_stop = NEVER;
	} else if (executed + MARGIN < first) {
		mode = MODE_COUNT;
		next_stop = min(first - MARGIN, executed + TICK);
	} else if (executed < first || executed + MARGIN >= last) {
		mode = MODE_STEP;
		next_stop = executed < first ? first : last;
	} else {
		mode = MODE_TRACE;
		next_stop =
			min(min(last - MARGIN, first + next_tick), executed + DRAIN_INSTRUCTIONS);
	}
}

void window_start(void)
{
	if (ring) {
		executed = ring->executed;
		first = ring->skip;
		last = ring->limit ? first + ring->limit : NEVER;
		reported = traced();
		next_tick = (reported / TICK + 1) * TICK;
	}
	choose_mode();
}

static void reach_limit(void)
{
	ring->state = RING_LIMIT;
	epochs_publish(EPOCH_LAST, True);
	if (!ring->finish)
		VG_(exit)(0);
	epochs_detach();
}

ULong window_stop(void)
{
	const ULong everything[2] = { 0, NEVER }; /* guest_CMSTART and guest_CMLEN */
	enum mode before = mode;
	Bool ticks = traced() >= next_tick;

	epochs_drain();
	next_tick = (traced() / TICK + 1) * TICK;
	if (ring && executed >= last)
		reach_limit();
	else if (ring && (ticks || ring->stop))
		epochs_publish(0, False);
	choose_mode();
	if (mode == before)
		return 0;
	VG_(set_shadow_regs_area)
	(VG_(get_running_tid)(), 0, offsetof(VexGuestAMD64State, guest_CMSTART), sizeof(everything),
	 (const UChar *)everything);
	return 1;
}

void window_step(void)
{
	inside = executed >= first && executed < last;
	executed++;
}

void window_access(Addr address)
{
	if (inside)
		*cursor++ = address;
}
