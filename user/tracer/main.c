// SPDX-License-Identifier: GPL-2.0
#include "tool.h"

static const HChar *ring_path;

static Bool take_option(const HChar *option)
{
	if (VG_(strncmp)(option, "--ring=", 7))
		return False;
	ring_path = option + 7;
	return True;
}

static void print_usage(void)
{
	VG_(printf)("    --ring=PATH    set by 'ktlb run', which is the way to use this tool\n");
}

static void after_fork_in_parent(ThreadId tid)
{
	if (ring)
		ring->forks++;
}

static void after_fork_in_child(ThreadId tid)
{
	epochs_detach();
}

static void startup_memory(Addr start, SizeT length, Bool read, Bool write, Bool execute,
			   ULong debug)
{
	advise_huge(start, length);
}

static void start(void)
{
	if (!ring_path)
		VG_(fmsg_bad_option)("--ring", "run this tool through 'ktlb run'\n");
	epochs_attach(ring_path);
	window_start();
	VG_(atfork)(NULL, after_fork_in_parent, after_fork_in_child);
}

/* Runs after a crash too, while the memory is still there. */
static void finish(Int status)
{
	if (!ring)
		return;
	ring->state = RING_EXITED;
	epochs_publish(EPOCH_LAST, True);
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
	VG_(needs_command_line_options)(take_option, print_usage, print_usage);
	VG_(needs_syscall_wrapper)(before_syscall, after_syscall);
	VG_(track_new_mem_startup)(startup_memory);
}

VG_DETERMINE_INTERFACE_VERSION(describe)
