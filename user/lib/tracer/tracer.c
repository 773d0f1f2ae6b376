// SPDX-License-Identifier: GPL-2.0
/* A command under the Valgrind tool, as a stream. */
#include <linux/futex.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/capture.h"
#include "tracer/launch.h"
#include "stream/stream.h"
#include "mapping/process.h"
#include "util/l1_filter.h"

#define WAIT_MS 100
/* After a stop, the command has this long to end by itself, and as long again to be ended. */
#define GRACE_MS 1000

struct tracer {
	struct ktlb_stream stream;
	struct ring *ring;
	int ring_fd;
	struct capture capture;
	u32 next;		      /* the epoch to take */
	const struct epoch *captured; /* waits for its mapping events to be taken */
	u64 stop_ms;
	bool ended;
};

static void advance(u32 *counter, u32 value)
{
	if (*counter == value)
		return;
	__atomic_store_n(counter, value, __ATOMIC_RELEASE);
	syscall(SYS_futex, counter, FUTEX_WAKE, 1, NULL, NULL, 0);
}

static void reap(struct tracer *tracer, int flags)
{
	struct ktlb_stream *stream = &tracer->stream;

	if (stream->child &&
	    TEMP_FAILURE_RETRY(waitpid(stream->child, &stream->info.wait_status, flags)))
		stream->child = 0;
}

static void enforce_stop(struct tracer *tracer)
{
	u64 now = ktlb_now_ms();

	tracer->stop_ms = tracer->stop_ms ? tracer->stop_ms : now;
	tracer->ring->stop = now - tracer->stop_ms > GRACE_MS;
	if (now - tracer->stop_ms > 2ULL * GRACE_MS && tracer->stream.child)
		kill(tracer->stream.child, SIGKILL);
}

static bool has_epoch(const struct tracer *tracer)
{
	return __atomic_load_n(&tracer->ring->published, __ATOMIC_ACQUIRE) != tracer->next;
}

static void wait_for_epoch(struct tracer *tracer)
{
	/* After its last epoch, the tool only exits. */
	long wait_ms = tracer->ring->state >= RING_EXITED ? 2 : WAIT_MS;

	syscall(SYS_futex, &tracer->ring->published, FUTEX_WAIT, tracer->next,
		&(struct timespec){ 0, wait_ms * 1000000 }, NULL, 0);
	if (!has_epoch(tracer))
		reap(tracer, WNOHANG);
}

static int finish(struct tracer *tracer, struct ktlb_error *error)
{
	struct ktlb_stream_info *info = &tracer->stream.info;
	const struct ring *ring = tracer->ring;

	reap(tracer, 0);
	tracer->ended = true;
	if (ring->state == RING_STARTING)
		return ktlb_fail(
			error, ENOEXEC,
			"Valgrind did not start '%s': see its message, and check that the program is for x86-64 and not set-user-ID",
			info->command);
	info->incomplete = tracer->stream.stopping || ring->state < RING_EXITED;
	if (tracer->stream.stopping)
		stream_notice(info, "interrupted: the figures are for what has run so far");
	else if (ring->state == RING_EXEC)
		stream_notice(info, "the figures end at an exec that Valgrind could not follow");
	else if (info->incomplete)
		stream_notice(info, "the program was killed, so its last accesses are missing");
	if (ring->state == RING_LIMIT && !ring->finish)
		stream_notice(info, "the program was ended at the limit");
	if (ring->skip && ring->executed <= ring->skip)
		stream_notice(info,
			      "the program ran only %llu instructions, all skipped: lower --skip",
			      ring->executed);
	if (ring->forks)
		stream_notice(info, "%u forked process%s not traced", ring->forks,
			      ring->forks == 1 ? " was" : "es were");
	return 0;
}

/* The program can write to the ring, so nothing in it is taken on trust. */
static bool epoch_is_sound(const struct epoch *epoch)
{
	u64 all = 0;

	for (size_t i = 0; i < epoch->nr && i < EPOCH_PAGES; i++)
		all |= epoch->pages[i];
	return epoch->nr <= EPOCH_PAGES && all < KTLB_VPN_END;
}

static int take_epoch(struct tracer *tracer, struct ktlb_error *error)
{
	const struct epoch *epoch = &tracer->ring->epochs[tracer->next++ % RING_EPOCHS];
	int err = 0;

	if (!epoch_is_sound(epoch))
		return ktlb_fail(
			error, EBADMSG,
			"the program wrote over the tracer's memory: check it with Valgrind's memcheck");
	if (tracer->stream.process)
		err = capture_epoch(&tracer->capture, tracer->stream.process, epoch, error);
	advance(&tracer->ring->captured, tracer->next);
	/* Only a kill ends the program before a capture. Its last epochs have no mapping to go
	 * with. */
	tracer->captured = err ? NULL : epoch;
	return err == -ESRCH ? 0 : err;
}

