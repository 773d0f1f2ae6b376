// SPDX-License-Identifier: GPL-2.0
/* denied CALL CMD...: runs a command in which a system call fails, as in a container. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>

#include "helper.h"

static const struct {
	const char *name;
	unsigned int number;
} calls[] = {
	{ "perf", SYS_perf_event_open }, { "bpf", SYS_bpf },	   { "pidfd", SYS_pidfd_open },
	{ "ioctl", SYS_ioctl },		 { "ptrace", SYS_ptrace },
};

int main(int argc, char **argv)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	size_t i = 0;

	must(argc >= 3);
	while (strcmp(calls[i].name, argv[1]) != 0)
		must(++i < ARRAY_SIZE(calls));
	code[1].k = calls[i].number;
	must(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
	must(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
		    &(struct sock_fprog){ ARRAY_SIZE(code), code }));
	must(!execvp(argv[2], argv + 2));
	return 1;
}
