// SPDX-License-Identifier: GPL-2.0
/* Filling the ring's epochs with the stored addresses, less those that must hit in L1. */
#include "tool.h"

#define NO_PAGE (~0ULL)
#define GROUP 256
#define UNROLL 4
#define CLIENT_SEGMENTS (SkAnonC | SkFileC | SkShmC | SkResvn)
/* A shorter epoch is not worth offering. */
#define IDLE_INSTRUCTIONS (1 << 18)

struct epoch *epoch;
Bool ranges_changed;
UInt forks;

Addr addresses[DRAIN_ADDRESSES +
	       (DRAIN_INSTRUCTIONS + 2 * MAX_BLOCK_INSTRUCTIONS) * MAX_INSTRUCTION_ACCESSES];
Addr *cursor = addresses;

static UInt published, nr_pages;
static ULong reported; /* instructions, in the turns so far */
static ULong faults_at_start;
static ThreadId running; /* whose turn it is; VG_INVALID_THREADID between two threads */
static Int running_tid;	 /* the kernel's ID for it */

/*
 * An access to the newest page of its L1 set, in the newest huge page of its huge L1 set, hits
 * and reorders nothing, whatever its leaf size. It only adds to that page's weight. Each turn
 * starts with nothing newest, so this holds whether or not the threads share their TLBs.
 */
static struct {
	ULong pages[FILTER_SLOTS], regions[FILTER_SLOTS];
	UInt weights[FILTER_SLOTS], *places[FILTER_SLOTS]; /* so far, and where each will go */
	UInt nowhere;
} newest;

static void begin_turn(void)
{
	epoch->turns[epoch->head.nr_turns] = (struct turn){ .tid = running_tid, .end = nr_pages };
	__atomic_store_n(&epoch->head.nr_turns, epoch->head.nr_turns + 1, __ATOMIC_RELEASE);
	for (Int i = 0; i < FILTER_SLOTS; i++) {
		newest.pages[i] = newest.regions[i] = NO_PAGE;
		newest.places[i] = &newest.nowhere;
	}
}

static struct turn *current_turn(void)
{
	return &epoch->turns[epoch->head.nr_turns - 1];
}

/* Writes down the turn's weights, and its instructions up to number @traced. */
static void update_turn(ULong traced)
{
	struct turn *turn = current_turn();

	for (Int i = 0; i < FILTER_SLOTS; i++)
		*newest.places[i] = newest.weights[i];
	if (traced > reported) {
		turn->instructions += traced - reported;
		reported = traced;
	}
	__atomic_store_n(&turn->end, nr_pages, __ATOMIC_RELEASE);
}

static void begin_epoch(void)
{
	epoch = &ring->epochs[published % RING_EPOCHS];
	/* The number goes in last: with it, the library may take the epoch at any time. */
	epoch->head = (struct epoch_head){ .number = published - 1, .forks = forks };
	nr_pages = 0;
	begin_turn();
	__atomic_store_n(&epoch->head.number, published, __ATOMIC_RELEASE);
}

/* The program's segments, with the room that its stack and heap grow into. */
static void list_ranges(void)
{
	static Addr *starts;
	static Int room = 1;
	Int nr = -64;
	UInt n = 0;

	while (!starts || (nr = VG_(am_get_segment_starts)(CLIENT_SEGMENTS, starts, room)) < 0) {
		room = -2 * nr;
		VG_(free)(starts);
		starts = VG_(malloc)("ktlb.starts", room * sizeof(*starts));
	}
	for (Int i = 0; i < nr; i++) {
		const NSegment *segment = VG_(am_find_nsegment)(starts[i]);

		if (!segment || (segment->kind == SkResvn && segment->smode == SmFixed))
			continue;
		if (!n ||
		    (epoch->ranges[n - 1].end != segment->start >> PAGE_BITS && n < EPOCH_RANGES))
			epoch->ranges[n++].start = segment->start >> PAGE_BITS;
		epoch->ranges[n - 1].end = (segment->end >> PAGE_BITS) + 1;
	}
	epoch->head.nr_ranges = n;
	ranges_changed = False;
}

static ULong count_faults(void)
{
	struct vki_rusage usage = { 0 };

	raw_syscall(__NR_getrusage, VKI_RUSAGE_SELF, (Addr)&usage, 0, 0);
	return usage.ru_minflt + usage.ru_majflt;
}

static void seal(ULong traced)
{
	if (ring->settings.wants_mapping && ranges_changed)
		list_ranges();
	epoch->head.forks = forks;
	epoch->head.trouble = trouble;
	update_turn(traced);
}

