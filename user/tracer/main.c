// SPDX-License-Identifier: GPL-2.0
/* The tool's start and end. */
#include "tool.h"

WRAP(ULong, read_debug_info, vgPlain_di_notify_mmap, Addr, Bool, Int);

/*
 * The tool needs no symbols. Reading them takes most of the time of a short process, and
 * Valgrind 3.19 aborts on the DWARF 5 that clang writes.
 */
ULong wrap_read_debug_info(Addr address, Bool allow_valgrinds_own, Int fd)
{
	return 0;
}

static void print_usage(void)
{
	VG_(printf)("    " SOCKETS_OPTION "FD    set by 'ktlb run', the way to use this tool\n");
}

static void startup_memory(Addr start, SizeT length, Bool read, Bool write, Bool execute,
			   ULong debug)
{
	advise_huge(start, length);
}

static void start(void)
{
	const HChar *slash = VG_(strrchr)(VG_(args_the_exename), '/');

	/* So that ps shows the program, not the tool. */
	raw_syscall(__NR_prctl, VKI_PR_SET_NAME, (Addr)(slash ? slash + 1 : VG_(args_the_exename)),
		    0, 0);
	trouble_start();
	precision_start();
	link_open(False);
	window_start();
	epochs_start();
	children_start();
}

/* Runs after a crash too, while the memory is still there. */
static void finish(Int status)
{
	window_settle();
	epochs_end(succeeded ? END_SUCCESS : END_FAILURE);
}

static void describe(void)
{
	VG_(details_name)("ktlb");
	VG_(details_version)(NULL);
	VG_(details_description)("the data accesses of a program, for TLB models");
	VG_(details_copyright_author)("GPL-2.0, by the ktlb contributors.");
	VG_(details_bug_reports_to)("the ktlb project");
	VG_(details_avg_translation_sizeB)(500);
	VG_(basic_tool_funcs)(start, instrument, finish);
	VG_(needs_command_line_options)(link_take_option, print_usage, print_usage);
	VG_(needs_syscall_wrapper)(before_syscall, after_syscall);
	VG_(track_new_mem_startup)(startup_memory);
	VG_(track_start_client_code)(epochs_thread_runs);
	VG_(track_pre_thread_ll_exit)(epochs_thread_exits);
	VG_(track_pre_deliver_signal)(instrument_recover);
}

VG_DETERMINE_INTERFACE_VERSION(describe)
