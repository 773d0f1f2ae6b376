// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sample/burst/pauser.h"
#include "util/libexec.h"

#define START_MS 30000
#define ANSWER_MS 5000
#define EXIT_MS 1000

static bool is_ready(int fd, int timeout_ms)
{
	int ready;

	do
		ready = poll(&(struct pollfd){ fd, POLLIN }, 1, timeout_ms);
	while (ready < 0 && errno == EINTR);
	return ready > 0;
}

static bool receive(const struct pauser *pauser, void *data, size_t bytes, int timeout_ms)
{
	for (ssize_t got; bytes; bytes -= got, data = (u8 *)data + got) {
		got = is_ready(pauser->socket, timeout_ms) ? read(pauser->socket, data, bytes) : 0;
		if (got <= 0)
			return false;
	}
	return true;
}

/* It gets its socket, no terminal, and of the environment only where its libraries are. */
static int spawn(const char *path, int socket, pid_t *pid)
{
	const char *libraries = getenv("LD_LIBRARY_PATH");
	char *argv[] = { PAUSER_PROGRAM, PAUSER_ARGUMENT, NULL }, *environment[2] = { 0 };
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t all;
	int err;

	if (libraries && asprintf(environment, "LD_LIBRARY_PATH=%s", libraries) < 0)
		return ENOMEM;
	sigfillset(&all);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGDEF);
	posix_spawnattr_setsigdefault(&attributes, &all);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, socket, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, STDIN_FILENO, STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, STDIN_FILENO, STDERR_FILENO);
	posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
	err = posix_spawn(pid, path, &actions, &attributes, argv, environment);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	free(environment[0]);
	return err;
}

int pauser_start(struct pauser *pauser, struct ktlb_error *error)
{
	struct burst_reply greeting;
	char path[PATH_MAX];
	int ends[2], err;
	pid_t pid;

	if (!ktlb_find_libexec(".", PAUSER_PROGRAM, path))
		return ktlb_fail(error, ENOPKG, "%s is missing: install ktlb again", path);
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return ktlb_fail(error, errno, "cannot make a socket: %m: raise ulimit -n");
	err = spawn(path, ends[1], &pid);
	close(ends[1]);
	if (err) {
		close(ends[0]);
		return ktlb_fail(error, err, "cannot start %s: %s: check its mode and ulimit -u",
				 path, strerror(err));
	}
	/* The caller may reap any child, after which the PID could be another process's. */
	*pauser = (struct pauser){ (int)syscall(SYS_pidfd_open, pid, 0), ends[0], true };
	if (!receive(pauser, &greeting, sizeof(greeting), START_MS) ||
	    greeting.outcome >= NR_OUTCOMES)
		err = ktlb_fail(error, EPROTO,
				"%s is broken or of another release: install ktlb again", path);
	else
		err = pauser_explain(&greeting, 0, error);
	if (err)
		pauser_stop(pauser);
	return err;
}

void pauser_stop(struct pauser *pauser)
{
	siginfo_t status;

	if (!pauser->runs)
		return;
	pauser->runs = false;
	close(pauser->socket);
	if (pauser->pidfd < 0)
		return;
	if (!is_ready(pauser->pidfd, EXIT_MS))
		syscall(SYS_pidfd_send_signal, pauser->pidfd, SIGKILL, NULL, 0);
	if (is_ready(pauser->pidfd, EXIT_MS))
		waitid(P_PIDFD, pauser->pidfd, &status, WEXITED | WNOHANG);
	close(pauser->pidfd);
}

static bool send_request(const struct pauser *pauser, const struct burst_request *request, int dir)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(dir))] = { 0 };
	struct iovec data = { (void *)request, sizeof(*request) };
	struct msghdr message = { .msg_iov = &data,
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);

	*header = (struct cmsghdr){ CMSG_LEN(sizeof(dir)), SOL_SOCKET, SCM_RIGHTS };
	memcpy(CMSG_DATA(header), &dir, sizeof(dir));
	return sendmsg(pauser->socket, &message, MSG_NOSIGNAL) == sizeof(*request);
}

static int exchange(const struct pauser *pauser, const struct burst_request *request, int dir,
		    struct burst_reply *reply, struct burst_data *data)
{
	if (!send_request(pauser, request, dir) ||
	    !receive(pauser, reply, sizeof(*reply), ANSWER_MS) || reply->outcome >= NR_OUTCOMES ||
	    reply->nr > KTLB_MAX_BURST || reply->nr_warming > reply->nr)
		return -EPIPE;
	if (ktlb_reserve(data->pages, data->pages_capacity, reply->nr) ||
	    ktlb_reserve(data->ips, data->ips_capacity, reply->nr))
		return -ENOMEM;
	return receive(pauser, data->pages, reply->nr * sizeof(u64), ANSWER_MS) &&
			       receive(pauser, data->ips, reply->nr * sizeof(u64), ANSWER_MS) ?
		       0 :
		       -EPIPE;
}

int pauser_ask(struct pauser *pauser, const struct burst_request *request, int dir,
	       struct burst_reply *reply, struct burst_data *data)
{
	int err = exchange(pauser, request, dir, reply, data);

	if (err)
		pauser_stop(pauser);
	return err;
}

int pauser_explain(const struct burst_reply *reply, pid_t pid, struct ktlb_error *error)
{
	const char *cause = strerror(reply->error);

	switch (reply->outcome) {
	case OUTCOME_TRACED:
		return ktlb_fail(error, EBUSY,
				 "process %d is traced by %d, a debugger perhaps: detach that", pid,
				 reply->tracer);
	case OUTCOME_NO_PTRACE:
		return ktlb_fail(
			error, EPERM,
			"ptrace of process %d is denied (%s): give ktlb CAP_SYS_PTRACE, and check kernel.yama.ptrace_scope",
			pid, cause);
	case OUTCOME_NO_PERF:
		return ktlb_fail(
			error, ENOTSUP,
			"perf cannot signal process %d (%s): that takes Linux 5.13 and CAP_PERFMON",
			pid, cause);
	case OUTCOME_NO_SIGNAL:
		return ktlb_fail(
			error, ENOTSUP,
			"a busy thread of process %d blocks or handles each signal that could pause it unseen: use --sampler task-clock",
			pid);
	case OUTCOME_NOT_64_BIT:
		return ktlb_fail(error, ENOEXEC, "process %d runs 32-bit code: build it for x86-64",
				 pid);
	case OUTCOME_NO_XSAVE:
		return ktlb_fail(
			error, ENOTSUP,
			"this CPU lacks XSAVE: give a virtual machine a newer model of CPU");
	case OUTCOME_NO_SANDBOX:
		return ktlb_fail(
			error, ENOTSUP,
			"cannot make a sandbox for the copy (%s): that takes seccomp, executable memory, CAP_SETUID, CAP_SETGID and CAP_KILL",
			cause);
	default:
		return 0;
	}
}