/* Sends the sealed epoch. */
static void send_epoch(Bool wait)
{
	if (ring->settings.wants_mapping)
		epoch->head.faults = count_faults() - faults_at_start;
	link_send(++published, wait ? 0 : RING_EPOCHS - 1);
	if (tracing)
		begin_epoch();
}

static inline void filter_one(ULong vpn, ULong mask, ULong huge_mask)
{
	ULong region = vpn >> HUGE_BITS, slot = vpn & mask;

	if (LIKELY(!((newest.pages[slot] ^ vpn) | (newest.regions[region & huge_mask] ^ region)))) {
		newest.weights[slot]++;
		return;
	}
	*newest.places[slot] = newest.weights[slot];
	newest.places[slot] = &epoch->weights[nr_pages];
	newest.weights[slot] = 1;
	newest.pages[slot] = epoch->pages[nr_pages++] = vpn;
	newest.regions[region & huge_mask] = region;
}

static void filter(const Addr *from, UInt nr)
{
	const ULong mask = ring->settings.filter_mask % FILTER_SLOTS,
		    huge_mask = ring->settings.huge_filter_mask % FILTER_SLOTS;

	for (; nr >= UNROLL; nr -= UNROLL, from += UNROLL) {
		Addr some[UNROLL];

		/* These loads come before the stores, which some CPUs would make them wait for. */
#pragma GCC unroll 4
		for (UInt i = 0; i < UNROLL; i++)
			some[i] = ((const volatile Addr *)from)[i];
#pragma GCC unroll 4
		for (UInt i = 0; i < UNROLL; i++)
			filter_one(some[i] >> PAGE_BITS, mask, huge_mask);
	}
	while (nr--)
		filter_one(*from++ >> PAGE_BITS, mask, huge_mask);
}

void epochs_drain(void)
{
	for (const Addr *from = addresses; tracing && from < cursor; from += GROUP) {
		if (nr_pages + GROUP > EPOCH_PAGES) {
			/* Where an epoch fills up depends on the filter, so it must not end a tick.
			 */
			seal(VG_MIN(window_traced(), window_next_tick() - 1));
			send_epoch(False);
		}
		if (tracing)
			filter(from, cursor - from < GROUP ? cursor - from : GROUP);
	}
	cursor = addresses;
}

void epochs_seal(void)
{
	epochs_drain();
	if (tracing)
		seal(window_traced());
}

void epochs_publish(Bool wait)
{
	epochs_seal();
	if (tracing)
		send_epoch(wait);
}

void epochs_offer(void)
{
	ULong instructions = 0;

	epochs_seal();
	for (UInt i = 0; tracing && i < epoch->head.nr_turns; i++)
		instructions += epoch->turns[i].instructions;
	if (instructions >= IDLE_INSTRUCTIONS && link_is_idle(published))
		send_epoch(False);
}

void epochs_end(enum ending ending)
{
	epochs_seal();
	if (!tracing)
		return;
	epoch->head.ending = ending;
	send_epoch(True);
	tracing = False;
	next_stop = 0;
}

/* Ends the turn, and gives the next one to the calling thread. */
static void switch_to(ThreadId tid)
{
	epochs_drain();
	if (!tracing)
		return;
	running = tid;
	running_tid = VG_(gettid)();
	if (epoch->head.nr_turns == EPOCH_TURNS) {
		epochs_publish(False);
	} else {
		update_turn(window_traced());
		begin_turn();
	}
}

void epochs_thread_runs(ThreadId tid, ULong blocks)
{
	if (tid != running && tracing && ring->settings.wants_threads)
		switch_to(tid);
}

void epochs_thread_exits(ThreadId tid)
{
	epochs_thread_runs(tid, 0);
	epochs_drain();
	if (!tracing || !ring->settings.wants_threads)
		return;
	current_turn()->exits = True;
	/* Whatever is published before the next thread runs is nobody's. */
	running = VG_INVALID_THREADID;
	running_tid = 0;
}

void epochs_start(void)
{
	cursor = addresses;
	if (!tracing)
		return;
	published = forks = 0;
	reported = window_traced();
	faults_at_start = count_faults();
	running = VG_INVALID_THREADID;
	running_tid = 0;
	ranges_changed = True;
	ring->heap_page = VG_(brk_base) >> PAGE_BITS;
	ring->stack_page = VG_(clstk_end) >> PAGE_BITS;
	begin_epoch();
}
