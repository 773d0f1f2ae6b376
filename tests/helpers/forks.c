// SPDX-License-Identifier: GPL-2.0
/* forks WAY [N]: has children in some way. One that does its work touches 4096 new pages. */
#include <grp.h>
#include <pthread.h>
#include <sched.h>
#include <spawn.h>

#include "helper.h"

#define BYTES (4096 * PAGE)
#define NOBODY 65534

static char *self;

static int work(void *unused)
{
	touch(map(NULL, BYTES, READ_WRITE, ANONYMOUS, -1), BYTES);
	return 0;
}

static void just_work(size_t unused)
{
	work(NULL);
}

static void become_worker(void)
{
	execl(self, self, "work", NULL);
	_exit(1);
}

static void reap_all(void)
{
	int status;

	while (wait(&status) > 0)
		must(!status);
}

static void forks(size_t unused)
{
	if (!fork())
		_exit(work(NULL));
}

static void vforks(size_t unused)
{
	/* NOLINTNEXTLINE(clang-analyzer-security.insecureAPI.vfork) */
	if (!vfork()) {
		execl(self, self, "work", NULL);
		_exit(1);
	}
}

static void spawns(size_t unused)
{
	pid_t pid;

	must(!posix_spawn(&pid, self, NULL, NULL, (char *[]){ self, "work", NULL }, environ));
}

static void clones(size_t unused)
{
	must(clone(work, map(NULL, HUGE, READ_WRITE, ANONYMOUS, -1) + HUGE, SIGCHLD, NULL) > 0);
}

static void execs_by_descriptor(size_t unused)
{
	if (!fork())
		_exit(fexecve(open(self, O_RDONLY), (char *[]){ self, "work", NULL }, environ));
}

static void closes_all(size_t unused)
{
	if (fork())
		return;
	syscall(SYS_close_range, 0, ~0U, 0);
	for (int fd = 0; fd < 3; fd++)
		close(fd);
	if (!fork())
		become_worker();
	reap_all();
	_exit(0);
}

static void changes_user(size_t unused)
{
	if (fork())
		return;
	must(!setgroups(0, NULL) && !setgid(NOBODY) && !setuid(NOBODY));
	if (!fork())
		become_worker();
	reap_all();
	_exit(0);
}

/* The child works, says so and sleeps. Then it gets signal N. */
static void kills(size_t signal)
{
	int done[2];
	pid_t child;
	char byte;

	must(!pipe(done));
	child = fork();
	if (!child) {
		alarm(240);
		work(NULL);
		must(write(done[1], "", 1) == 1);
		_exit(pause());
	}
	must(read(done[0], &byte, 1) == 1 && !kill(child, (int)signal) && wait(NULL) == child);
}

/*
 * The child works, and the parent exits. Once the file "go" is there the child works again, also
 * in a new process and a new program, and makes the file "done".
 */
static void leaves_daemon(size_t unused)
{
	int done[2];
	char byte;

	must(!pipe(done));
	if (fork())
		_exit(read(done[0], &byte, 1) != 1);
	alarm(240);
	for (int fd = 0; fd < 3; fd++)
		close(fd);
	work(NULL);
	must(write(done[1], "", 1) == 1);
	while (access("go", F_OK))
		usleep(20000);
	work(NULL);
	spawns(0);
	reap_all();
	_exit(creat("done", 0600) < 0);
}

/*
 * The parent has 16 MiB in huge pages. The child reads it, so that its mapping is known, and writes
 * to every other page, which gets a new frame. Then it reads it all N times.
 */
static void copies_on_write(size_t rounds)
{
	volatile char *block = touch(map_aligned(BYTES, MADV_HUGEPAGE), BYTES);

	if (fork())
		return;
	must(!mprotect((char *)block, PAGE, READ_WRITE));
	for (size_t at = 0; at < BYTES; at += 2 * PAGE)
		block[at] = 2;
	for (size_t at = 0; at < rounds * BYTES; at += PAGE)
		(void)block[at % BYTES];
	/* The last capture must not be what puts it right. */
	must(!madvise((char *)block, BYTES, MADV_DONTNEED));
	_exit(0);
}

static void *meet(void *barrier)
{
	pthread_barrier_wait(barrier);
	return NULL;
}

static void gather_threads(size_t nr)
{
	pthread_barrier_t barrier;
	pthread_t threads[nr];

	pthread_barrier_init(&barrier, NULL, nr + 1);
	for (size_t i = 0; i < nr; i++)
		must(!pthread_create(&threads[i], NULL, meet, &barrier));
	meet(&barrier);
	for (size_t i = 0; i < nr; i++)
		pthread_join(threads[i], NULL);
}

static void *fork_with_threads(void *nr)
{
	bool is_child = !fork();

	gather_threads(*(size_t *)nr);
	if (is_child)
		_exit(work(NULL));
	return NULL;
}

/* A second thread forks. Then both processes have N more threads at once, and the child works. */
static void forks_from_thread(size_t nr)
{
	pthread_t thread;

	must(!pthread_create(&thread, NULL, fork_with_threads, &nr));
	pthread_join(thread, NULL);
}

/* N children, one after the other. */
static void many(size_t nr)
{
	while (nr--) {
		if (!fork())
			_exit(0);
		reap_all();
	}
}

/* N children, all alive at once. */
static void crowd(size_t nr)
{
	int leave[2], there[2];
	char byte;

	must(!pipe(leave) && !pipe(there));
	while (nr--) {
		if (!fork()) {
			close(leave[1]);
			_exit(write(there[1], "", 1) != 1 || read(leave[0], &byte, 1));
		}
		must(read(there[0], &byte, 1) == 1);
	}
	close(leave[1]);
}

/* N children spin until the alarm. Each prints its PID. */
static void spins(size_t nr)
{
	while (nr--) {
		if (fork())
			continue;
		alarm(240);
		dprintf(STDOUT_FILENO, "%d\n", getpid());
		for (;;)
			(void)*(volatile char *)self;
	}
}

static const struct {
	const char *name;
	void (*run)(size_t n);
} ways[] = {
	{ "work", just_work },
	{ "fork", forks },
	{ "vfork", vforks },
	{ "posix_spawn", spawns },
	{ "clone", clones },
	{ "fexecve", execs_by_descriptor },
	{ "closes-all", closes_all },
	{ "changes-user", changes_user },
	{ "from-thread", forks_from_thread },
	{ "kills", kills },
	{ "daemon", leaves_daemon },
	{ "copies", copies_on_write },
	{ "many", many },
	{ "crowd", crowd },
	{ "spins", spins },
};

int main(int argc, char **argv)
{
	must(argc >= 2);
	alarm(240);
	self = argv[0];
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		if (strcmp(argv[1], ways[i].name) != 0)
			continue;
		ways[i].run(argc > 2 ? strtoul(argv[2], NULL, 10) : 0);
		reap_all();
		return 0;
	}
	return 2;
}