static int tracer_next(struct ktlb_stream *stream, struct ktlb_stream_event *event,
		       struct ktlb_error *error)
{
	struct tracer *tracer = container_of(stream, struct tracer, stream);

	if (tracer->ended)
		return 0;
	if (!tracer->captured) {
		advance(&tracer->ring->released, tracer->next);
		if (stream->stopping)
			enforce_stop(tracer);
		if (!has_epoch(tracer) && stream->child)
			wait_for_epoch(tracer);
		if (!has_epoch(tracer))
			return stream->child ? 1 : finish(tracer, error);
		if (take_epoch(tracer, error))
			return ktlb_error_code(error);
	}
	if (changes_next(&tracer->capture.changes, event) || !tracer->captured)
		return 1;
	event->nr = tracer->captured->nr;
	event->pages = (const uint64_t *)tracer->captured->pages;
	event->weights = tracer->captured->weights;
	event->instructions = tracer->captured->instructions;
	tracer->captured = NULL;
	return 1;
}

static void tracer_close(struct ktlb_stream *stream)
{
	struct tracer *tracer = container_of(stream, struct tracer, stream);

	if (stream->child > 0) {
		kill(stream->child, SIGKILL);
		reap(tracer, 0);
	}
	if (tracer->ring)
		munmap(tracer->ring, sizeof(*tracer->ring));
	if (tracer->ring_fd >= 0)
		close(tracer->ring_fd);
	ktlb_process_close(stream->process);
	capture_destroy(&tracer->capture);
	free(tracer);
}

static int make_ring(struct tracer *tracer, const struct ktlb_command_options *options,
		     struct ktlb_error *error)
{
	struct ring *ring = MAP_FAILED;

	tracer->ring_fd = memfd_create("ktlb-ring", MFD_CLOEXEC);
	if (tracer->ring_fd >= 0 && !ftruncate(tracer->ring_fd, sizeof(*ring)))
		ring = mmap(NULL, sizeof(*ring), PROT_READ | PROT_WRITE, MAP_SHARED,
			    tracer->ring_fd, 0);
	if (ring == MAP_FAILED)
		return ktlb_fail(
			error, errno,
			"cannot make the tracer's %zu MiB of shared memory: %m: check ulimit -f and -n",
			(sizeof(*ring) >> 20) + 1);
	tracer->ring = ring;
	ring->version = RING_VERSION;
	ring->owner = getpid();
	ring->wants_mapping = !options->no_mapping;
	ring->wants_thp = options->thp == KTLB_THP_ON;
	ring->finish = options->finish;
	ring->skip = options->skip;
	ring->limit = options->limit;
	if (options->only_for) {
		ring->filter_mask = l1_filter_mask(options->only_for->l1);
		ring->huge_filter_mask = l1_filter_mask(options->only_for->l1_huge);
	}
	return capture_init(&tracer->capture) ? ktlb_no_memory(error) : 0;
}

/* Finds out before the command runs. */
static int check_source(enum ktlb_source source, struct ktlb_error *error)
{
	struct ktlb_process *self = ktlb_process_open(getpid(), source, error);

	ktlb_process_close(self);
	if (!self && (error->code == EPERM || error->code == EACCES))
		ktlb_error_set(error, error->code, "%s, or use --synth, which needs no privilege",
			       error->message);
	return self ? 0 : ktlb_error_code(error);
}

static int tracer_start(struct tracer *tracer, char *const argv[],
			const struct ktlb_command_options *options, struct ktlb_error *error)
{
	struct ktlb_stream *stream = &tracer->stream;
	struct ktlb_stream_info *info = &stream->info;

	if (make_ring(tracer, options, error) ||
	    (!options->no_mapping && check_source(options->source, error)))
		return ktlb_error_code(error);
	for (size_t i = 0, used = 0; argv[i] && used < sizeof(info->command); i++)
		used += snprintf(info->command + used, sizeof(info->command) - used, "%s%s",
				 i ? " " : "", argv[i]);
	info->sampler = "tracer";
	info->has_mapping = !options->no_mapping;
	info->pid = launch_traced(argv, options, tracer->ring_fd, error);
	if (info->pid < 0)
		return info->pid;
	stream->child = info->pid;
	if (info->has_mapping)
		stream->process = ktlb_process_open(info->pid, options->source, error);
	return info->has_mapping && !stream->process ? ktlb_error_code(error) : 0;
}

struct ktlb_stream *ktlb_stream_open_command(char *const argv[],
					     const struct ktlb_command_options *given,
					     struct ktlb_error *error)
{
	struct tracer *tracer = ktlb_zalloc(sizeof(*tracer), error);
	struct ktlb_command_options options;

	if (!tracer)
		return NULL;
	tracer->stream.next = tracer_next;
	tracer->stream.close = tracer_close;
	if (!ktlb_copy_sized(&options, sizeof(options), given, error) &&
	    !tracer_start(tracer, argv, &options, error))
		return &tracer->stream;
	tracer_close(&tracer->stream);
	return NULL;
}
