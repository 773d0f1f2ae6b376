// SPDX-License-Identifier: GPL-2.0
/*
 * stall FILE: a target for tests on a frozen filesystem. It maps FILE, and then prints a line again
 * and again, after work that needs the mmap read lock.
 *
 * On SIGUSR1 a second thread writes to the mapping, and so waits for the thaw with a read lock
 * held. On SIGUSR2 a third asks for the write lock, so that every later reader has to wait as well.
 */
#include <pthread.h>

#include "helper.h"

static char *mapped;
static sigset_t signals;

static void await_signal(int number)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, number);
	must(sigwaitinfo(&set, NULL) == number);
}

static void *write_mapping(void *unused)
{
	await_signal(SIGUSR1);
	return touch(mapped, PAGE);
}

static void *protect_mapping(void *unused)
{
	await_signal(SIGUSR2);
	must(!mprotect(mapped, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC));
	return NULL;
}

int main(int argc, char **argv)
{
	char *scratch = map(NULL, PAGE, READ_WRITE, ANONYMOUS, -1);
	int fd = argc == 2 ? open(argv[1], O_RDWR | O_CREAT, 0600) : -1;
	pthread_t thread;

	alarm(1200);
	must(fd >= 0 && write(fd, scratch, PAGE) == PAGE && !fsync(fd));
	mapped = map(NULL, PAGE, READ_WRITE, MAP_SHARED | MAP_POPULATE, fd);
	sigaddset(&signals, SIGUSR1);
	sigaddset(&signals, SIGUSR2);
	must(!sigprocmask(SIG_BLOCK, &signals, NULL));
	must(!pthread_create(&thread, NULL, write_mapping, NULL));
	must(!pthread_create(&thread, NULL, protect_mapping, NULL));
	for (;;) {
		must(!madvise(touch(scratch, PAGE), PAGE, MADV_COLD));
		must(write(STDOUT_FILENO, "beat\n", 5) > 0);
		usleep(50000);
	}
}
