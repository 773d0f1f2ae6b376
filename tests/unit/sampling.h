/* SPDX-License-Identifier: GPL-2.0 */
/* A sampler on one child, and a tally of what it gives. */
#ifndef KTLB_TESTS_SAMPLING_H
#define KTLB_TESTS_SAMPLING_H

#include <fcntl.h>

#include "mapping/process.h"
#include "sample/sampler.h"
#include "children.h"

struct rig {
	struct child child;
	struct ktlb_stream_info info;
	struct ktlb_process process;
	struct layout layout;
	struct sampler *sampler;
	struct sampled *sampled;

	u64 in_table[2], timed, thread_exits;
	pid_t last_tid;
	u8 seen[TABLE_PAGES]; /* samples of each page of table 0 */
};

static inline void rig_attach(struct rig *rig, struct sampler_options options)
{
	struct ktlb_error error;
	char path[32];

	/* Unlike ktlb_process_open(), this needs no privilege. */
	snprintf(path, sizeof(path), "/proc/%d", rig->child.pid);
	rig->process = (struct ktlb_process){ .info.pid = rig->child.pid,
					      .dir = open(path, O_PATH),
					      .thread_dir = -1 };
	options.name = options.name ? options.name : "task-clock";
	rig->sampler = sampler_open(&options, &rig->info, &error);
	if (!rig->sampler && (error.code == EACCES || error.code == EPERM || error.code == ENOSYS))
		skip();
	if (!rig->sampler)
		fail_msg("%s", error.message);
	rig->sampled = sampler_add(rig->sampler, &rig->process, &rig->layout, &error);
	if (!rig->sampled)
		fail_msg("%s", error.message);
}

/* The child runs @body only after the sampler is attached. */
static inline void rig_start(struct rig *rig, void (*body)(void), struct sampler_options options)
{
	*rig = (struct rig){ .child = start_child(body) };
	rig_attach(rig, options);
	release_child(rig->child);
}

static inline void rig_tick(struct rig *rig)
{
	struct ktlb_stream_event event;

	sampler_sleep(rig->sampler);
	assert_int_equal(sampler_read(rig->sampler), 0);
	while (sampler_next(rig->sampler, rig->sampled, &event)) {
		assert_int_equal(event.pid, rig->child.pid);
		rig->thread_exits += event.type == KTLB_EVENT_THREAD_EXIT;
		rig->timed += event.timed ? event.nr : 0;
		for (size_t i = 0; i < event.nr; i++) {
			rig->in_table[1] += is_in_table(1, event.pages[i]);
			if (!is_in_table(0, event.pages[i]))
				continue;
			rig->in_table[0]++;
			rig->last_tid = event.tid;
			rig->seen[event.pages[i] - ((uintptr_t)tables[0] >> KTLB_PAGE_SHIFT)]++;
		}
	}
}

#define TICK_UNTIL(rig, condition)                           \
	for (int tick = 0; !(condition); tick++) {           \
		if (tick == PATIENCE)                        \
			fail_msg("never true: " #condition); \
		rig_tick(rig);                               \
	}

static inline void rig_stop(struct rig *rig)
{
	sampler_close(rig->sampler);
	end_child(rig->child);
	close(rig->process.dir);
	if (rig->process.thread_dir >= 0)
		close(rig->process.thread_dir);
	ktlb_vmas_free(&rig->layout.vmas);
}

static UNINSTRUMENTED __attribute__((unused)) void *touch_odd_pages(void *unused)
{
	for (size_t page = 1; page < TABLE_PAGES; page += 2)
		((volatile char *)tables[0])[page << KTLB_PAGE_SHIFT] = 1;
	return NULL;
}

static inline void fault_in_a_thread(void)
{
	pthread_t thread;

	pthread_create(&thread, NULL, touch_odd_pages, NULL);
	pthread_join(thread, NULL);
	wait_at_gate();
}

#endif
