// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "copy/pauser/burst.h"
#include "copy/pauser/calls.h"
#include "copy/pauser/clock.h"

/* How long to wait for the thread to run, for it to come back from one system call, and from all.
 */
#define STOP_WAIT_NS (20 * MS)
#define CALL_WAIT_NS (5 * MS)
#define CALLS_WAIT_NS (40 * MS)
/* More than the waits for one stop, or for letting go. */
#define WAITS_NS (200 * MS)
#define ENGINE_PATIENCE_NS (200 * MS)
/* After a short pause the copy runs at an ordinary priority. It gets this far, or this long. */
#define LATE_INSTRUCTIONS 400000
#define LATE_PAGES 400
#define LATE_NS (20 * MS)
/* A burst of this size has warm TLBs, and the time is better spent on another. */
#define ENOUGH_INSTRUCTIONS_A_MS 300000
#define ENOUGH_PAGES_A_MS 300
/* Of the limit on a pause, a fifth and this much are left for letting the thread go. */
#define RELEASE_NS (100 * US)

struct burst {
	const struct burst_request *request;
	struct burst_reply *reply;
	struct child *child;
	struct reader *reader;
	struct tracee tracee;
	u64 budget_ns;
	pid_t own_tid;
};

static void release(struct burst *burst)
{
	watchdog_set(clock_now() + WAITS_NS);
	/* A thread that was not stopped stays traced until this one exits, so that must be soon. */
	if (!tracee_release(&burst->tracee))
		return;
	watchdog_set(0);
	child_relax(burst->child);
}

/* Has the engine end its segment, once the target has been let go. */
static bool wind_up(struct burst *burst)
{
	u32 message;

	burst->child->channel->stop = true;
	alarm_set(clock_now() + ENGINE_PATIENCE_NS);
	while ((message = child_serve(burst->child, NULL)) == MESSAGE_SNAPSHOT && !alarm_rang)
		channel_give_turn(burst->child->channel);
	return message == MESSAGE_ENDED;
}

/* Starts the engine on the stopped thread, and returns its first message other than for pages. */
static u32 run_segment(struct burst *burst)
{
	const struct tracee *tracee = &burst->tracee;
	u64 deadline = tracee->stopped_at + burst->budget_ns - tracee->paused_ns;

	watchdog_set(ktlb_max(deadline, clock_now()) + WATCHDOG_GRACE_NS);
	alarm_set(deadline);
	channel_give_turn(burst->child->channel);
	return child_serve(burst->child, burst->reader);
}

/* The copy cannot run the next instruction. This lets the thread itself get there, and past it. */
static bool catch_up(struct burst *burst, u32 end, u64 deadline)
{
	struct channel *channel = burst->child->channel;
	struct registers *registers = &channel->registers;
	u64 length = READ_ONCE(channel->end_length), next = READ_ONCE(registers->rip) + length;
	const struct call call = { (s64)registers->gpr[RAX], registers->gpr[RDX] };

	if ((end != END_SYSCALL && end != END_NO_RULE) || !length || clock_now() >= deadline ||
	    (end == END_SYSCALL && !call_may_be_followed(call)))
		return false;
	alarm_set(0);
	watchdog_set(clock_now() + WAITS_NS);
	burst->reader->may_have_grown = true;
	/* syscall leaves its return address in rcx. Without that, the thread came some other way.
	 */
	return tracee_run_to(&burst->tracee, next, clock_now() + CALL_WAIT_NS) &&
	       tracee_registers(burst->tracee.tid, registers) == OUTCOME_DONE &&
	       registers->rip == next && (end != END_SYSCALL || registers->gpr[RCX] == next);
}

/* Returns false if the engine does not answer. */
static bool run_in_pause(struct burst *burst)
{
	struct channel *channel = burst->child->channel;
	u64 deadline = clock_now() + burst->budget_ns + CALLS_WAIT_NS;
	u32 message, end = END_ENOUGH;

	while ((message = run_segment(burst)) == MESSAGE_ENDED) {
		end = READ_ONCE(channel->end);
		channel->orders.start = START_SEGMENT;
		if (alarm_rang || !catch_up(burst, end, deadline))
			break;
	}
	release(burst);
	burst->reply->cut_short = message == MESSAGE_ENDED && end == END_NO_RULE;
	return message == MESSAGE_ENDED || wind_up(burst);
}

static bool run_after_pause(struct burst *burst)
{
	struct channel *channel = burst->child->channel;
	u32 message = run_segment(burst);
	u64 start;

	release(burst);
	start = child_cpu_time(burst->child);
	alarm_set(clock_now() + LATE_NS);
	/* If the pause ended among the snapshot's pages, the engine has yet to hear of that. */
	if (message == NO_MESSAGE)
		message = child_serve(burst->child, burst->reader);
	if (message == MESSAGE_SNAPSHOT) {
		channel_give_turn(channel);
		message = child_serve(burst->child, burst->reader);
	}
	burst->reply->late_ns = child_cpu_time(burst->child) - start;
	burst->reply->cut_short = message == MESSAGE_ENDED && channel->end == END_NO_RULE;
	return message == MESSAGE_ENDED || wind_up(burst);
}

