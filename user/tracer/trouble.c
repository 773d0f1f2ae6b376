// SPDX-License-Identifier: GPL-2.0
/*
 * Noticing what works natively but not under Valgrind. The library explains it: as an error if the
 * program then fails, and in a notice if the program copes.
 */
#include "tool.h"

/* Smaller mappings fail for reasons of their own. */
#define LARGE_MAPPING (1UL << 28)
#define MAP_TYPE 0xf
#define MAP_NORESERVE 0x4000
#define MAP_HUGETLB 0x40000

WRAP(SysRes, load_zeros, vgPlain_am_mmap_anon_fixed_client, Addr, SizeT, UInt);
WRAP(SysRes, load_file, vgPlain_am_mmap_file_fixed_client, Addr, SizeT, UInt, Int, Off64T);
WRAP(const NSegment *, extend, vgPlain_am_extend_into_adjacent_reservation_client, Addr, SSizeT,
     Bool *);

struct trouble trouble;
Bool handles_sigill;

static Bool loaded;

void trouble_start(void)
{
	loaded = True;
}

static void note(enum trouble_kind kind, ULong detail)
{
	if (!trouble.kind)
		trouble = (struct trouble){ kind, detail };
}

/* Exits before Valgrind prints a page about it, unless nobody else is there to explain. */
static void give_up(enum trouble_kind kind, ULong detail)
{
	if (!tracing)
		return;
	trouble = (struct trouble){ kind, detail };
	epochs_end(END_FAILURE);
	VG_(exit)(1);
}

void trouble_undecoded(Addr address)
{
	const UChar *code = (const UChar *)address;
	ULong bytes = 0;

	for (UInt i = 0; i < 4 && VG_(am_is_valid_for_client)(address + i, 1, VKI_PROT_READ); i++)
		bytes |= (ULong)code[i] << 8 * i;
	if (is_trap(bytes))
		return;
	if (handles_sigill)
		note(TROUBLE_INSTRUCTION, bytes);
	else
		give_up(TROUBLE_INSTRUCTION, bytes);
}

void trouble_before_thread(void)
{
	if (VG_(count_living_threads)() >= MAX_TRACED_THREADS)
		give_up(TROUBLE_THREADS, 0);
}

/* It is Valgrind's failure only if the kernel would have made the mapping. */
void trouble_mapping_failed(SizeT length, UWord protection, UWord flags, UWord fd, UWord offset)
{
	SysRes result;

	if (length < LARGE_MAPPING)
		return;
	flags &= MAP_TYPE | VKI_MAP_ANONYMOUS | MAP_NORESERVE | MAP_HUGETLB;
	result = VG_(do_syscall)(__NR_mmap, 0, length, protection, flags, fd, offset, 0, 0);
	if (sr_isError(result))
		return;
	raw_syscall(__NR_munmap, sr_Res(result), length, 0, 0);
	note(TROUBLE_MAPPING, length);
}

/* A program's segments must all fit below the tool, which lies at 1.4 GiB. */
static SysRes check_load(SysRes result, SizeT length)
{
	if (!loaded && sr_isError(result) && sr_Err(result) == VKI_EINVAL)
		link_refuse((struct trouble){ TROUBLE_STATIC_DATA, length });
	return result;
}

SysRes wrap_load_zeros(Addr start, SizeT length, UInt protection)
{
	return check_load(real_load_zeros(start, length, protection), length);
}

SysRes wrap_load_file(Addr start, SizeT length, UInt protection, Int fd, Off64T offset)
{
	return check_load(real_load_file(start, length, protection, fd, offset), length);
}

/*
 * Valgrind fixes the size of the main stack at the start, so we ask for MAX_STACK_GIB. This holds
 * the stack to the program's own limit as it is at the time, which is what the kernel does.
 */
const NSegment *wrap_extend(Addr address, SSizeT delta, Bool *overflow)
{
	const NSegment *segment;

	if (delta < 0 && VG_(clstk_end) - (address + delta) >= VG_(client_rlimit_stack).rlim_cur) {
		*overflow = True;
		return NULL;
	}
	segment = real_extend(address, delta, overflow);
	if (!segment && delta < 0 && *overflow)
		give_up(TROUBLE_STACK, 0);
	return segment;
}
