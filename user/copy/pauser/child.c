// SPDX-License-Identifier: GPL-2.0
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "copy/engine/engine.h"
#include "copy/pauser/child.h"
#include "copy/pauser/clock.h"
#include "copy/sandbox.h"

#define START_TRIES 20000

int child_init(struct child *child)
{
	size_t bytes = sizeof(*child->channel);
	void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		return errno;
	*child = (struct child){ memory };
	/* The target's memory must reach no core file, and where the limit allows it, no swap. */
	if (setrlimit(RLIMIT_CORE, &(struct rlimit){ 0 }) || prctl(PR_SET_DUMPABLE, 0) ||
	    madvise(memory, bytes, MADV_DONTDUMP))
		return errno;
	mlock2(memory, bytes, MLOCK_ONFAULT);
	return clock_init(child->channel);
}

static _Noreturn void run_engine(struct channel *channel)
{
	int err;

	prctl(PR_SET_NAME, "ktlb-sandbox");
	err = engine_init(channel);
	channel->error = err = err ? err : sandbox_enter(channel);
	channel_ask(channel, MESSAGE_READY);
	if (err)
		_exit(1);
	for (;;) {
		engine_run_segment();
		channel_ask(channel, MESSAGE_ENDED);
	}
}

int child_start(struct child *child)
{
	struct channel *channel = child->channel;
	int err;

	channel->turn = TURN_OF_ENGINE;
	child->pid = fork();
	if (!child->pid)
		run_engine(channel);
	if (child->pid < 0) {
		child->pid = 0;
		return errno;
	}
	for (int i = 0; i < START_TRIES && channel->turn & TURN_OF_ENGINE; i++) {
		if (waitpid(child->pid, NULL, WNOHANG)) {
			child->pid = 0;
			return ECHILD;
		}
		ktlb_sleep_ms(1);
	}
	err = channel->turn & TURN_OF_ENGINE ? ETIMEDOUT : (int)channel->error;
	/* The pauser must be able to stop and to kill it, now that it is another user's. */
	if (!err && kill(child->pid, SIGSTOP))
		err = errno;
	if (err)
		child_kill(child);
	return err;
}

void child_kill(struct child *child)
{
	if (child->pid && !kill(child->pid, SIGKILL))
		waitpid(child->pid, NULL, 0);
	child->pid = 0;
}

/* Handing the turn to another CPU would take several times as long as reading a page. */
void child_wake(const struct child *child)
{
	int cpu = sched_getcpu();
	cpu_set_t one;

	CPU_ZERO(&one);
	CPU_SET(cpu, &one);
	if (!sched_setaffinity(child->pid, sizeof(one), &one))
		sched_setaffinity(0, sizeof(one), &one);
	kill(child->pid, SIGCONT);
}

void child_hurry(const struct child *child)
{
	if (!sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 2 }))
		sched_setscheduler(child->pid, SCHED_FIFO, &(struct sched_param){ 1 });
}

void child_relax(const struct child *child)
{
	sched_setscheduler(child->pid, SCHED_OTHER, &(struct sched_param){ 0 });
	sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 0 });
}

void child_rest(const struct child *child)
{
	kill(child->pid, SIGSTOP);
	child_relax(child);
}

u64 child_cpu_time(const struct child *child)
{
	clockid_t engine;

	return clock_read(CLOCK_THREAD_CPUTIME_ID) +
	       (clock_getcpuclockid(child->pid, &engine) ? 0 : clock_read(engine));
}

/* A request that the end of a pause has cut short comes here again, and keeps the pages that it
 * has. */
static void serve_pages(struct channel *channel, struct reader *reader)
{
	size_t nr = ktlb_min(READ_ONCE(channel->nr_wanted), MAX_WANTED);

	for (struct wanted_page *wanted = channel->wanted; nr--; wanted++) {
		u8 *frame = channel->frames[READ_ONCE(wanted->frame) % NR_FRAMES];

		if (READ_ONCE(wanted->flags) & ~PAGE_TOO_LATE)
			continue;
		wanted->flags = reader && !alarm_rang ?
					reader_read(reader, READ_ONCE(wanted->page), frame) :
					PAGE_TOO_LATE;
	}
}

u32 child_serve(const struct child *child, struct reader *reader)
{
	struct channel *channel = child->channel;

	while (!alarm_rang) {
		u32 message;

		if (!channel_await_turn(channel))
			continue;
		message = READ_ONCE(channel->message);
		if (message != MESSAGE_PAGES)
			return message;
		serve_pages(channel, reader);
		/* Waking the engine can cost this thread the CPU, so the target is let go first. */
		if (alarm_rang && reader)
			break;
		channel_give_turn(channel);
	}
	return NO_MESSAGE;
}
