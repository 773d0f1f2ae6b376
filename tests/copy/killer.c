// SPDX-License-Identifier: GPL-2.0
/*
 * killer PAUSER KILLS PID: asks the pauser for a burst of PID, and kills it at random
 * instants. Killing ktlb itself only closes the pauser's socket, so every other time it does that.
 * It prints how many kills found a target paused.
 */
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "copy/pauser/signals.h"
#include "sample/burst/protocol.h"

#define LONGEST_WAIT_US 4000

static int start_pauser(const char *path, pid_t *pid)
{
	struct burst_reply greeting;
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		err(1, "socketpair");
	*pid = fork();
	if (!*pid) {
		dup2(ends[1], STDIN_FILENO);
		execl(path, PAUSER_PROGRAM, PAUSER_ARGUMENT, NULL);
		_exit(127);
	}
	close(ends[1]);
	if (read(ends[0], &greeting, sizeof(greeting)) != sizeof(greeting) || greeting.outcome)
		errx(1, "the pauser does not start");
	return ends[0];
}

static void ask(int socket, struct burst_request request, int dir)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(dir))] = { 0 };
	struct msghdr message = { .msg_iov = &(struct iovec){ &request, sizeof(request) },
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };

	*CMSG_FIRSTHDR(&message) =
		(struct cmsghdr){ CMSG_LEN(sizeof(dir)), SOL_SOCKET, SCM_RIGHTS };
	memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), &dir, sizeof(dir));
	if (sendmsg(socket, &message, 0) < 0)
		err(1, "sendmsg");
}

/* Returns whether the target was paused. */
static bool kill_once(const char *path, pid_t target, bool kill_pauser)
{
	struct thread_status status;
	int socket, dir;
	char name[32];
	pid_t pauser;
	bool paused;

	snprintf(name, sizeof(name), "/proc/%d", target);
	dir = open(name, O_PATH | O_CLOEXEC);
	socket = start_pauser(path, &pauser);
	ask(socket, (struct burst_request){ target, target, lrand48() % 2 ? 1000 : 3000 }, dir);
	usleep(lrand48() % LONGEST_WAIT_US);
	paused = status_read(dir, &status) && status.state == 't';
	if (kill_pauser)
		kill(pauser, SIGKILL);
	close(socket);
	while (wait(NULL) > 0)
		;
	if (!status_read(dir, &status) || status.tracer || status.state == 't' ||
	    status.state == 'T')
		errx(1, "process %d does not run on", target);
	close(dir);
	return paused;
}

int main(int argc, char **argv)
{
	long kills = argc > 3 ? strtol(argv[2], NULL, 10) : 0, in_pauses = 0;

	/* So that the sandbox of a pauser that is killed is waited for too. */
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	for (long i = 0; i < kills; i++)
		in_pauses += kill_once(argv[1], (pid_t)strtol(argv[3], NULL, 10), i % 2);
	printf("%ld\n", in_pauses);
	return 0;
}
