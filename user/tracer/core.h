/* SPDX-License-Identifier: GPL-2.0 */
/* What the tool uses of Valgrind. Checked against the source of releases 3.19 and 3.27. */
#ifndef KTLB_TRACER_CORE_H
#define KTLB_TRACER_CORE_H

#include "pub_tool_basics.h"
#include "pub_tool_aspacemgr.h"
#include "pub_tool_clientstate.h"
#include "pub_tool_libcassert.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcprint.h"
#include "pub_tool_libcproc.h"
#include "pub_tool_machine.h"
#include "pub_tool_mallocfree.h"
#include "pub_tool_options.h"
#include "pub_tool_threadstate.h"
#include "pub_tool_tooliface.h"
#include "pub_tool_vki.h"
#include "pub_tool_vkiscnums.h"
#include "pub_tool_xarray.h"

#ifdef VGA_arm64
#include "arm64/cpu.h"
#else
#include "x86/cpu.h"
#endif

/* Valgrind's core has these, but its headers for tools do not. */
extern SysRes VG_(do_syscall)(UWord number, RegWord, RegWord, RegWord, RegWord, RegWord, RegWord,
			      RegWord, RegWord);
extern SysRes VG_(am_shared_mmap_file_float_valgrind)(SizeT length, UInt prot, Int fd,
						      Off64T offset);
extern SysRes VG_(pre_exec_check)(const HChar *path, Int *fd, Bool allow_setuid);
extern Int VG_(check_executable)(Bool *is_setuid, const HChar *path, Bool allow_setuid);
extern Int VG_(count_living_threads)(void);
extern void VG_(discard_translations)(Addr start, ULong length, const HChar *who);
/* Moves a descriptor to the range that the program can neither use nor close. */
extern Int VG_(safe_fd)(Int fd);
extern Addr VG_(brk_base), VG_(clstk_end);
extern struct vki_rlimit VG_(client_rlimit_stack);
extern struct {
	Int fd; /* and more members */
} VG_(log_output_sink);
extern VexControl vex_control;
extern void do_deadcode_BB(IRSB *block);

/*
 * Where Valgrind has no hook, the linker sends its calls to a function to our wrapper instead.
 * WRAP(type, name, symbol, parameters) declares wrap_NAME and real_NAME; tracer.mk finds each use.
 */
#define WRAP(type, name, symbol, ...)                                    \
	extern type real_##name(__VA_ARGS__) __asm__("__real_" #symbol); \
	type wrap_##name(__VA_ARGS__) __asm__("__wrap_" #symbol)

#endif