/* Programs seldom end a segment in these ways, but a copy that has read a page too late often does.
 */
static bool seems_astray(enum segment_end end)
{
	return end == END_FAULT || end == END_NO_RULE;
}

static enum outcome pause_and_run(struct burst *burst)
{
	u64 max_ms = ktlb_max(burst->request->max_pause_us / 1000, 10);
	bool is_short = burst->request->max_pause_us < LONG_PAUSE_US;
	struct channel *channel = burst->child->channel;
	enum outcome outcome;

	channel->stop = false;
	channel->orders = (struct orders){
		.start = START_BURST,
		.snapshot = is_short,
		.thread = burst->tracee.tid,
		.code_stamp = reader_code_stamp(burst->reader),
		.max_instructions =
			is_short ? LATE_INSTRUCTIONS : ENOUGH_INSTRUCTIONS_A_MS * max_ms,
		.max_pages = is_short ? LATE_PAGES : ENOUGH_PAGES_A_MS * max_ms,
	};
	child_hurry(burst->child);
	outcome = tracee_stop(&burst->tracee, clock_now() + STOP_WAIT_NS);
	if (outcome == OUTCOME_DONE)
		outcome = tracee_registers(burst->tracee.tid, &channel->registers);
	if (outcome != OUTCOME_DONE) {
		release(burst);
		return outcome;
	}
	if (!(is_short ? run_after_pause(burst) : run_in_pause(burst))) {
		child_kill(burst->child);
		return OUTCOME_SPOILT;
	}
	return is_short && seems_astray(READ_ONCE(channel->end)) ? OUTCOME_SPOILT : OUTCOME_DONE;
}

static void *be_tracer(void *context)
{
	struct burst *burst = context;
	enum outcome outcome;
	sigset_t alarms;

	burst->own_tid = gettid();
	sigemptyset(&alarms);
	sigaddset(&alarms, SIGALRM);
	pthread_sigmask(SIG_UNBLOCK, &alarms, NULL);
	child_wake(burst->child);
	watchdog_set(clock_now() + WAITS_NS);
	outcome = tracee_seize(&burst->tracee);
	if (outcome == OUTCOME_DONE)
		outcome = pause_and_run(burst);
	alarm_set(0);
	burst->reply->outcome = outcome;
	return NULL;
}

static void trace_in_a_thread(struct burst *burst)
{
	pthread_t thread;

	burst->reply->outcome = OUTCOME_SPOILT;
	if (pthread_create(&thread, NULL, be_tracer, burst))
		return;
	pthread_join(thread, NULL);
	/* The join returns before the kernel has let go of the thread's tracee. */
	while (!tgkill(getpid(), burst->own_tid, 0))
		usleep(20);
	watchdog_set(0);
	if (burst->child->pid)
		child_rest(burst->child);
}

/* Opening the thread's memory has taken the same right as tracing it does. */
static enum outcome take_if_safe(struct burst *burst)
{
	if (!burst->request->max_pause_us)
		return tracee_try_ptrace(&burst->tracee);
	if (call_can_fall_short(call_in_progress(burst->tracee.dir)))
		return OUTCOME_ASLEEP;
	trace_in_a_thread(burst);
	return burst->reply->outcome;
}

void burst_take(struct child *child, const struct burst_request *request, int process_dir,
		struct burst_reply *reply)
{
	static struct reader reader;
	u64 limit_ns = request->max_pause_us * US;
	struct burst burst = { request,
			       reply,
			       child,
			       &reader,
			       { request->tid },
			       limit_ns * 4 / 5 - ktlb_min(RELEASE_NS, limit_ns / 5) };
	struct tracee *tracee = &burst.tracee;
	char path[32];
	int err;

	snprintf(path, sizeof(path), "task/%d", request->tid);
	tracee->dir = openat(process_dir, path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	reply->outcome = OUTCOME_GONE;
	if (tracee->dir < 0)
		return;
	err = tracee->error = reader_open(&reader, request->pid, process_dir, tracee->dir);
	reply->outcome = !err	      ? tracee_prepare(tracee) :
			 err == ESRCH ? OUTCOME_GONE :
					OUTCOME_NO_PTRACE;
	if (reply->outcome == OUTCOME_DONE)
		reply->outcome = take_if_safe(&burst);
	reply->error = tracee->error;
	reply->tracer = tracee->status.tracer;
	reply->paused_ns = tracee->paused_ns;
	tracee_close(tracee);
	reader_close(&reader);
	close(tracee->dir);
}
