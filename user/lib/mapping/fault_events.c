// SPDX-License-Identifier: GPL-2.0
/*
 * Page faults, through software perf events on each thread of a watched process. A hook in the
 * fault path would slow every process on the machine, and a preempted neighbour could block it.
 * The events for minor and major faults fire once the fault is handled. New threads inherit them.
 */
#include <dirent.h>
#include <fcntl.h>
#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "mapping/hooks.h"

#define MAX_REOPENINGS 3

static int open_event(struct hooks *hooks, struct hooked *hooked, pid_t tid, u64 config)
{
	struct perf_event_attr attr = {
		.type = PERF_TYPE_SOFTWARE,
		.size = sizeof(attr),
		.config = config,
		.sample_period = 1,
		.sample_type = PERF_SAMPLE_ADDR,
		.disabled = 1,
		.inherit = 1,
		.inherit_thread = 1,
	};
	int fd;

	if (ktlb_reserve(hooked->events, hooked->capacity, hooked->nr_events + 1))
		return -ENOMEM;
	fd = (int)syscall(SYS_perf_event_open, &attr, tid, -1, -1, PERF_FLAG_FD_CLOEXEC);
	if (fd < 0)
		return errno == ESRCH ? 0 : -errno;
	hooked->events[hooked->nr_events++] = fd;
	hooks->nr_fault_events++;
	if (ioctl(fd, PERF_EVENT_IOC_SET_BPF, hooks_fault_program(hooks)) ||
	    ioctl(fd, PERF_EVENT_IOC_ENABLE, 0))
		return -errno;
	return 0;
}

static int open_on_threads(struct hooks *hooks, struct hooked *hooked,
			   const struct ktlb_process *process)
{
	struct dirent **threads;
	int nr = scandirat(process->dir, "task", &threads, NULL, NULL), err = 0;
	struct rlimit limit;

	if (nr < 0)
		return errno == ENOENT || errno == ESRCH ? 0 : -errno;
	/* Leave most of the descriptors for other uses. */
	if (getrlimit(RLIMIT_NOFILE, &limit) ||
	    hooks->nr_fault_events + 2 * (size_t)nr > limit.rlim_cur / 4)
		err = -EMFILE;
	for (int i = 0; i < nr; i++) {
		pid_t tid = (pid_t)strtol(threads[i]->d_name, NULL, 10);

		if (tid && !err)
			err = open_event(hooks, hooked, tid, PERF_COUNT_SW_PAGE_FAULTS_MIN);
		if (tid && !err)
			err = open_event(hooks, hooked, tid, PERF_COUNT_SW_PAGE_FAULTS_MAJ);
		free(threads[i]);
	}
	free(threads);
	return err;
}

int fault_events_open(struct hooks *hooks, struct hooked *hooked,
		      const struct ktlb_process *process)
{
	const volatile struct hook_member *member = &hooks->shared->members[hooked->slot];
	int err;

	if (!hooks->shared->faults_by_thread)
		return 0;
	hooked->faults_before = member->counts[HOOK_FAULT];
	hooked->threads_before = member->new_threads;
	hooked->shortfall = 0;
	hooked->threads_checked = hooked->falls_short = false;
	if (!open_on_threads(hooks, hooked, process))
		return 0;

	/* The other hook comes first, so that no member misses a fault in between. */
	err = hooks_take_all_faults(hooks);
	for (u32 slot = 1; slot <= HOOK_LAST_SLOT; slot++) {
		if (hooks->members[slot])
			fault_events_close(hooks, hooks->members[slot]);
	}
	return err;
}

/*
 * The kernel silently skips a perf event's program while another task on that CPU is preempted in
 * an operation on any BPF map. The event's own count then runs ahead of the program's.
 */
static bool were_skipped(struct hooks *hooks, struct hooked *hooked)
{
	const volatile struct hook_member *member = &hooks->shared->members[hooked->slot];
	u64 counted = 0, reported, value;
	bool fell_short = hooked->falls_short;

	for (size_t i = 0; i < hooked->nr_events; i++) {
		if (read(hooked->events[i], &value, sizeof(value)) == sizeof(value))
			counted += value;
	}
	reported = member->counts[HOOK_FAULT] - hooked->faults_before + hooked->shortfall;
	/* A program may be running just now, so a shortfall must show twice in a row. */
	hooked->falls_short = counted > reported;
	if (!fell_short || !hooked->falls_short)
		return false;
	hooked->falls_short = false;
	hooked->shortfall += counted - reported;
	hooked->own_skips += counted - reported;
	return true;
}

bool fault_events_check(struct hooks *hooks, struct hooked *hooked,
			const struct ktlb_process *process)
{
	const volatile struct hook_member *member = &hooks->shared->members[hooked->slot];
	bool may_lack_events = !hooked->threads_checked &&
			       member->new_threads != hooked->threads_before &&
			       hooked->reopenings < MAX_REOPENINGS;

	if (!hooked->nr_events)
		return false;
	hooked->threads_checked = true;
	if (!may_lack_events)
		return were_skipped(hooks, hooked);

	/* A thread that began while the events were being opened may have inherited none. */
	hooked->reopenings++;
	fault_events_close(hooks, hooked);
	fault_events_open(hooks, hooked, process);
	return true;
}

void fault_events_close(struct hooks *hooks, struct hooked *hooked)
{
	hooks->nr_fault_events -= hooked->nr_events;
	while (hooked->nr_events)
		close(hooked->events[--hooked->nr_events]);
	free(hooked->events);
	hooked->events = NULL;
	hooked->capacity = 0;
}
