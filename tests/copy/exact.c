// SPDX-License-Identifier: GPL-2.0
/*
 * exact PID SCHEMES INSTRUCTIONS SECONDS: what the study holds bursts to.
 *
 * For each thread ID on standard input, it keeps that thread paused while the engine runs its
 * next INSTRUCTIONS, or for SECONDS if that is sooner, replays every access over the process's
 * own mapping, and prints a line. At the end it prints the instructions, and each scheme's misses.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "copy/pauser/child.h"
#include "copy/pauser/clock.h"
#include "copy/pauser/tracee.h"
#include "mapping/process.h"

/* So few that the log never fills between two checkpoints. */
#define INSTRUCTIONS_A_LOG 300000
#define PATIENCE_NS (900 * MS)
/* The mapping is read again after a catch-up, at most this often. */
#define REREAD_NS (500 * MS)

static struct child engine;
static struct reader reader;
static struct ktlb_process *process;
static struct ktlb_replay *replay;
static struct ktlb_error error;

static void add(struct ktlb_stream_event event)
{
	event.size = sizeof(event);
	if (ktlb_replay_add(replay, &event, &error))
		errx(1, "%s", error.message);
}

static void read_mapping(void)
{
	struct ktlb_mapping mapping = { 0 };

	if (ktlb_process_read(process, KTLB_WHOLE_SPACE, &mapping, &error))
		errx(1, "%s", error.message);
	add((struct ktlb_stream_event){ .type = KTLB_EVENT_MAPPING,
					.range = KTLB_WHOLE_SPACE,
					.extents = mapping.extents,
					.nr = mapping.nr });
	ktlb_mapping_free(&mapping);
}

/* Runs a segment or a part of one, and returns its instructions. */
static u64 run(enum start start)
{
	static uint64_t pages[MAX_LOGGED];
	static struct mark before;
	struct channel *channel = engine.channel;
	struct mark end;
	u64 instructions;

	if (start != START_SEGMENT)
		before = (struct mark){ 0 };
	channel->orders =
		(struct orders){ start, .code_stamp = reader_code_stamp(&reader),
				 .max_instructions = INSTRUCTIONS_A_LOG, .max_pages = NR_FRAMES };
	channel_give_turn(channel);
	child_serve(&engine, &reader);
	end = channel->marks[channel->nr_marks - 1];
	for (size_t i = before.nr_logged; i < end.nr_logged; i++)
		pages[i] = channel->log[i].address / PAGE_BYTES;
	instructions = end.instructions - before.instructions;
	add((struct ktlb_stream_event){ .type = KTLB_EVENT_ACCESSES,
					.pages = pages + before.nr_logged,
					.nr = end.nr_logged - before.nr_logged,
					.instructions = instructions });
	before = end;
	return instructions;
}

/* Says how to go on from the engine's end. With START_BURST, some instructions are passed over. */
static enum start go_on(struct tracee *tracee)
{
	struct channel *channel = engine.channel;
	u64 next = channel->registers.rip + channel->end_length;

	if (channel->end == END_ENOUGH &&
	    channel->marks[channel->nr_marks - 1].instructions >= INSTRUCTIONS_A_LOG)
		return START_LOG;
	reader.may_have_grown = true;
	if (!channel->end_length || !tracee_run_to(tracee, next, clock_now() + PATIENCE_NS))
		return START_BURST;
	tracee_registers(tracee->tid, &channel->registers);
	return START_SEGMENT;
}

static void stop_anywhere(struct tracee *tracee)
{
	pid_t tid = tracee->tid;
	int dir = tracee->dir;

	if (tracee->signal && !tracee_release(tracee)) {
		while (!tracee->stopped_at &&
		       tracee_stop(tracee, clock_now() + PATIENCE_NS) == OUTCOME_ASLEEP)
			;
		tracee_release(tracee);
	}
	tracee_close(tracee);
	*tracee = (struct tracee){ tid, dir };
	while (tracee_prepare(tracee) == OUTCOME_TRACED)
		ktlb_sleep_ms(1);
	if (tracee_seize(tracee) || tracee_stop(tracee, clock_now() + PATIENCE_NS) ||
	    tracee_registers(tid, &engine.channel->registers))
		errx(1, "cannot stop thread %d", tid);
	layout_read(&reader.layout, dir);
}

static void run_stretch(pid_t tid, u64 instructions, double seconds)
{
	struct tracee tracee = { tid };
	enum start start = START_BURST;
	u64 done = 0, deadline, read_at = 0, gaps = 0;
	char path[32];

	snprintf(path, sizeof(path), "task/%d", tid);
	tracee.dir = openat(process->dir, path, O_PATH);
	if (reader_open(&reader, process->info.pid, process->dir, tracee.dir))
		errx(1, "cannot read thread %d", tid);
	child_hurry(&engine);
	deadline = clock_now() + (u64)(seconds * 1e9);
	for (;;) {
		if (start == START_BURST)
			stop_anywhere(&tracee);
		if (start != START_LOG && clock_now() - read_at > REREAD_NS) {
			read_mapping();
			read_at = clock_now();
		}
		gaps += start == START_BURST;
		done += run(start);
		if (done >= instructions || clock_now() >= deadline)
			break;
		start = go_on(&tracee);
	}
	tracee_release(&tracee);
	child_relax(&engine);
	tracee_close(&tracee);
	reader_close(&reader);
	close(tracee.dir);
	printf("%llu instructions in %llu pieces\n", done, gaps);
	fflush(stdout);
}

int main(int argc, char **argv)
{
	const struct ktlb_figures *figures;
	struct ktlb_config config;
	sigset_t children;
	char line[32];

	sigemptyset(&children);
	sigaddset(&children, SIGCHLD);
	sigprocmask(SIG_BLOCK, &children, NULL);
	if (argc != 5 || child_init(&engine) || child_start(&engine))
		errx(2, "wrong arguments, or no sandbox");
	child_wake(&engine);
	ktlb_config_init(&config);
	config.threads = 1;
	replay = ktlb_replay_new(&config, argv[2], &error);
	process = ktlb_process_open((pid_t)strtol(argv[1], NULL, 10), KTLB_SOURCE_AUTO, &error);
	if (!replay || !process)
		errx(1, "%s", error.message);
	while (fgets(line, sizeof(line), stdin))
		run_stretch((pid_t)strtol(line, NULL, 10), (u64)strtod(argv[3], NULL),
			    strtod(argv[4], NULL));
	figures = ktlb_replay_figures(replay, &error);
	printf("instructions %llu\n", (u64)figures->instructions);
	for (size_t i = 0; i < figures->nr_schemes; i++)
		printf("%s %llu\n", figures->schemes[i]->name, (u64)figures->schemes[i]->misses);
	child_kill(&engine);
	return 0;
}
