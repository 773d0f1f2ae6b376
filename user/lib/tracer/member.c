// SPDX-License-Identifier: GPL-2.0
#include <linux/futex.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tracer/member.h"

struct member *member_new(pid_t pid, pid_t parent)
{
	struct member *member = calloc(1, sizeof(*member));

	if (!member)
		return NULL;
	member->pid = pid;
	member->parent = parent > 0 ? parent : 0;
	member->link = -1;
	member->pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
	return member;
}

static void detach(struct member *member)
{
	if (member->link >= 0)
		close(member->link);
	if (member->ring) {
		member_resume(member);
		munmap(member->ring, sizeof(*member->ring));
		capture_destroy(&member->capture);
	}
	layout_destroy(&member->layout);
}

bool member_attach(struct member *member, struct door *door, const struct visitor *visitor,
		   const struct ring_settings *settings)
{
	detach(member);
	memcpy(member->name, visitor->hello.name, sizeof(member->name));
	member->link = visitor->link;
	member->taken = member->forks = 0;
	member->ending = END_NOT_YET;
	member->trouble = (struct trouble){ TROUBLE_NONE };
	member->exec_due = member->started;
	member->ring =
		door_give_ring(door, member->link, settings, member->pid, member->instructions);
	member->capture.shares_frames = visitor->hello.parent;
	return member->ring && (!settings->wants_mapping || !capture_init(&member->capture));
}

int member_poll(struct member *member)
{
	char byte;
	ssize_t got = recv(member->link, &byte, 1, MSG_DONTWAIT);

	if (got > 0)
		return 1;
	return got && (errno == EAGAIN || errno == EINTR) ? 0 : -EPIPE;
}

/* Returns -ESRCH if the batch has no mapping to go with it. */
static int read_mapping(struct member *member, const struct batch *batch, struct ktlb_error *error)
{
	int err = member->process ? capture_batch(&member->capture, member->process, batch, error) :
				    -ESRCH;

	if (err)
		return err;
	err = layout_update(&member->layout, member->process, &member->capture, batch,
			    member->ring);
	member->vmas_due = err > 0;
	return err < 0 ? ktlb_no_memory(error) : 0;
}

int member_take(struct member *member, struct batch *batch, bool unfinished,
		struct ktlb_error *error)
{
	const struct epoch *shared = &member->ring->epochs[member->taken % RING_EPOCHS];
	const struct epoch_head *head = &batch->epoch.head;
	bool is_next = __atomic_load_n(&shared->head.number, __ATOMIC_ACQUIRE) == member->taken;
	int err = 0;

	batch->unfinished = unfinished;
	/* An unfinished epoch can change under the copy, and then it is left out. */
	if (member->ending || !is_next || !batch_copy(batch, shared))
		return unfinished ?
			       0 :
			       ktlb_fail(
				       error, EBADMSG,
				       "'%s' wrote over the tracer's memory: check it with Valgrind's memcheck",
				       member->name);
	member->taken++;
	member->ending = head->ending;
	member->trouble = head->trouble;
	member->forks = ktlb_max(member->forks, head->forks);
	if (member->capture.index.store)
		err = read_mapping(member, batch, error);
	if (err)
		return err == -ESRCH ? 0 : err;

	member->instructions += batch->instructions;
	/* A process that ends while instructions are being skipped is not in the stream. */
	if (!member->started && !batch->instructions && !batch->nr_pages)
		return 0;
	member->start_due = !member->started;
	member->started = true;
	member->batch = batch;
	member->turn = 0;
	return 0;
}

void member_resume(struct member *member)
{
	__atomic_store_n(&member->ring->taken, member->taken, __ATOMIC_RELEASE);
	syscall(SYS_futex, &member->ring->taken, FUTEX_WAKE, 1, NULL, NULL, 0);
}

static bool next_of_batch(struct member *member, struct ktlb_stream_event *event)
{
	const struct epoch *epoch = &member->batch->epoch;

	while (member->turn < epoch->head.nr_turns) {
		const struct turn *turn = &epoch->turns[member->turn];
		size_t start = member->turn ? turn[-1].end : 0;

		event->tid = turn->tid;
		member->turn_given = !member->turn_given;
		if (member->turn_given && (turn->end > start || turn->instructions)) {
			event->nr = turn->end - start;
			event->pages = (const uint64_t *)epoch->pages + start;
			event->weights = epoch->weights + start;
			event->instructions = turn->instructions;
			return true;
		}
		member->turn += !member->turn_given;
		if (!member->turn_given && turn->exits) {
			event->type = KTLB_EVENT_THREAD_EXIT;
			return true;
		}
	}
	event->tid = 0;
	member->batch = NULL;
	return false;
}

static bool next_event(struct member *member, struct ktlb_stream_event *event)
{
	if (member->start_due || member->exec_due) {
		event->type = member->start_due ? KTLB_EVENT_START : KTLB_EVENT_EXEC;
		event->name = member->name;
		event->parent = member->parent;
		event->page_shift = ktlb_page_shift();
		member->start_due = member->exec_due = false;
		return true;
	}
	if (!member->started)
		return false;
	if (changes_next(&member->capture.changes, event))
		return true;
	if (member->vmas_due) {
		event->type = KTLB_EVENT_VMAS;
		event->vmas = member->layout.vmas;
		event->nr = member->layout.nr;
		member->vmas_due = false;
		return true;
	}
	if (member->batch && next_of_batch(member, event))
		return true;
	if (!member->exit_due)
		return false;
	event->type = KTLB_EVENT_EXIT;
	member->exit_due = false;
	return true;
}

bool member_next_event(struct member *member, struct ktlb_stream_event *event)
{
	if (!next_event(member, event))
		return false;
	event->pid = member->pid;
	return true;
}

void member_kill(const struct member *member)
{
	if (member->pidfd >= 0)
		syscall(SYS_pidfd_send_signal, member->pidfd, SIGKILL, NULL, 0);
}

void member_free(struct member *member)
{
	detach(member);
	if (member->pidfd >= 0)
		close(member->pidfd);
	if (!member->is_command)
		ktlb_process_close(member->process);
	free(member);
}
