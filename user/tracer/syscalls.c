// SPDX-License-Identifier: GPL-2.0
/* The system calls that matter to the tool: above all, those that change the mapping. */
#include "tool.h"

#include <asm-generic/mman-common.h>

#ifndef MADV_DONTNEED_LOCKED
#define MADV_DONTNEED_LOCKED 24
#endif

enum effect {
	HARMLESS,
	CHANGES,
	REMOVES
};

Bool succeeded;

static enum effect effect_of(UInt number, const UWord *args)
{
	switch (number) {
	case __NR_munmap:
		return REMOVES;
	case __NR_mmap:
		return args[3] & VKI_MAP_FIXED ? REMOVES : HARMLESS;
	case __NR_madvise:
		return args[2] == MADV_DONTNEED || args[2] == MADV_DONTNEED_LOCKED ||
				       args[2] == MADV_REMOVE ?
			       REMOVES :
			       CHANGES;
	case __NR_mremap:
	case __NR_mprotect:
	case __NR_shmdt:
		return CHANGES;
	default:
		/* Valgrind's brk only clears the memory that the program gives back. */
		return HARMLESS;
	}
}

/* The most bytes that the call can take out of the mapping. */
static SizeT bytes_freed(UInt number, const UWord *args)
{
	const NSegment *segment = number == __NR_shmdt ? VG_(am_find_nsegment)(args[0]) : NULL;

	if (segment)
		return segment->end + 1 - segment->start;
	if (number == __NR_mremap)
		return args[1] > args[2] ? args[1] - args[2] : 0;
	return effect_of(number, args) == REMOVES ? args[1] : 0;
}

/* The library does not read the mapping while instructions are being skipped. */
static Bool follows_mapping(void)
{
	return tracing && ring->settings.wants_mapping && !window_is_skipping();
}

void advise_huge(Addr start, SizeT length)
{
	const NSegment *segment =
		tracing && ring->settings.wants_thp ? VG_(am_find_nsegment)(start) : NULL;

	if (segment && segment->kind == SkAnonC)
		raw_syscall(__NR_madvise, VG_PGROUNDDN(start), length, MADV_HUGEPAGE, 0);
}

static void note_sigaction(UWord signal, Addr action)
{
	Bool has_handler;

	if (!VG_(am_is_valid_for_client)(action, sizeof(UWord), VKI_PROT_READ))
		return;
	has_handler = *(const UWord *)action > (UWord)VKI_SIG_IGN;
	if (has_handler)
		precision_note_handler(signal);
	if (signal == VKI_SIGILL)
		handles_sigill = has_handler;
}

void before_syscall(ThreadId tid, UInt number, UWord *args, UInt nr_args)
{
	if (number == __NR_rt_sigaction)
		note_sigaction(args[0], args[1]);
	else if (number == __NR_exit_group ||
		 (number == __NR_exit && VG_(count_living_threads)() == 1))
		succeeded = !(args[0] & 0xff);
	else if (number == __NR_clone && args[0] & VKI_CLONE_THREAD)
		trouble_before_thread();

	window_settle();
	epochs_drain();
	if (follows_mapping() && effect_of(number, args)) {
		epoch->head.freeing = bytes_freed(number, args) >> PAGE_BITS;
		epochs_publish(True);
	} else {
		epochs_offer();
	}
}

static void note_change(Addr start, SizeT length, enum effect effect)
{
	/* An epoch holds one change. madvise lets other threads run, and mremap makes two. */
	if (tracing && epoch->head.changed.end)
		epochs_publish(False);
	if (!tracing)
		return;
	epoch->head.removed = effect == REMOVES;
	epoch->head.changed.start = start >> PAGE_BITS;
	epoch->head.changed.end = VG_PGROUNDUP(start + length) >> PAGE_BITS;
}

static Bool closes_stderr(UInt number, const UWord *args)
{
#ifdef __NR_dup2
	if (number == __NR_dup2)
		number = __NR_dup3;
#endif
	if (number == __NR_dup3)
		return (UInt)args[1] == 2 && (UInt)args[0] != 2;
	if (number == __NR_close_range)
		return (UInt)args[0] <= 2 && (UInt)args[1] >= 2;
	return number == __NR_close && (UInt)args[0] == 2;
}

void after_syscall(ThreadId tid, UInt number, UWord *args, UInt nr_args, SysRes result)
{
	enum effect effect = effect_of(number, args);

	children_after_syscall();
	if (sr_isError(result)) {
		if (number == __NR_mmap && !(args[3] & VKI_MAP_FIXED))
			trouble_mapping_failed(args[1], args[2], args[3], args[4], args[5]);
		if (number == __NR_mremap && args[3] & VKI_MREMAP_MAYMOVE)
			trouble_mapping_failed(args[2], PROT_READ | PROT_WRITE,
					       VKI_MAP_PRIVATE | VKI_MAP_ANONYMOUS, -1, 0);
		return;
	}
	if (closes_stderr(number, args))
		children_stderr_closed();
	if (number == __NR_mmap)
		advise_huge(sr_Res(result), args[1]);
	ranges_changed |= (effect && number != __NR_madvise && number != __NR_mprotect) ||
			  number == __NR_mmap || number == __NR_shmat;
	if (!effect || !follows_mapping())
		return;
	/* The size of a detached segment is not known any more. */
	note_change(args[0], number == __NR_shmdt ? 1ULL << 56 : args[1], effect);
	if (number == __NR_mremap && sr_Res(result) != args[0])
		note_change(sr_Res(result), args[2], CHANGES);
}
