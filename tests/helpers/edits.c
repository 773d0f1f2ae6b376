// SPDX-License-Identifier: GPL-2.0
/*
 * edits NAME: prepares, stops itself, changes its mapping in one way, and stops itself again.
 * The change lies in page tables of its own, so that no other report can cover for its hook.
 */
#include <linux/bpf.h>
#include <linux/futex.h>
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/shm.h>
#include <sys/uio.h>

#include "helper.h"

#define BYTES (64 * PAGE)
#define STEPS 1000 /* only about one in a hundred finds the neighbour inside a hook */

/* From Linux 6.8. */
struct move_arg {
	uint64_t to, from, bytes, mode, moved;
};

#define MOVE_IOCTL _IOWR(UFFDIO, 5, struct move_arg)

static char *block, *other;

static void stop(void)
{
	raise(SIGSTOP);
}

static char *lonely_block(size_t bytes)
{
	return map_aligned(bytes + 3 * HUGE, MADV_NOHUGEPAGE) + HUGE;
}

static int map_file(void)
{
	int fd = memfd_create("edits", 0);

	must(fd >= 0 && !ftruncate(fd, BYTES));
	touch(map(block, BYTES, READ_WRITE, MAP_SHARED | MAP_FIXED, fd), BYTES);
	stop();
	return fd;
}

static void truncate_file(void)
{
	must(!ftruncate(map_file(), 0));
}

