// SPDX-License-Identifier: GPL-2.0
#include <elf.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include "copy/pauser/calls.h"
#include "copy/pauser/clock.h"
#include "copy/pauser/tracee.h"

/* The thread stops after this much CPU time, or up to four times as much. */
#define TIMER_NS (40 * US)
/* For a stop that is sure to come once the thread gets a CPU. */
#define LAST_WAIT_NS (100 * MS)
#define NR_REMEMBERED 1024

/* The threads that have been seen to get a signal that they ignore, each in the slot of its ID. */
static pid_t gets_ignored_signals[NR_REMEMBERED];

static enum outcome failed(struct tracee *tracee, enum outcome outcome, int code)
{
	tracee->error = code;
	return code == ESRCH ? OUTCOME_GONE : outcome;
}

enum outcome tracee_prepare(struct tracee *tracee)
{
	int err;

	if (!status_read(tracee->dir, &tracee->status))
		return OUTCOME_GONE;
	if (tracee->status.tracer)
		return OUTCOME_TRACED;
	if (tracee->status.state == 'T')
		return OUTCOME_ASLEEP;
	tracee->signal = signal_for_pausing(&tracee->status);
	if (!tracee->signal)
		return OUTCOME_NO_SIGNAL;
	err = trigger_open_timer(&tracee->timer, tracee->tid, tracee->signal,
				 TIMER_NS + clock_now() % (3 * TIMER_NS));
	return err ? failed(tracee, OUTCOME_NO_PERF, err) : OUTCOME_DONE;
}

/* The kernel refuses this address with EIO, where a filter would give some other error. */
enum outcome tracee_try_ptrace(struct tracee *tracee)
{
	ptrace(PTRACE_SEIZE, tracee->tid, 1, 0);
	return errno == EIO ? OUTCOME_DONE : failed(tracee, OUTCOME_NO_PTRACE, errno);
}

enum outcome tracee_seize(struct tracee *tracee)
{
	int err = ptrace(PTRACE_SEIZE, tracee->tid, 0, 0) ? errno : 0;

	/* IDs are reused. If the directory's thread still runs, it is the one that perf and ptrace
	 * have. */
	if (!err)
		return faccessat(tracee->dir, "stat", F_OK, 0) ? OUTCOME_GONE : OUTCOME_DONE;
	if (!status_read(tracee->dir, &tracee->status))
		return OUTCOME_GONE;
	return failed(tracee, tracee->status.tracer ? OUTCOME_TRACED : OUTCOME_NO_PTRACE, err);
}

/*
 * Waits for a stop or an exit. The stop is not consumed: the kernel would then forget its signal
 * if the pauser died.
 */
static bool await_event(const struct tracee *tracee, u64 deadline, siginfo_t *event)
{
	sigset_t children;

	sigemptyset(&children);
	sigaddset(&children, SIGCHLD);
	for (;;) {
		u64 now = clock_now();

		event->si_pid = 0;
		if (waitid(P_PID, tracee->tid, event,
			   WEXITED | WSTOPPED | WNOHANG | WNOWAIT | __WALL))
			return false;
		if (event->si_pid || now >= deadline)
			return event->si_pid;
		sigtimedwait(&children, NULL, &(struct timespec){ 0, (long)(deadline - now) });
	}
}

static void resume(struct tracee *tracee, enum __ptrace_request how)
{
	u64 now = clock_now();

	ptrace(how, tracee->tid, 0, tracee->own_signal);
	tracee->paused_ns += now - tracee->stopped_at;
	tracee->stopped_at = tracee->own_signal = 0;
}

/*
 * Returns true once the awaited trigger has stopped the thread. It goes on from other stops, with
 * their signals. But it is kept in the first if @any_stop, and in one that has cut a call short:
 * that call starts its wait anew, and might never time out if the thread stayed traced.
 */
