// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sample/perf.h"

/* Half of the 512 KiB a CPU that perf lets any user lock. The rest is for threads' own rings. */
#define MAX_RING_BYTES (256UL << 10)
#define MIN_RING_BYTES (16UL << 10)
#define ALL_RINGS_BYTES (8UL << 20)
/* Each event also takes more than 1 KiB of the kernel's memory. */
#define MAX_FD_BUDGET 16384
/* A thread that starts while the others are being attached shows up in the next listing. */
#define LISTINGS 3
#define ANY_CPU (-1)

static size_t ring_size(size_t wanted)
{
	size_t bytes = MIN_RING_BYTES;

	while (bytes < ktlb_min(wanted, MAX_RING_BYTES))
		bytes *= 2;
	return bytes;
}

int perf_init(struct perf *perf, const struct cpus *online, size_t bytes_a_tick)
{
	struct rlimit limit = { .rlim_cur = 1024 };
	size_t nr_online = 0;

	*perf = (struct perf){ .online = *online };
	for (int cpu = 0; cpu < MAX_CPUS; cpu++) {
		nr_online += cpus_have(online, cpu);
		perf->nr_cpus = cpus_have(online, cpu) ? cpu + 1 : perf->nr_cpus;
	}
	if (!nr_online || !perf->nr_cpus)
		return -ENODEV;
	perf->thread_ring_bytes = ring_size(2 * bytes_a_tick);
	perf->ring_bytes = ring_size(ktlb_max(8 * bytes_a_tick, ALL_RINGS_BYTES / nr_online));
	getrlimit(RLIMIT_NOFILE, &limit);
	perf->fd_budget = ktlb_min(limit.rlim_cur / 4, MAX_FD_BUDGET);
	perf->rings = calloc(perf->nr_cpus, sizeof(*perf->rings));
	return perf->rings ? 0 : -ENOMEM;
}

void perf_read(struct perf *perf, record_fn take, void *context)
{
	for (int cpu = 0; perf->rings && cpu < perf->nr_cpus; cpu++)
		ring_read(&perf->rings[cpu], true, take, context);
}

void perf_destroy(struct perf *perf)
{
	for (int cpu = 0; perf->rings && cpu < perf->nr_cpus; cpu++) {
		if (perf->rings[cpu].page)
			close(perf->rings[cpu].fd);
		ring_unmap(&perf->rings[cpu]);
	}
	free(perf->rings);
	*perf = (struct perf){ 0 };
}

static int open_event(struct perf_event_attr attr, pid_t tid, int cpu, int leader)
{
	int fd;

	attr.size = sizeof(attr);
	fd = (int)syscall(SYS_perf_event_open, &attr, tid, cpu, leader, PERF_FLAG_FD_CLOEXEC);
	return fd < 0 ? -errno : fd;
}

/* A shared ring belongs to an idle event on the caller, so that it outlasts any one process. */
static int map_shared_ring(struct perf *perf, int cpu)
{
	const struct perf_event_attr idle = {
		.type = PERF_TYPE_SOFTWARE,
		.config = PERF_COUNT_SW_DUMMY,
		.disabled = 1,
		.exclude_kernel = 1,
		.exclude_hv = 1,
	};
	int fd = open_event(idle, 0, cpu, -1);
	int err = fd < 0 ? fd : ring_map(&perf->rings[cpu], fd, perf->ring_bytes);

	if (err && fd >= 0)
		close(fd);
	return err;
}

static int connect_ring(struct perf *perf, struct attached_thread *thread, int cpu, int fd)
{
	struct ring *ring = cpu == ANY_CPU ? &thread->ring : &perf->rings[cpu];
	int err;

	if (!ring->page && cpu == ANY_CPU)
		return ring_map(ring, fd, perf->thread_ring_bytes);
	err = ring->page ? 0 : map_shared_ring(perf, cpu);
	if (!err && ioctl(fd, PERF_EVENT_IOC_SET_OUTPUT, ring->fd))
		err = -errno;
	return err;
}

static bool is_wanted(const struct perf *perf, const struct planned *event, int cpu)
{
	return cpu == ANY_CPU || (cpus_have(&perf->online, cpu) && cpus_have(&event->cpus, cpu));
}

static int open_on_cpu(struct perf *perf, struct attachment *attachment,
		       struct attached_thread *thread, int cpu)
{
	const struct plan *plan = attachment->plan;
	bool reports_threads = true;
	int fd = -1, err = 0;

	for (const struct planned *event = plan->events; !err && event < plan->events + plan->nr;
	     event++) {
		struct perf_event_attr attr = event->attr;

		if (!is_wanted(perf, event, cpu))
			continue;
		if (ktlb_reserve(thread->fds, thread->capacity, thread->nr_fds + 1))
			return -ENOMEM;
		attr.inherit = attr.inherit_thread = cpu != ANY_CPU;
		attr.task = reports_threads;
		reports_threads = false;
		fd = open_event(attr, thread->tid, cpu, event->follows ? fd : -1);
		if (fd < 0)
			return fd;
		thread->fds[thread->nr_fds++] = fd;
		attachment->nr_fds++;
		perf->nr_fds++;
		err = connect_ring(perf, thread, cpu, fd);
	}
	return err;
}

static void close_thread(struct perf *perf, struct attachment *attachment,
			 struct attached_thread *thread)
{
	ring_unmap(&thread->ring);
	for (size_t i = thread->nr_fds; i--;)
		close(thread->fds[i]);
	attachment->nr_fds -= thread->nr_fds;
	perf->nr_fds -= thread->nr_fds;
	free(thread->fds);
	*thread = attachment->threads[--attachment->nr_threads];
}

