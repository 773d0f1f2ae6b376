// SPDX-License-Identifier: GPL-2.0
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "mapping/privilege.h"
#include "util/util.h"

/* The kernel gives its first user namespace this inode number. */
#define INITIAL_USER_NAMESPACE 0xEFFFFFFDU

#define ADD_CAPABILITY(name)              \
	"you are root but lack CAP_" name \
	", as in a container: grant it (docker run --cap-add " name "), or run ktlb on the host"

static bool is_effective(int capability)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = { 0 };

	syscall(SYS_capget, &header, sets);
	return sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}

static const char *remedy(int capability)
{
	struct stat namespace;

	if (geteuid())
		return "run as root";
	if (!stat("/proc/self/ns/user", &namespace) && namespace.st_ino != INITIAL_USER_NAMESPACE)
		return "you are root only in a user namespace, as in a rootless container: run ktlb as the host's root";
	/* Another user's files in /proc are guarded by their mode as well. */
	if (capability == CAP_SYS_PTRACE && !is_effective(CAP_DAC_OVERRIDE) &&
	    !is_effective(CAP_DAC_READ_SEARCH))
		return ADD_CAPABILITY("DAC_READ_SEARCH");
	if (is_effective(capability))
		return "you have the capability, so a security module or sandbox forbids it: check its log, or run ktlb outside it";
	return capability == CAP_SYS_PTRACE ? ADD_CAPABILITY("SYS_PTRACE") :
					      ADD_CAPABILITY("SYS_ADMIN");
}

const char *privilege_remedy(int capability)
{
	int saved = errno;
	const char *text = remedy(capability);

	errno = saved;
	return text;
}
