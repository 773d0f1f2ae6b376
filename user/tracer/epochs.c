// SPDX-License-Identifier: GPL-2.0
/* The tool's end of the ring. */
#include "tool.h"

#define NO_PAGE (~0ULL)
#define GROUP 256
#define UNROLL 4
#define CLIENT_SEGMENTS (SkAnonC | SkFileC | SkShmC | SkResvn)

struct ring *ring;
struct epoch *epoch;
Bool ranges_changed;

static Addr addresses[(DRAIN_INSTRUCTIONS + MAX_BLOCK_INSTRUCTIONS) * MAX_INSTRUCTION_ACCESSES];
Addr *cursor = addresses;

/*
 * An access to the newest page of its L1 set, in the newest 2M region of its huge L1 set, hits
 * and reorders nothing, whatever its leaf size. It only adds to that page's weight.
 */
static struct {
	ULong pages[FILTER_SLOTS], regions[FILTER_SLOTS];
	UInt weights[FILTER_SLOTS], *places[FILTER_SLOTS]; /* so far, and where each will go */
	UInt nowhere;
} newest;

/* Waits until @counter is within @slack of the epochs published. */
static void wait_for(const UInt *counter, UInt slack)
{
	struct vki_timespec timeout = { 0, 200000000 };
	UInt seen;

	while (ring->published - (seen = __atomic_load_n(counter, __ATOMIC_ACQUIRE)) > slack) {
		raw_syscall(__NR_futex, (Addr)counter, VKI_FUTEX_WAIT, seen, (Addr)&timeout);
		if (VG_(getppid)() != ring->owner)
			VG_(exit)(1);
	}
}

static void begin_epoch(void)
{
	wait_for(&ring->released, RING_EPOCHS - 1);
	epoch = &ring->epochs[ring->published % RING_EPOCHS];
	epoch->nr = epoch->flags = epoch->nr_ranges = 0;
	epoch->changed.start = epoch->changed.end = 0;
	for (Int i = 0; i < FILTER_SLOTS; i++) {
		newest.pages[i] = newest.regions[i] = NO_PAGE;
		newest.places[i] = &newest.nowhere;
	}
}

/* The program's segments, with the room that its stack and heap grow into. */
static void list_ranges(void)
{
	static Addr *starts;
	static Int room = 1;
	Int nr = -EPOCH_RANGES;

	while (!starts || (nr = VG_(am_get_segment_starts)(CLIENT_SEGMENTS, starts, room)) < 0) {
		room = -2 * nr;
		VG_(free)(starts);
		starts = VG_(malloc)("ktlb.starts", room * sizeof(*starts));
	}
	for (Int i = 0; i < nr; i++) {
		const NSegment *segment = VG_(am_find_nsegment)(starts[i]);
		UInt n = epoch->nr_ranges;

		if (!segment || (segment->kind == SkResvn && segment->smode == SmFixed))
			continue;
		if (!n ||
		    (epoch->ranges[n - 1].end != segment->start >> PAGE_BITS && n < EPOCH_RANGES))
			epoch->ranges[epoch->nr_ranges++].start = segment->start >> PAGE_BITS;
		epoch->ranges[epoch->nr_ranges - 1].end = (segment->end >> PAGE_BITS) + 1;
	}
	ranges_changed = False;
}

static void send_epoch(UInt flags, Bool wait)
{
	for (Int i = 0; i < FILTER_SLOTS; i++)
		*newest.places[i] = newest.weights[i];
	if (ring->wants_mapping && ranges_changed)
		list_ranges();
	epoch->flags |= flags;
	epoch->instructions = window_take_instructions();
	ring->executed = executed;
	if (ring->stop && ring->state == RING_TRACING)
		ring->state = RING_STOPPED;
	__atomic_store_n(&ring->published, ring->published + 1, __ATOMIC_RELEASE);
	raw_syscall(__NR_futex, (Addr)&ring->published, VKI_FUTEX_WAKE, 1, 0);
	if (ring->wants_mapping && (wait || ring->state == RING_STOPPED))
		wait_for(&ring->captured, 0);
	if (ring->state == RING_STOPPED)
		VG_(exit)(128 + VKI_SIGINT);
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
	newest.places[slot] = &epoch->weights[epoch->nr];
	newest.weights[slot] = 1;
	newest.pages[slot] = epoch->pages[epoch->nr++] = vpn;
	newest.regions[region & huge_mask] = region;
}

static void filter(const Addr *from, UInt nr)
{
	const ULong mask = ring->filter_mask % FILTER_SLOTS,
		    huge_mask = ring->huge_filter_mask % FILTER_SLOTS;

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
	for (const Addr *from = addresses; ring && from < cursor; from += GROUP) {
		if (epoch->nr + GROUP > EPOCH_PAGES)
			send_epoch(0, False);
		filter(from, cursor - from < GROUP ? cursor - from : GROUP);
	}
	cursor = addresses;
}

void epochs_publish(UInt flags, Bool wait)
{
	epochs_drain();
	send_epoch(flags, wait);
}

void epochs_attach(const HChar *path)
{
	SysRes result = VG_(open)(path, VKI_O_RDWR, 0);

	if (!sr_isError(result)) {
		Int fd = (Int)sr_Res(result);

		result = VG_(am_shared_mmap_file_float_valgrind)(
			VG_PGROUNDUP(sizeof(*ring)), VKI_PROT_READ | VKI_PROT_WRITE, fd, 0);
		VG_(close)(fd);
	}
	if (sr_isError(result)) {
		VG_(umsg)("ktlb: cannot open %s, so this program runs untraced\n", path);
		epochs_detach();
		return;
	}
	ring = (struct ring *)sr_Res(result);
	if (ring->version != RING_VERSION) {
		VG_(fmsg)
		("ktlb and its Valgrind tool are of different versions: install both again\n");
		VG_(exit)(1);
	}
	ring->state = RING_TRACING;
	begin_epoch();
	epoch->flags = EPOCH_FRESH;
	ranges_changed = True;
}

void epochs_detach(void)
{
	ring = NULL;
	next_stop = 0;
	VG_(clo_trace_children) = False;
}
