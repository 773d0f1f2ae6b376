// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sample/perf.h"

/* Within the 512 KiB a CPU that perf lets any user lock. */
#define RING_BYTES (256 << 10)
#define MAP_BYTES (RING_BYTES + (1 << KTLB_PAGE_SHIFT))
#define MAX_SAMPLE_WORDS 32
/* A thread that starts while the others are being attached shows up in the next listing. */
#define LISTINGS 3

static int open_event(struct perf *perf, const struct perf_event_attr *given, pid_t tid, int cpu,
		      int group)
{
	struct perf_event_attr attr = *given;
	int fd;

	if (ktlb_reserve(perf->fds, perf->fds_capacity, perf->nr_fds + 1))
		return -ENOMEM;
	attr.size = sizeof(attr);
	attr.inherit = attr.inherit_thread = 1;
	fd = (int)syscall(SYS_perf_event_open, &attr, tid, cpu, group, PERF_FLAG_FD_CLOEXEC);
	if (fd < 0 && errno == EINVAL) {
		attr.inherit_thread = 0; /* before Linux 5.13 */
		fd = (int)syscall(SYS_perf_event_open, &attr, tid, cpu, group,
				  PERF_FLAG_FD_CLOEXEC);
	}
	if (fd < 0)
		return -errno;
	perf->fds[perf->nr_fds++] = fd;
	return fd;
}

static int connect_ring(struct perf_ring *ring, int fd)
{
	void *page;

	if (ring->page)
		return ioctl(fd, PERF_EVENT_IOC_SET_OUTPUT, ring->fd) ? -errno : 0;
	page = mmap(NULL, MAP_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (page == MAP_FAILED)
		return -errno;
	*ring = (struct perf_ring){ fd, page };
	return 0;
}

static int attach_thread(struct perf *perf, pid_t tid, const struct perf_event_attr *event,
			 const struct perf_event_attr *leader)
{
	for (int cpu = 0; cpu < (int)perf->nr_cpus; cpu++) {
		int group = leader ? open_event(perf, leader, tid, cpu, -1) : -1;
		int fd = leader && group < 0 ? group : open_event(perf, event, tid, cpu, group);
		int err = fd < 0 ? fd : connect_ring(&perf->rings[cpu], fd);

		/* The thread has exited, or the CPU is offline. */
		if (err && err != -ESRCH && err != -ENODEV)
			return err;
	}
	return 0;
}

struct threads {
	pid_t *at;
	size_t nr, capacity;
};

static int attach_new_threads(struct perf *perf, DIR *list, struct threads *known,
			      const struct perf_event_attr *event,
			      const struct perf_event_attr *leader)
{
	const struct dirent *entry;
	int err = 0;

	rewinddir(list);
	while (!err && (entry = readdir(list))) {
		pid_t tid = (pid_t)strtol(entry->d_name, NULL, 10);
		bool seen = !tid;

		for (size_t i = 0; i < known->nr; i++)
			seen |= known->at[i] == tid;
		if (seen)
			continue;
		if (ktlb_reserve(known->at, known->capacity, known->nr + 1))
			return -ENOMEM;
		known->at[known->nr++] = tid;
		err = attach_thread(perf, tid, event, leader);
	}
	return err;
}

int perf_open(struct perf *perf, pid_t pid, const struct perf_event_attr *event,
	      const struct perf_event_attr *leader)
{
	struct threads known = { 0 };
	char path[32];
	DIR *list;
	int err;

	snprintf(path, sizeof(path), "/proc/%d/task", pid);
	list = opendir(path);
	if (!list)
		return -ESRCH;
	perf->nr_cpus = sysconf(_SC_NPROCESSORS_CONF);
	perf->rings = calloc(perf->nr_cpus, sizeof(*perf->rings));
	err = perf->rings ? 0 : -ENOMEM;
	for (int round = 0; !err && round < LISTINGS; round++)
		err = attach_new_threads(perf, list, &known, event, leader);
	closedir(list);
	free(known.at);
	if (!err && !perf->nr_fds)
		err = -ENODEV;
	if (err)
		perf_close(perf);
	return err;
}

void perf_drain(struct perf *perf, void (*take)(void *context, const u64 *words, size_t nr),
		void *context)
{
	for (size_t cpu = 0; cpu < perf->nr_cpus; cpu++) {
		struct perf_event_mmap_page *page = perf->rings[cpu].page;
		const u64 *data;
		u64 head, tail;

		if (!page)
			continue;
		data = (const u64 *)((char *)page + MAP_BYTES - RING_BYTES);
		head = __atomic_load_n(&page->data_head, __ATOMIC_ACQUIRE);
		for (tail = page->data_tail; tail < head;) {
			struct perf_event_header header;
			u64 words[MAX_SAMPLE_WORDS] = { 0 };
			size_t nr;

			/* Records are whole words, and may wrap around the end of the ring. */
			memcpy(&header, &data[tail % RING_BYTES / 8], sizeof(header));
			if (header.size < sizeof(header))
				break;
			nr = ktlb_min(header.size / 8 - 1, MAX_SAMPLE_WORDS);
			for (size_t i = 0; i < nr; i++)
				words[i] = data[(tail + 8 + i * 8) % RING_BYTES / 8];
			if (header.type == PERF_RECORD_SAMPLE)
				take(context, words, nr);
			else if (header.type == PERF_RECORD_LOST)
				perf->lost += words[1];
			tail += header.size;
		}
		__atomic_store_n(&page->data_tail, head, __ATOMIC_RELEASE);
	}
}

void perf_close(struct perf *perf)
{
	for (size_t cpu = 0; perf->rings && cpu < perf->nr_cpus; cpu++) {
		if (perf->rings[cpu].page)
			munmap(perf->rings[cpu].page, MAP_BYTES);
	}
	for (size_t i = 0; i < perf->nr_fds; i++)
		close(perf->fds[i]);
	free(perf->rings);
	free(perf->fds);
	*perf = (struct perf){ 0 };
}