static bool await_trigger(struct tracee *tracee, u64 deadline, bool any_stop)
{
	siginfo_t event, signal;

	while (await_event(tracee, deadline, &event) && event.si_code == CLD_TRAPPED) {
		bool is_event = event.si_status >> 8 == PTRACE_EVENT_STOP, was_woken = false;
		int number = event.si_status & 0xff;
		u64 now = clock_now(), time = trigger_time(tracee->awaited);

		/* The target is being stopped. It stays so when its tracer exits. */
		if (is_event && number != SIGTRAP)
			return false;
		if (!is_event && number == tracee->signal &&
		    !ptrace(PTRACE_GETSIGINFO, tracee->tid, 0, &signal) &&
		    trigger_sent(tracee->awaited, &signal)) {
			call_make_again(tracee->tid);
			if (!tracee->awaited->is_timer)
				trigger_disarm(tracee->awaited);
			tracee->awaited = NULL;
			tracee->stopped_at = time && time < now ? time : now;
			return true;
		}
		/* An event with SIGTRAP tells of a SIGCONT, or of our own PTRACE_INTERRUPT. */
		if (is_event || tracee->status.ignored & SIGNAL_BIT(number)) {
			was_woken = call_make_again(tracee->tid);
			gets_ignored_signals[tracee->tid % NR_REMEMBERED] = tracee->tid;
		}
		tracee->stopped_at = now;
		tracee->own_signal = is_event ? 0 : number;
		if (was_woken || any_stop)
			break;
		resume(tracee, PTRACE_CONT);
		if (now >= deadline)
			break;
	}
	return false;
}

enum outcome tracee_stop(struct tracee *tracee, u64 deadline)
{
	int err = trigger_set(&tracee->timer);

	if (err)
		return failed(tracee, OUTCOME_NO_PERF, err);
	tracee->awaited = &tracee->timer;
	return await_trigger(tracee, deadline, false) ? OUTCOME_DONE : OUTCOME_ASLEEP;
}

bool tracee_run_to(struct tracee *tracee, u64 address, u64 deadline)
{
	if (trigger_open_breakpoint(&tracee->breakpoint, tracee->tid, tracee->signal, address) ||
	    trigger_set(&tracee->breakpoint))
		return false;
	tracee->awaited = &tracee->breakpoint;
	resume(tracee, PTRACE_CONT);
	return await_trigger(tracee, deadline, false);
}

enum outcome tracee_registers(pid_t tid, struct registers *registers)
{
	struct iovec xsave = { registers->xsave, sizeof(registers->xsave) };
	struct user_regs_struct r;

	if (ptrace(PTRACE_GETREGS, tid, 0, &r))
		return OUTCOME_GONE;
	if (r.cs != USER_CS_64)
		return OUTCOME_NOT_64_BIT;
	memcpy(registers->gpr,
	       (const u64[NR_GPRS]){ r.rax, r.rcx, r.rdx, r.rbx, r.rsp, r.rbp, r.rsi, r.rdi, r.r8,
				     r.r9, r.r10, r.r11, r.r12, r.r13, r.r14, r.r15 },
	       sizeof(registers->gpr));
	registers->rip = r.rip;
	registers->flags = r.eflags;
	registers->fs_base = r.fs_base;
	registers->gs_base = r.gs_base;
	return ptrace(PTRACE_GETREGSET, tid, NT_X86_XSTATE, &xsave) ? OUTCOME_GONE : OUTCOME_DONE;
}

/*
 * Nothing can be done about a signal that comes while the tracer exits. So a thread that is known
 * to get such signals is woken now, while its call can still be made again.
 */
static bool interrupt_if_at_risk(const struct tracee *tracee)
{
	return gets_ignored_signals[tracee->tid % NR_REMEMBERED] == tracee->tid &&
	       call_fails_when_woken(call_in_progress(tracee->dir)) &&
	       !ptrace(PTRACE_INTERRUPT, tracee->tid, 0, 0);
}

/* The trigger may have gone off as the wait ended, or while the thread had its signal blocked. */
static void await_last_stop(struct tracee *tracee)
{
	struct thread_status now;
	bool has_ours, will_stop;

	if (!status_read(tracee->dir, &now))
		return;
	has_ours = now.pending & SIGNAL_BIT(tracee->signal);
	will_stop = has_ours || now.state == 't' ||
		    (now.pending | now.pending_for_process) & now.ignored & ~now.blocked ||
		    interrupt_if_at_risk(tracee);
	await_trigger(tracee, will_stop ? clock_now() + LAST_WAIT_NS : 0, !has_ours);
}

bool tracee_release(struct tracee *tracee)
{
	if (tracee->awaited) {
		trigger_disarm(tracee->awaited);
		if (!tracee->stopped_at)
			await_last_stop(tracee);
	}
	tracee->awaited = NULL;
	if (!tracee->stopped_at)
		return false;
	resume(tracee, PTRACE_DETACH);
	return true;
}

void tracee_close(struct tracee *tracee)
{
	trigger_close(&tracee->timer);
	trigger_close(&tracee->breakpoint);
}
