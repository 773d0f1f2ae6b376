// SPDX-License-Identifier: GPL-2.0
/*
 * The instruction count, and the window that --skip and --limit cut from it.
 *
 * Both count the instructions of all processes together. A process leases a few from the shared
 * allowance, and gives back the rest before it can block. Nobody passes an edge of the window
 * until every lease before it has been spent, so the totals are exact.
 */
#include "tool.h"

/* No superblock runs past the end of a lease. */
#define MARGIN MAX_BLOCK_INSTRUCTIONS
#define LEASE (1LL << 17)
/* A process that was killed or stopped may never return its lease. The others wait this long. */
#define PATIENCE_MS 5000
/* An epoch ends at each multiple of this, whatever the filter has dropped. */
#define TICK (1ULL << 24)
#define NEVER (~0ULL >> 1)

enum mode mode;
ULong executed, next_stop;

static enum {
	BEFORE,
	INSIDE,
	AFTER
} place;
static struct allowance *lender;     /* NULL with no lease, or an endless one */
static ULong lease_start, lease_end; /* as values of executed */
static ULong traced_before;	     /* this lease */
static ULong next_tick;

ULong window_traced(void)
{
	return traced_before + (place == INSIDE ? VG_MIN(executed, lease_end) - lease_start : 0);
}

ULong window_next_tick(void)
{
	return next_tick;
}

Bool window_is_skipping(void)
{
	return place == BEFORE;
}

void window_settle(void)
{
	if (!lender)
		return;
	/* Ours may be the last lease, and then the library takes every epoch as it stands. */
	epochs_seal();
	__atomic_add_fetch(&lender->unleased, (Long)(lease_end - executed), __ATOMIC_SEQ_CST);
	__atomic_sub_fetch(&lender->unspent, (Long)(executed - lease_start), __ATOMIC_SEQ_CST);
	traced_before = window_traced();
	lease_start = lease_end = executed;
	lender = NULL;
	next_stop = 0;
}

/* Returns false once all of @allowance has been spent. */
static Bool lease_from(struct allowance *allowance)
{
	struct vki_timespec millisecond = { 0, 1000000 };
	UInt waited_ms = 0;

	while (__atomic_load_n(&allowance->unspent, __ATOMIC_SEQ_CST) > 0) {
		__s64 left = __atomic_load_n(&allowance->unleased, __ATOMIC_SEQ_CST);
		__s64 size = VG_MIN(left, LEASE);

		if (size > 0 &&
		    __atomic_compare_exchange_n(&allowance->unleased, &left, left - size, False,
						__ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {
			lender = allowance;
			lease_end = executed + size;
			return True;
		}
		if (size <= 0 && waited_ms++ < PATIENCE_MS)
			raw_syscall(__NR_nanosleep, (Addr)&millisecond, 0, 0, 0);
		else if (size <= 0)
			__atomic_store_n(&allowance->unspent, 0, __ATOMIC_SEQ_CST);
	}
	return False;
}

static void renew_lease(void)
{
	window_settle();
	lease_start = executed;
	lease_end = NEVER;
	if (!tracing)
		place = AFTER;
	else if (lease_from(&window->skip))
		place = BEFORE;
	else
		place = !ring->settings.has_limit || lease_from(&window->limit) ? INSIDE : AFTER;
}

static void choose_mode(void)
{
	if (!tracing) {
		mode = MODE_OFF;
		next_stop = NEVER;
	} else if (executed + MARGIN >= lease_end) {
		mode = MODE_STEP;
		next_stop = VG_MIN(lease_end, executed + DRAIN_INSTRUCTIONS);
	} else if (place == BEFORE) {
		mode = MODE_COUNT;
		next_stop = lease_end - MARGIN;
	} else {
		mode = MODE_TRACE;
		next_stop =
			VG_MIN(lease_end - MARGIN,
			       executed + VG_MIN(next_tick - window_traced(), DRAIN_INSTRUCTIONS));
	}
}

/* The first superblock to run takes a lease and chooses the mode. */
void window_start(void)
{
	place = BEFORE;
	lender = NULL;
	lease_start = lease_end = executed;
	traced_before = tracing ? ring->instructions : 0;
	next_tick = (traced_before / TICK + 1) * TICK;
	next_stop = 0;
}

void window_stop(void)
{
	const ULong everything[2] = { 0, NEVER }; /* guest_CMSTART and guest_CMLEN */
	enum mode before = mode;

	epochs_drain();
	if (window_traced() >= next_tick) {
		next_tick = (window_traced() / TICK + 1) * TICK;
		epochs_publish(False);
	}
	if (executed + MARGIN >= lease_end)
		renew_lease();
	if (place == AFTER && tracing) {
		/* The library ends the process there, or lets it run on. */
		epochs_end(END_LIMIT);
		link_close();
	}
	choose_mode();
	if (mode == before)
		return;
	VG_(set_shadow_regs_area)
	(VG_(get_running_tid)(), 0, offsetof(guest_state, guest_CMSTART), sizeof(everything),
	 (const UChar *)everything);
}

void window_step(ULong count)
{
	if (executed >= lease_end) {
		renew_lease();
		next_stop = 0;
	}
	executed += count;
}

void window_access(Addr address)
{
	if (place == INSIDE)
		*cursor++ = address;
}
