// SPDX-License-Identifier: GPL-2.0
/* The system calls that change the mapping. */
#include "tool.h"

#include <asm-generic/mman-common.h>

/* An epoch this long is sent before any call, which may block, if the library has nothing to do. */
#define IDLE_INSTRUCTIONS (1 << 18)

enum effect {
	HARMLESS,
	CHANGES,
	REMOVES
};

static enum effect effect_of(UInt number, const UWord *args)
{
	switch (number) {
	case __NR_munmap:
		return REMOVES;
	case __NR_mmap:
		return args[3] & VKI_MAP_FIXED ? REMOVES : HARMLESS;
	case __NR_madvise:
		return args[2] == MADV_DONTNEED || args[2] == MADV_REMOVE ? REMOVES : CHANGES;
	case __NR_mremap:
	case __NR_mprotect:
	case __NR_shmdt:
		return CHANGES;
	default:
		/* Valgrind's brk only clears the memory that the program gives back. */
		return HARMLESS;
	}
}

void advise_huge(Addr start, SizeT length)
{
	const NSegment *segment = ring && ring->wants_thp ? VG_(am_find_nsegment)(start) : NULL;

	if (segment && segment->kind == SkAnonC)
		raw_syscall(__NR_madvise, VG_PGROUNDDN(start), length, MADV_HUGEPAGE, 0);
}

void before_syscall(ThreadId tid, UInt number, UWord *args, UInt nr_args)
{
	if (!ring)
		return;
	if (number == __NR_execve || number == __NR_execveat) {
		epochs_publish(EPOCH_LAST, True);
		ring->state = RING_EXEC;
	} else if (ring->wants_mapping && mode != MODE_COUNT && effect_of(number, args)) {
		epochs_publish(0, True);
	} else if (ring->stop || (window_pending_instructions() >= IDLE_INSTRUCTIONS &&
				  ring->released == ring->published)) {
		epochs_publish(0, False);
	}
}

void after_syscall(ThreadId tid, UInt number, UWord *args, UInt nr_args, SysRes result)
{
	enum effect effect = effect_of(number, args);

	if (!ring)
		return;
	ring->state = RING_TRACING; /* an exec that returns has failed */
	if (sr_isError(result))
		return;
	if (number == __NR_mmap)
		advise_huge(sr_Res(result), args[1]);
	ranges_changed |= effect || number == __NR_mmap || number == __NR_shmat;
	if (!effect || !ring->wants_mapping || mode == MODE_COUNT)
		return;
	/* madvise lets other threads run, and one of them may have filled this in. */
	if (epoch->changed.end)
		epochs_publish(0, False);
	epoch->flags |= effect == REMOVES ? EPOCH_REMOVED : 0;
	epoch->changed.start = args[0] >> PAGE_BITS;
	epoch->changed.end =
		number == __NR_shmdt ? KTLB_VPN_END : VG_PGROUNDUP(args[0] + args[1]) >> PAGE_BITS;
}