static void punch_hole(void)
{
	must(!fallocate(map_file(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, BYTES));
}

static void detach_segment(void)
{
	int id = shmget(IPC_PRIVATE, BYTES, 0600);

	must(id >= 0 && shmat(id, block, SHM_REMAP) == block && !shmctl(id, IPC_RMID, NULL));
	touch(block, BYTES);
	stop();
	must(!shmdt(block));
}

/* Runs @work in a child, which is not watched. */
static void in_child(void (*work)(long), long arg)
{
	pid_t child = fork();
	int status;

	if (!child) {
		work(arg);
		_exit(0);
	}
	must(waitpid(child, &status, 0) == child && !status);
}

static int userfault(void)
{
	struct uffdio_api api = { .api = UFFD_API };
	struct uffdio_register range = { { (uintptr_t)block, BYTES },
					 UFFDIO_REGISTER_MODE_MISSING };
	int fd = (int)syscall(SYS_userfaultfd, UFFD_USER_MODE_ONLY);

	must(fd >= 0 && !ioctl(fd, UFFDIO_API, &api) && !ioctl(fd, UFFDIO_REGISTER, &range));
	touch(other, BYTES);
	stop();
	return fd;
}

static void fill_zeroes(long fd)
{
	must(!ioctl(fd, UFFDIO_ZEROPAGE, &(struct uffdio_zeropage){ { (uintptr_t)block, BYTES } }));
}

static void zeropage(void)
{
	fill_zeroes(userfault());
}

static void zeropage_by_child(void)
{
	in_child(fill_zeroes, userfault());
}

static void copy(void)
{
	must(!ioctl(userfault(), UFFDIO_COPY,
		    &(struct uffdio_copy){ (uintptr_t)block, (uintptr_t)other, BYTES }));
}

/* An older kernel refuses, and then nothing changes. */
static void move(void)
{
	must(!ioctl(userfault(), MOVE_IOCTL,
		    &(struct move_arg){ (uintptr_t)block, (uintptr_t)other, BYTES }) ||
	     errno == EINVAL);
}

static void peek(long pid)
{
	must(process_vm_readv(pid, &(struct iovec){ other, BYTES }, 1,
			      &(struct iovec){ block, BYTES }, 1, 0) == (ssize_t)BYTES);
}

/* Maps the zero page with no fault of this process, and no change in its resident size. */
static void read_by_child(void)
{
	stop();
	in_child(peek, getpid());
}

static void lock(void)
{
	stop();
	must(!mlock(block, BYTES));
}

static void futex(void)
{
	stop();
	must(syscall(SYS_futex, block, FUTEX_WAKE_OP_PRIVATE, 0, 0, block, 0) >= 0);
}

static void *touch_when_told(void *orders)
{
	char *where;

	must(read(*(int *)orders, &where, sizeof(where)) == sizeof(where));
	return touch(where, BYTES);
}

/* One thread is there before the watch, and one begins after. */
static void threads(void)
{
	pthread_t early, late;
	int orders[2];

	must(!pipe(orders) && !pthread_create(&early, NULL, touch_when_told, orders));
	stop();
	must(!pthread_create(&late, NULL, touch_when_told, orders));
	must(write(orders[1], &block, sizeof(block)) > 0 &&
	     write(orders[1], &other, sizeof(other)) > 0);
	must(!pthread_join(early, NULL) && !pthread_join(late, NULL));
}

static int touch_block(void *unused)
{
	return !touch(block, BYTES);
}

/* As vfork and posix_spawn do. */
static void lend_memory(void)
{
	static char stack[1 << 16];

	stop();
	must(clone(touch_block, stack + sizeof(stack), CLONE_VM | CLONE_VFORK | SIGCHLD, NULL) > 0);
	must(wait(NULL) > 0);
}

/* These faults map the zero page with no exception, so much of their time is spent in any hook. */
static void fault_forever(void)
{
	char *pages = lonely_block(8 * HUGE);

	for (;;)
		must(!madvise(pages, 8 * HUGE, MADV_POPULATE_READ) &&
		     !madvise(pages, 8 * HUGE, MADV_DONTNEED));
}

static void use_bpf_map_forever(void)
{
	union bpf_attr array = {
		.map_type = BPF_MAP_TYPE_ARRAY, .key_size = 4, .value_size = BYTES, .max_entries = 1
	};
	union bpf_attr lookup = { .key = (uintptr_t)block, .value = (uintptr_t)other };

	lookup.map_fd = syscall(SYS_bpf, BPF_MAP_CREATE, &array, sizeof(array));
	for (;;)
		must(!syscall(SYS_bpf, BPF_MAP_LOOKUP_ELEM, &lookup, sizeof(lookup)));
}

/* Preempts a busy @neighbour again and again, each time to fault in a page of its own. */
static void preempt(void (*neighbour)(void))
{
	char *pages = lonely_block(HUGE * STEPS);
	cpu_set_t cpus = { { 1 } };
	pid_t child;

	must(!sched_setaffinity(0, sizeof(cpus), &cpus));
	stop();
	child = fork();
	if (!child) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		neighbour();
	}
	must(!sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }));
	for (size_t i = 0; i < STEPS; i++) {
		usleep(1000);
		touch(pages + HUGE * i, PAGE);
	}
	must(!kill(child, SIGKILL) && wait(NULL) == child);
}

static void beside_faults(void)
{
	preempt(fault_forever);
}

static void beside_bpf(void)
{
	preempt(use_bpf_map_forever);
}

#define EDIT(name)          \
	{                   \
#name, name \
	}

static const struct {
	const char *name;
	void (*run)(void);
} edits[] = {
	EDIT(truncate_file), EDIT(punch_hole),	      EDIT(detach_segment),
	EDIT(zeropage),	     EDIT(zeropage_by_child), EDIT(copy),
	EDIT(move),	     EDIT(read_by_child),     EDIT(lock),
	EDIT(futex),	     EDIT(threads),	      EDIT(lend_memory),
	EDIT(beside_faults), EDIT(beside_bpf),
};

int main(int argc, char **argv)
{
	size_t i = 0;

	must(argc == 2);
	while (strcmp(edits[i].name, argv[1]) != 0)
		must(++i < ARRAY_SIZE(edits));
	block = lonely_block(BYTES);
	other = lonely_block(BYTES);
	edits[i].run();
	stop();
	return 0;
}
