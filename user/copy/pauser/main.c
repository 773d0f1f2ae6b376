// SPDX-License-Identifier: GPL-2.0
/*
 * The pauser: the library starts it to take bursts. It is a process of its own, in a session of
 * its own, so that it finishes a pause whatever becomes of the program that asked for it.
 */
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "copy/engine/engine.h"
#include "copy/pauser/burst.h"
#include "copy/pauser/harvest.h"

static u64 pages[MAX_LOGGED], ips[MAX_LOGGED];

/* Returns the descriptor that came with it, or -1 once the library has gone. */
static int receive(struct burst_request *request)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
	struct iovec data = { request, sizeof(*request) };
	struct msghdr message = { .msg_iov = &data,
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	int fd = -1;

	if (recvmsg(STDIN_FILENO, &message, MSG_WAITALL) == sizeof(*request) &&
	    CMSG_FIRSTHDR(&message))
		memcpy(&fd, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof(fd));
	return fd;
}

static bool send_all(const void *data, size_t bytes)
{
	for (ssize_t sent; bytes; bytes -= sent, data = (const u8 *)data + sent) {
		sent = send(STDIN_FILENO, data, bytes, MSG_NOSIGNAL);
		if (sent < 0)
			return false;
	}
	return true;
}

static bool answer(const struct burst_reply *reply)
{
	return send_all(reply, sizeof(*reply)) && send_all(pages, reply->nr * sizeof(*pages)) &&
	       send_all(ips, reply->nr * sizeof(*ips));
}

static struct burst_reply start(struct child *child)
{
	int err;

	if (!engine_xsave_mask())
		return (struct burst_reply){ OUTCOME_NO_XSAVE };
	err = child->channel ? 0 : child_init(child);
	if (!err && !child->pid)
		err = child_start(child);
	return (struct burst_reply){ err ? OUTCOME_NO_SANDBOX : OUTCOME_DONE, err };
}

int main(int argc, char **argv)
{
	struct burst_request request;
	struct child child = { 0 };
	struct burst_reply reply;
	sigset_t blocked;
	int dir;

	if (argc != 2 || strcmp(argv[1], PAUSER_ARGUMENT) != 0) {
		fputs(PAUSER_PROGRAM " is a part of ktlb " KTLB_VERSION
				     ": run ktlbtop, which starts it\n",
		      stderr);
		return 2;
	}
	/* It ends when the library closes the socket, and so never in the middle of a pause. */
	sigfillset(&blocked);
	sigprocmask(SIG_SETMASK, &blocked, NULL);
	reply = start(&child);
	while (answer(&reply) && (dir = receive(&request)) >= 0) {
		reply = start(&child);
		if (reply.outcome == OUTCOME_DONE)
			burst_take(&child, &request, dir, &reply);
		if (reply.outcome == OUTCOME_DONE && request.max_pause_us &&
		    !harvest(child.channel, &reply, pages, ips))
			reply.outcome = OUTCOME_SPOILT;
		close(dir);
	}
	child_kill(&child);
	return 0;
}
