// SPDX-License-Identifier: GPL-2.0
/* The sockets and shared memory that join this process to the library. ring.h has the protocol. */
#include "tool.h"

/* Valgrind's copy of the kernel's headers lacks these. */
#define MSG_PEEK 0x2
#define MSG_DONTWAIT 0x40
#define MSG_NOSIGNAL 0x4000
#define ECONNRESET 104

/* A control message that carries descriptors. */
struct rights {
	struct vki_cmsghdr head;
	Int fds[2];
};

Bool tracing;
struct ring *ring;
struct window *window;

static Int door = -1, link = -1;

Bool link_take_option(const HChar *option)
{
	HChar *rest;

	if (VG_(strncmp)(option, SOCKETS_OPTION, sizeof(SOCKETS_OPTION) - 1))
		return False;
	door = (Int)VG_(strtoll10)(option + sizeof(SOCKETS_OPTION) - 1, &rest);
	link = *rest == ',' ? (Int)VG_(strtoll10)(rest + 1, NULL) : -1;
	return True;
}

static HChar **find_option(void)
{
	for (Word i = 0; i < VG_(sizeXA)(VG_(args_for_valgrind)); i++) {
		HChar **option = VG_(indexXA)(VG_(args_for_valgrind), i);

		if (!VG_(strncmp)(*option, SOCKETS_OPTION, sizeof(SOCKETS_OPTION) - 1))
			return option;
	}
	return NULL;
}

/* Returns the result or a negative errno. A call that a signal interrupts is made again. */
static Long socket_call(UWord number, Int fd, const void *a, UWord b, UWord c)
{
	SysRes result;

	do
		result = raw_syscall(number, fd, (Addr)a, b, c);
	while (sr_isError(result) && sr_Err(result) == VKI_EINTR);
	return sr_isError(result) ? -(Long)sr_Err(result) : (Long)sr_Res(result);
}

static Long peek(Int fd)
{
	HChar byte = 0;

	return socket_call(__NR_recvfrom, fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT);
}

static void close_socket(Int *fd)
{
	if (*fd >= 0)
		VG_(close)(*fd);
	*fd = -1;
}

void link_close(void)
{
	close_socket(&link);
	close_socket(&door);
	tracing = False;
	next_stop = 0;
}

/* Exits if the library has gone without letting the processes run on. */
static void lose_contact(void)
{
	Long answer = peek(door);

	if (answer == -ECONNRESET) /* reported once, if the library left a hello unread */
		answer = peek(door);
	if (!answer)
		VG_(exit)(1);
	link_close();
}

static Bool send_hello(struct hello *hello, Int fd)
{
	struct rights rights = {
		{ sizeof(rights.head) + sizeof(fd), VKI_SOL_SOCKET, VKI_SCM_RIGHTS }, { fd }
	};
	struct vki_iovec data = { hello, sizeof(*hello) };
	struct vki_msghdr message = { .msg_iov = &data, .msg_iovlen = 1 };
	const HChar *slash = VG_(strrchr)(VG_(args_the_exename), '/');

	hello->version = RING_VERSION;
	VG_(strncpy)(hello->name, slash ? slash + 1 : VG_(args_the_exename), NAME_BYTES - 1);
	if (fd >= 0) {
		message.msg_control = &rights;
		message.msg_controllen = sizeof(rights);
	}
	return socket_call(__NR_sendmsg, door, &message, MSG_NOSIGNAL, 0) > 0;
}

static void *map_shared(Int fd, SizeT bytes)
{
	SysRes result = VG_(am_shared_mmap_file_float_valgrind)(
		VG_PGROUNDUP(bytes), VKI_PROT_READ | VKI_PROT_WRITE, fd, 0);

	VG_(close)(fd);
	return sr_isError(result) ? NULL : (void *)sr_Res(result);
}

static Bool receive_memory(void)
{
	struct rights rights = { .fds = { -1, -1 } };
	HChar byte;
	struct vki_iovec data = { &byte, 1 };
	struct vki_msghdr message = { .msg_iov = &data,
				      .msg_iovlen = 1,
				      .msg_control = &rights,
				      .msg_controllen = sizeof(rights) };

	if (socket_call(__NR_recvmsg, link, &message, 0, 0) <= 0)
		return False;
	ring = map_shared(rights.fds[0], sizeof(*ring));
	window = map_shared(rights.fds[1], sizeof(*window));
	return ring && window;
}

void link_open(Bool forked)
{
	struct hello hello = { .parent = forked ? ring->pid : 0 };
	Int pair[2], before_exec;
	Bool greeted;

	if (door < 0)
		VG_(fmsg_bad_option)(SOCKETS_OPTION, "run this tool through 'ktlb run'\n");
	if (forked) {
		close_socket(&link);
		VG_(am_munmap_valgrind)((Addr)ring, VG_PGROUNDUP(sizeof(*ring)));
		VG_(am_munmap_valgrind)((Addr)window, VG_PGROUNDUP(sizeof(*window)));
	} else {
		door = VG_(safe_fd)(door);
	}
	if (sr_isError(raw_syscall(__NR_socketpair, VKI_AF_UNIX, VKI_SOCK_STREAM, 0, (Addr)pair))) {
		link_close();
		return;
	}
	/* The old link stays open until the answer, or the library would take us for dead. */
	before_exec = link;
	link = VG_(safe_fd)(pair[0]);
	greeted = send_hello(&hello, pair[1]);
	VG_(close)(pair[1]);
	tracing = greeted && receive_memory();
	close_socket(&before_exec);
	if (!tracing)
		lose_contact();
}

Bool link_is_idle(UInt published)
{
	return __atomic_load_n(&ring->taken, __ATOMIC_ACQUIRE) == published;
}

void link_send(UInt published, UInt slack)
{
	struct vki_timespec timeout = { 0, 200000000 };
	Bool alive = socket_call(__NR_sendto, link, "", 1, MSG_NOSIGNAL) > 0;
	UInt taken;

	while (alive &&
	       published - (taken = __atomic_load_n(&ring->taken, __ATOMIC_ACQUIRE)) > slack) {
		raw_syscall(__NR_futex, (Addr)&ring->taken, VKI_FUTEX_WAIT, taken, (Addr)&timeout);
		if (__atomic_load_n(&ring->taken, __ATOMIC_ACQUIRE) == taken)
			alive = peek(link) == -VKI_EAGAIN;
	}
	if (!alive)
		lose_contact();
}

Bool link_pass_to_exec(void)
{
	static HChar option[64];

	if (door < 0)
		return False;
	raw_syscall(__NR_fcntl, door, VKI_F_SETFD, 0, 0);
	raw_syscall(__NR_fcntl, link, VKI_F_SETFD, 0, 0);
	VG_(sprintf)(option, SOCKETS_OPTION "%d,%d", door, link);
	*find_option() = option;
	return True;
}

void link_refuse(struct trouble found)
{
	struct hello hello = { .trouble = found };
	HChar **option = find_option(); /* Valgrind has not yet given us our options */

	if (option && link_take_option(*option) && send_hello(&hello, -1))
		VG_(exit)(1);
}
