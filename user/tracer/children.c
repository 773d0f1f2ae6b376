// SPDX-License-Identifier: GPL-2.0
/* Following forks and execs. Valgrind makes a fork of every vfork and posix_spawn. */
#include "tool.h"

/* A process can always run this, even as a user who cannot reach the directory that it is in. */
#define THIS_TOOL "/proc/thread-self/exe"

WRAP(HChar *, getenv, vgPlain_getenv, const HChar *);
WRAP(Bool, follows_exec, vgPlain_should_we_trace_this_child, const HChar *, const HChar **);

static ThreadId highest_thread = 1;
static UInt table_size; /* of Valgrind's threads, while a fork is under way */

/* On an exec, Valgrind runs its launcher, which finds the tool by path. We run the tool itself. */
HChar *wrap_getenv(const HChar *name)
{
	static HChar launcher[] = THIS_TOOL;

	return VG_(strcmp)(name, "VALGRIND_LAUNCHER") ? real_getenv(name) : launcher;
}

static Bool can_trace(const HChar *path, const UChar *start)
{
	struct vg_stat status;

	/* The last fails where /proc is not mounted, as in most chroots. */
	return !is_foreign_elf(start) && !VG_(check_executable)(NULL, path, False) &&
	       !sr_isError(VG_(stat)(THIS_TOOL, &status));
}

/* Valgrind asks this at each exec, just before it checks that the exec can succeed. */
Bool wrap_follows_exec(const HChar *path, const HChar **argv)
{
	UChar start[20] = { 0 };
	Bool follows;
	Int fd;

	if (!path || sr_isError(VG_(pre_exec_check)(path, &fd, True)))
		return False;
	VG_(read)(fd, start, sizeof(start));
	VG_(close)(fd);
	/* Valgrind only pretends to set this limit, so the new program would not inherit it. */
	raw_syscall(__NR_setrlimit, VKI_RLIMIT_STACK, (Addr)&VG_(client_rlimit_stack), 0, 0);
	follows = can_trace(path, start);
	epochs_end(follows ? END_EXEC : END_NATIVE_EXEC);
	return follows && link_pass_to_exec();
}

/* Valgrind's own copy of the descriptor would keep a pipe open for as long as a daemon lives. */
void children_stderr_closed(void)
{
	if (VG_(log_output_sink).fd > 2) {
		VG_(close)(VG_(log_output_sink).fd);
		VG_(log_output_sink).fd = -1;
	}
}

static void note_thread(ThreadId parent, ThreadId child)
{
	highest_thread = VG_MAX(highest_thread, child);
}

static void before_fork(ThreadId tid)
{
	/* The accesses so far go with the frames that they had before copy-on-write. */
	if (tracing && ring->settings.wants_mapping)
		epochs_publish(True);
	/*
	 * The child clears Valgrind's table of threads, and copying its pages would be most of the
	 * cost of a fork. Until the call returns, the table ends with the last entry ever used.
	 */
	table_size = VG_N_THREADS;
	VG_N_THREADS = highest_thread + 1;
}

void children_after_syscall(void)
{
	if (table_size)
		VG_N_THREADS = table_size;
	table_size = 0;
}

static void after_fork_in_parent(ThreadId tid)
{
	forks++;
}

static void after_fork_in_child(ThreadId tid)
{
	if (tracing && ring->settings.wants_children)
		link_open(True);
	else
		link_close();
	trouble = (struct trouble){ TROUBLE_NONE };
	window_start();
	epochs_start();
}

void children_start(void)
{
	VG_(track_pre_thread_ll_create)(note_thread);
	VG_(atfork)(before_fork, after_fork_in_parent, after_fork_in_child);
}
