// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/user.h>

#include "copy/pauser/calls.h"

/* The kernel's own code for a call that is made again unless a signal handler runs. */
#define ERESTARTNOHAND 514

/* The file has the word "running", or the call's number and then its arguments. */
struct call call_in_progress(int dir)
{
	char *text = ktlb_read_file(dir, "syscall"), *at;
	struct call call = { -1 };

	if (text && *text != 'r') {
		call.number = strtoll(text, &at, 10);
		for (int i = 0; i < 3; i++)
			call.third_argument = strtoull(at, &at, 16);
	}
	free(text);
	return call;
}

bool call_can_fall_short(struct call call)
{
	switch (call.number) {
	case SYS_writev:
	case SYS_sendmsg:
	case SYS_sendmmsg:
	case SYS_sendfile:
	case SYS_splice:
	case SYS_vmsplice:
	case SYS_recvmmsg:
		return true;
	case SYS_write:
	case SYS_sendto:
		return call.third_argument > PIPE_BUF;
	default:
		return false;
	}
}

bool call_fails_when_woken(struct call call)
{
	switch (call.number) {
	case SYS_epoll_wait:
	case SYS_epoll_pwait:
	case SYS_epoll_pwait2:
	case SYS_semop:
	case SYS_semtimedop:
	case SYS_rt_sigtimedwait:
		return true;
	default:
		return false;
	}
}

bool call_may_be_followed(struct call call)
{
	switch (call.number) {
	/* They change the thread's signals, or its life. */
	case SYS_rt_sigaction:
	case SYS_rt_sigprocmask:
	case SYS_rt_sigreturn:
	case SYS_rt_sigsuspend:
	case SYS_rt_sigtimedwait:
	case SYS_clone:
	case SYS_clone3:
	case SYS_fork:
	case SYS_vfork:
	case SYS_execve:
	case SYS_execveat:
	case SYS_exit:
	case SYS_exit_group:
	case SYS_ptrace:
		return false;
	default:
		return !call_can_fall_short(call);
	}
}

/* close() has freed its descriptor even when it fails. */
bool call_make_again(pid_t tid)
{
	struct user_regs_struct regs;

	return !ptrace(PTRACE_GETREGS, tid, 0, &regs) && regs.cs == USER_CS_64 &&
	       (s64)regs.orig_rax >= 0 && regs.orig_rax != SYS_close && (s64)regs.rax == -EINTR &&
	       !ptrace(PTRACE_POKEUSER, tid, offsetof(struct user, regs.rax),
		       (long)-ERESTARTNOHAND);
}