static struct attached_thread *find_thread(struct attachment *attachment, pid_t tid)
{
	for (size_t i = 0; i < attachment->nr_threads; i++) {
		if (attachment->threads[i].tid == tid)
			return &attachment->threads[i];
	}
	return NULL;
}

static struct attached_thread *add_thread(struct attachment *attachment, pid_t tid)
{
	if (ktlb_reserve(attachment->threads, attachment->capacity, attachment->nr_threads + 1))
		return NULL;
	attachment->threads[attachment->nr_threads] = (struct attached_thread){ .tid = tid };
	return &attachment->threads[attachment->nr_threads++];
}

static int attach_thread(struct perf *perf, struct attachment *attachment, pid_t tid)
{
	struct attached_thread *thread = add_thread(attachment, tid);
	int err = 0;

	if (!thread)
		return -ENOMEM;
	if (attachment->by_thread)
		err = open_on_cpu(perf, attachment, thread, ANY_CPU);
	for (int cpu = 0; !attachment->by_thread && !err && cpu < perf->nr_cpus; cpu++)
		err = open_on_cpu(perf, attachment, thread, cpu);
	if (err)
		close_thread(perf, attachment, thread);
	return err == -ESRCH ? 0 : err;
}

/* A thread whose start was reported has inherited the events, and must not get a second set. */
static void note_inheritor(void *context, u32 type, const u64 *words, size_t nr)
{
	struct attachment *attachment = context;

	if (type == PERF_RECORD_FORK && (pid_t)words[0] == attachment->pid &&
	    !find_thread(attachment, (pid_t)words[1]))
		add_thread(attachment, (pid_t)words[1]);
}

struct tids {
	pid_t *at;
	size_t nr, capacity;
};

static int list_new_threads(struct attachment *attachment, struct tids *tids)
{
	const struct dirent *entry;
	char path[32];
	int err = 0;
	DIR *list;

	tids->nr = 0;
	snprintf(path, sizeof(path), "/proc/%d/task", attachment->pid);
	list = opendir(path);
	if (!list)
		return errno == ENOENT ? -ESRCH : -errno;
	while (!err && (entry = readdir(list))) {
		pid_t tid = (pid_t)strtol(entry->d_name, NULL, 10);

		if (!tid || find_thread(attachment, tid))
			continue;
		err = ktlb_reserve(tids->at, tids->capacity, tids->nr + 1);
		if (!err)
			tids->at[tids->nr++] = tid;
	}
	closedir(list);
	return err;
}

static size_t fds_a_thread(const struct perf *perf, const struct plan *plan)
{
	size_t nr = 0;

	for (size_t i = 0; i < plan->nr; i++) {
		for (int cpu = 0; cpu < perf->nr_cpus; cpu++)
			nr += is_wanted(perf, &plan->events[i], cpu);
	}
	return nr;
}

int perf_attach_new_threads(struct perf *perf, struct attachment *attachment)
{
	struct tids tids = { 0 };
	int err = 0;

	for (int round = 0; !err && round < LISTINGS; round++) {
		err = list_new_threads(attachment, &tids);
		if (err || !tids.nr)
			break;
		if (!attachment->nr_fds && !attachment->by_thread)
			attachment->by_thread =
				perf->nr_fds + tids.nr * fds_a_thread(perf, attachment->plan) >
				perf->fd_budget;
		for (int cpu = 0; round && !attachment->by_thread && cpu < perf->nr_cpus; cpu++)
			ring_read(&perf->rings[cpu], false, note_inheritor, attachment);
		for (size_t i = 0; !err && i < tids.nr; i++) {
			if (!find_thread(attachment, tids.at[i]))
				err = attach_thread(perf, attachment, tids.at[i]);
		}
	}
	free(tids.at);
	return err;
}

int perf_attach(struct perf *perf, struct attachment *attachment, pid_t pid,
		const struct plan *plan)
{
	/* Before Linux 5.13, threads cannot inherit an event unless child processes do too. */
	for (bool by_thread = false;; by_thread = true) {
		int err;

		*attachment =
			(struct attachment){ .pid = pid, .plan = plan, .by_thread = by_thread };
		err = perf_attach_new_threads(perf, attachment);
		if (!err && attachment->nr_fds)
			return 0;
		perf_detach(perf, attachment);
		if (err != -EINVAL || by_thread)
			return err ? err : -ESRCH;
	}
}

void perf_detach_thread(struct perf *perf, struct attachment *attachment, pid_t tid)
{
	struct attached_thread *thread = find_thread(attachment, tid);

	if (thread)
		close_thread(perf, attachment, thread);
}

void perf_detach(struct perf *perf, struct attachment *attachment)
{
	while (attachment->nr_threads)
		close_thread(perf, attachment, &attachment->threads[attachment->nr_threads - 1]);
	free(attachment->threads);
	memset(attachment, 0, sizeof(*attachment));
}

void attachment_enable(const struct attachment *attachment, bool enable)
{
	for (size_t i = 0; i < attachment->nr_threads; i++) {
		const struct attached_thread *thread = &attachment->threads[i];

		for (size_t j = 0; j < thread->nr_fds; j++)
			ioctl(thread->fds[j],
			      enable ? PERF_EVENT_IOC_ENABLE : PERF_EVENT_IOC_DISABLE, 0);
	}
}

void attachment_read(struct attachment *attachment, record_fn take, void *context)
{
	for (size_t i = 0; i < attachment->nr_threads; i++)
		ring_read(&attachment->threads[i].ring, true, take, context);
}
