// SPDX-License-Identifier: GPL-2.0
#include <grp.h>
#include <linux/capability.h>
#include <linux/futex.h>
#include <seccomp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "copy/sandbox.h"

#define NOBODY 65534

static int drop_privilege(void)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = { 0 };

	if (!geteuid() && (setgroups(0, NULL) || setresgid(NOBODY, NOBODY, NOBODY) ||
			   setresuid(NOBODY, NOBODY, NOBODY)))
		return errno;
	return syscall(SYS_capset, &header, none) ? errno : 0;
}

/* libseccomp also sets no_new_privs, and kills a call through the 32-bit or x32 interface. */
static int load_filter(struct channel *channel)
{
	static const int operations[] = { FUTEX_WAIT, FUTEX_WAKE };
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_KILL_PROCESS);
	int err;

	if (!filter)
		return ENOMEM;
	err = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(exit_group), 0);
	for (size_t i = 0; !err && i < ARRAY_SIZE(operations); i++)
		err = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(futex), 2,
				       SCMP_A0(SCMP_CMP_EQ, (uintptr_t)&channel->turn),
				       SCMP_A1(SCMP_CMP_EQ, operations[i]));
	/* The filter is not freed, since free() may make a system call. */
	return err ? -err : -seccomp_load(filter);
}

int sandbox_enter(struct channel *channel)
{
	pid_t parent = getppid();
	int err = syscall(SYS_close_range, 0, ~0U, 0) ? errno : drop_privilege();

	if (err)
		return err;
	/* A change of user resets both of these. */
	if (prctl(PR_SET_DUMPABLE, 0) || prctl(PR_SET_PDEATHSIG, SIGKILL))
		return errno;
	return getppid() == parent ? load_filter(channel) : ESRCH;
}
