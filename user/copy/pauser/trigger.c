// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/hw_breakpoint.h>
#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "copy/channel.h"
#include "copy/pauser/trigger.h"

#define RING_BYTES (2 * PAGE_BYTES)

static struct perf_event_attr attributes(u32 type, u64 period)
{
	return (struct perf_event_attr){
		.type = type,
		.size = sizeof(struct perf_event_attr),
		.sample_period = period,
		.sample_type = PERF_SAMPLE_TIME,
		.disabled = 1,
		.exclude_kernel = 1,
		.exclude_hv = 1,
		.remove_on_exec = 1, /* a new program may not be ready for the signal */
		.use_clockid = 1,
		.clockid = CLOCK_MONOTONIC,
	};
}

static int open_event(struct trigger *trigger, struct perf_event_attr *attr, pid_t tid, int signal)
{
	int fd = (int)syscall(SYS_perf_event_open, attr, tid, -1, -1, PERF_FLAG_FD_CLOEXEC), err;
	void *ring;

	if (fd < 0)
		return errno;
	/* Mapped for reading only, the ring overwrites its old records. */
	if (fcntl(fd, F_SETOWN_EX, &(struct f_owner_ex){ F_OWNER_TID, tid }) ||
	    fcntl(fd, F_SETSIG, signal) || fcntl(fd, F_SETFL, O_ASYNC) ||
	    (ring = mmap(NULL, RING_BYTES, PROT_READ, MAP_SHARED, fd, 0)) == MAP_FAILED) {
		err = errno;
		close(fd);
		return err;
	}
	*trigger = (struct trigger){ ring, fd, attr->type == PERF_TYPE_SOFTWARE };
	return 0;
}

int trigger_open_timer(struct trigger *trigger, pid_t tid, int signal, u64 cpu_ns)
{
	struct perf_event_attr attr = attributes(PERF_TYPE_SOFTWARE, cpu_ns);

	attr.config = PERF_COUNT_SW_TASK_CLOCK;
	return open_event(trigger, &attr, tid, signal);
}

int trigger_open_breakpoint(struct trigger *trigger, pid_t tid, int signal, u64 address)
{
	struct perf_event_attr attr = attributes(PERF_TYPE_BREAKPOINT, 1);

	attr.bp_type = HW_BREAKPOINT_X;
	attr.bp_addr = address;
	attr.bp_len = sizeof(long);
	if (!trigger->ring)
		return open_event(trigger, &attr, tid, signal);
	return ioctl(trigger->fd, PERF_EVENT_IOC_MODIFY_ATTRIBUTES, &attr) ? errno : 0;
}

int trigger_set(const struct trigger *trigger)
{
	/* On recent kernels, a breakpoint that has used up a limit never goes off again. */
	if (!trigger->is_timer)
		return ioctl(trigger->fd, PERF_EVENT_IOC_ENABLE, 0) ? errno : 0;
	return ioctl(trigger->fd, PERF_EVENT_IOC_REFRESH, 1) ? errno : 0;
}

void trigger_disarm(const struct trigger *trigger)
{
	ioctl(trigger->fd, PERF_EVENT_IOC_DISABLE, 0);
}

u64 trigger_time(const struct trigger *trigger)
{
	const struct sample {
		struct perf_event_header header;
		u64 time;
	} * last;
	u64 head = __atomic_load_n(&trigger->ring->data_head, __ATOMIC_ACQUIRE);

	if (!head || head % sizeof(*last))
		return 0;
	last = (const void *)((const u8 *)trigger->ring + PAGE_BYTES +
			      (head - sizeof(*last)) % PAGE_BYTES);
	return last->header.type == PERF_RECORD_SAMPLE ? last->time : 0;
}

bool trigger_sent(const struct trigger *trigger, const siginfo_t *signal)
{
	return trigger->ring && (signal->si_code == POLL_HUP || signal->si_code == POLL_IN) &&
	       signal->si_fd == trigger->fd;
}

void trigger_close(struct trigger *trigger)
{
	if (!trigger->ring)
		return;
	/* The mapping holds the event too. With both gone it can send nothing more. */
	munmap(trigger->ring, RING_BYTES);
	close(trigger->fd);
	trigger->ring = NULL;
}
