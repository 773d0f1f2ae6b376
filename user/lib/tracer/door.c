// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tracer/door.h"

/* The size is sealed, or a process could shrink the memory and make us die of SIGBUS. */
static void *share_memory(const char *name, size_t bytes, int *fd)
{
	void *memory = MAP_FAILED;

	*fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
	if (*fd >= 0 && !ftruncate(*fd, (off_t)bytes) &&
	    !fcntl(*fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL))
		memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, *fd, 0);
	return memory == MAP_FAILED ? NULL : memory;
}

static struct allowance allowance_of(u64 instructions)
{
	s64 nr = (s64)ktlb_min(instructions, (u64)INT64_MAX);

	return (struct allowance){ nr, nr };
}

int door_open(struct door *door, u64 skip, u64 limit, struct ktlb_error *error)
{
	int pair[2], far_end = -1;

	door->fd = -1;
	door->window = share_memory("ktlb-window", sizeof(*door->window), &door->window_fd);
	if (door->window && !socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair)) {
		*door->window = (struct window){ allowance_of(skip), allowance_of(limit) };
		door->fd = pair[0];
		if (!setsockopt(door->fd, SOL_SOCKET, SO_PASSCRED, &(int){ 1 }, sizeof(int)))
			far_end = fcntl(pair[1], F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
		close(pair[1]);
	}
	return far_end >= 0 ? far_end :
			      ktlb_fail(error, errno,
					"cannot set up the tracer: %m: check ulimit -f and -n");
}

static void take_control(const struct cmsghdr *control, struct visitor *visitor)
{
	size_t bytes = control->cmsg_len - CMSG_LEN(0);
	struct ucred sender;
	int fd;

	if (control->cmsg_type == SCM_CREDENTIALS && bytes == sizeof(sender)) {
		memcpy(&sender, CMSG_DATA(control), sizeof(sender));
		visitor->pid = sender.pid;
	}
	for (size_t at = 0; control->cmsg_type == SCM_RIGHTS && at < bytes; at += sizeof(fd)) {
		memcpy(&fd, CMSG_DATA(control) + at, sizeof(fd));
		if (visitor->link < 0)
			visitor->link = fd;
		else
			close(fd);
	}
}

int door_receive(struct door *door, struct visitor *visitor)
{
	_Alignas(struct cmsghdr) char
		room[CMSG_SPACE(sizeof(struct ucred)) + CMSG_SPACE(sizeof(int))];
	struct iovec data = { &visitor->hello, sizeof(visitor->hello) };
	struct msghdr message = { .msg_iov = &data,
				  .msg_iovlen = 1,
				  .msg_control = room,
				  .msg_controllen = sizeof(room) };
	ssize_t got;

	*visitor = (struct visitor){ .link = -1 };
	got = recvmsg(door->fd, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
	if (got < 0)
		return errno == EAGAIN || errno == EINTR ? 0 : -EPIPE;
	for (struct cmsghdr *control = CMSG_FIRSTHDR(&message); control;
	     control = CMSG_NXTHDR(&message, control))
		take_control(control, visitor);
	visitor->hello.name[NAME_BYTES - 1] = 0;
	if (message.msg_flags & MSG_CTRUNC && visitor->link < 0)
		return -EMFILE;
	return got || visitor->pid ? 1 : -EPIPE;
}

struct ring *door_give_ring(struct door *door, int link, const struct ring_settings *settings,
			    pid_t pid, u64 instructions)
{
	_Alignas(struct cmsghdr) char room[CMSG_SPACE(2 * sizeof(int))] = { 0 };
	struct iovec data = { "", 1 };
	struct msghdr message = { .msg_iov = &data,
				  .msg_iovlen = 1,
				  .msg_control = room,
				  .msg_controllen = sizeof(room) };
	struct cmsghdr *control = CMSG_FIRSTHDR(&message);
	int fds[2] = { -1, door->window_fd }, code;
	struct ring *ring = share_memory("ktlb-ring", sizeof(*ring), &fds[0]);

	code = errno;
	if (ring) {
		ring->settings = *settings;
		ring->pid = pid;
		ring->instructions = instructions;
		*control = (struct cmsghdr){ CMSG_LEN(sizeof(fds)), SOL_SOCKET, SCM_RIGHTS };
		memcpy(CMSG_DATA(control), fds, sizeof(fds));
		code = sendmsg(link, &message, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 ? errno : 0;
	}
	/* If the process has died meanwhile, its link will say so. */
	if (ring && code && code != EPIPE) {
		munmap(ring, sizeof(*ring));
		ring = NULL;
	}
	if (fds[0] >= 0)
		close(fds[0]);
	errno = code;
	return ring;
}

void door_release_all(struct door *door)
{
	send(door->fd, "", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
}

void door_shut(struct door *door)
{
	if (door->fd >= 0)
		close(door->fd);
	door->fd = -1;
}

void door_close(struct door *door)
{
	door_shut(door);
	if (door->window)
		munmap(door->window, sizeof(*door->window));
	if (door->window_fd >= 0)
		close(door->window_fd);
}
