// SPDX-License-Identifier: GPL-2.0
/* denied perf|bpf|pidfd|ioctl CMD...: runs a command in which that call fails, as in a container.
 */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>

#include "helper.h"

int main(int argc, char **argv)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_perf_event_open, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};

	must(argc >= 3);
	if (!strcmp(argv[1], "pidfd"))
		code[1].k = SYS_pidfd_open;
	else if (strcmp(argv[1], "perf") != 0)
		code[1].k = strcmp(argv[1], "bpf") != 0 ? SYS_ioctl : SYS_bpf;
	must(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
	must(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
		    &(struct sock_fprog){ ARRAY_SIZE(code), code }));
	must(!execvp(argv[2], argv + 2));
	return 1;
}
