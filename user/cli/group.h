/* SPDX-License-Identifier: GPL-2.0 */
/* The processes of one scan: those named by PID, and those of a cgroup. */
#ifndef KTLB_CLI_GROUP_H
#define KTLB_CLI_GROUP_H

#include "common/options.h"

/* Zeroed, it is empty. */
struct group {
	struct ktlb_process **members; /* NULL once one has exited */
	size_t nr, capacity;
};

/* A PID that cannot be opened is an error. */
int group_add_pids(struct group *group, const struct settings *settings, struct ktlb_error *error);
/* Adds the processes that are new to the cgroup, less kernel threads and those that exit first. */
int group_add_cgroup(struct group *group, const struct settings *settings,
		     struct ktlb_error *error);
/* Closes the members from @first on. */
void group_truncate(struct group *group, size_t first);

#endif
