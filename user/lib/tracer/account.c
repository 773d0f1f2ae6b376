// SPDX-License-Identifier: GPL-2.0
#include <grp.h>
#include <limits.h>
#include <linux/capability.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tracer/account.h"

/* The first ACCOUNT_VARIABLES get new values. The rest name places that the user cannot use. */
static const char *const personal[] = {
	"HOME=",	   "USER=",	     "LOGNAME=",	 "SHELL=",
	"MAIL=",	   "TMPDIR=",	     "XDG_RUNTIME_DIR=", "XDG_CONFIG_HOME=",
	"XDG_CACHE_HOME=", "XDG_DATA_HOME=", "XDG_STATE_HOME=",
};

static int fill(struct account *account, const struct passwd *entry)
{
	const char *values[] = { entry->pw_dir, entry->pw_name, entry->pw_name,
				 *entry->pw_shell ? entry->pw_shell : "/bin/sh" };

	account->uid = entry->pw_uid;
	account->gid = entry->pw_gid;
	account->nr_groups = NGROUPS_MAX;
	account->groups = calloc(NGROUPS_MAX, sizeof(*account->groups));
	if (!account->groups ||
	    getgrouplist(entry->pw_name, entry->pw_gid, account->groups, &account->nr_groups) < 0)
		return -ENOMEM;
	for (size_t i = 0; i < ACCOUNT_VARIABLES; i++) {
		char *variable;

		if (asprintf(&variable, "%s%s", personal[i], values[i]) < 0)
			return -ENOMEM;
		account->variables[i] = variable;
	}
	return 0;
}

int account_find(struct account *account, const char *user, struct ktlb_error *error)
{
	struct passwd entry, *found = NULL;
	char text[16384], *rest;
	unsigned long number = strtoul(user, &rest, 10);

	getpwnam_r(user, &entry, text, sizeof(text), &found);
	if (!found && *user >= '0' && *user <= '9' && !*rest && number < UINT_MAX)
		getpwuid_r((uid_t)number, &entry, text, sizeof(text), &found);
	if (!found)
		return ktlb_fail(error, ENOENT,
				 "there is no user '%s': give --user a name from 'getent passwd'",
				 user);
	return fill(account, found) ? ktlb_no_memory(error) : 0;
}

bool account_hides(const char *variable)
{
	for (size_t i = 0; i < ARRAY_SIZE(personal); i++) {
		if (!strncmp(variable, personal[i], strlen(personal[i])))
			return true;
	}
	return false;
}

bool account_become(const struct account *account)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3, 0 };
	struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = { 0 };
	uid_t uid = account->uid;
	gid_t gid = account->gid;

	/* Being oneself needs no privilege. */
	if ((setgroups(account->nr_groups, account->groups) || setresgid(gid, gid, gid)) &&
	    uid != getuid())
		return false;
	/* A change of user drops root's capabilities, but not those that another user was given. */
	return !setresuid(uid, uid, uid) && (!uid || !syscall(SYS_capset, &header, none));
}

void account_free(struct account *account)
{
	free(account->groups);
	for (size_t i = 0; i < ACCOUNT_VARIABLES; i++)
		free(account->variables[i]);
}
