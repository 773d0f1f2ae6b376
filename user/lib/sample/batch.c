// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "sample/batch.h"

/* A thread is looked for in the first tick in which it has no samples, and then this seldom. */
#define CHECK_TICKS 20

void batch_begin(struct batch *batch)
{
	batch->nr = batch->taken = batch->nr_checked = 0;
	for (size_t i = 0; i < batch->nr_threads; i++)
		batch->threads[i].idle_ticks++;
}

int batch_note_thread(struct batch *batch, pid_t tid)
{
	size_t i = 0;

	while (i < batch->nr_threads && batch->threads[i].tid != tid)
		i++;
	if (ktlb_reserve(batch->threads, batch->threads_capacity, i + 1))
		return -ENOMEM;
	batch->nr_threads += i == batch->nr_threads;
	batch->threads[i] = (struct seen_thread){ .tid = tid };
	return 0;
}

int batch_add(struct batch *batch, pid_t tid, u64 address, u64 ip)
{
	if (ktlb_reserve(batch->pages, batch->pages_capacity, batch->nr + 1) ||
	    ktlb_reserve(batch->ips, batch->ips_capacity, batch->nr + 1) ||
	    ktlb_reserve(batch->tids, batch->tids_capacity, batch->nr + 1))
		return -ENOMEM;
	if (tid && (!batch->nr || batch->tids[batch->nr - 1] != tid) &&
	    batch_note_thread(batch, tid))
		return -ENOMEM;
	batch->pages[batch->nr] = address >> ktlb_page_shift();
	batch->ips[batch->nr] = ip;
	batch->tids[batch->nr++] = tid;
	return 0;
}

/* perf's own records of exits can be lost, and are not written while a timer is off. */
static bool has_ended(int dir, const struct seen_thread *thread)
{
	char path[32];

	if (thread->idle_ticks % CHECK_TICKS != 1)
		return false;
	snprintf(path, sizeof(path), "task/%d", thread->tid);
	return faccessat(dir, path, F_OK, 0) && errno == ENOENT;
}

bool batch_next(struct batch *batch, int dir, struct ktlb_stream_event *event)
{
	size_t first = batch->taken;

	while (batch->taken < batch->nr && batch->tids[batch->taken] == batch->tids[first])
		batch->taken++;
	if (batch->taken > first) {
		*event = (struct ktlb_stream_event){
			.type = KTLB_EVENT_ACCESSES,
			.tid = batch->tids[first],
			.nr = batch->taken - first,
			.pages = batch->pages + first,
			.ips = batch->ips + first,
		};
		return true;
	}
	for (; batch->nr_checked < batch->nr_threads; batch->nr_checked++) {
		struct seen_thread *thread = &batch->threads[batch->nr_checked];

		if (!has_ended(dir, thread))
			continue;
		*event = (struct ktlb_stream_event){ .type = KTLB_EVENT_THREAD_EXIT,
						     .tid = thread->tid };
		*thread = batch->threads[--batch->nr_threads];
		return true;
	}
	return false;
}

void batch_destroy(struct batch *batch)
{
	free(batch->pages);
	free(batch->ips);
	free(batch->tids);
	free(batch->threads);
	*batch = (struct batch){ 0 };
}
