/* SPDX-License-Identifier: GPL-2.0 */
/* The two ways in which group.c finds members: by descent, and by cgroup. */
#ifndef KTLB_GROUP_H
#define KTLB_GROUP_H

#include "mapping/task.h"

/* Zeroed, it is empty. */
struct pids {
	pid_t *at;
	size_t nr, capacity;
};

static inline int pids_add(struct pids *pids, pid_t pid)
{
	if (ktlb_reserve(pids->at, pids->capacity, pids->nr + 1))
		return -ENOMEM;
	pids->at[pids->nr++] = pid;
	return 0;
}

/* For qsort() and bsearch(), on PIDs or on structs that start with one. */
static inline int compare_pids(const void *a, const void *b)
{
	return *(const pid_t *)a - *(const pid_t *)b;
}

/* group_tree.c: every process on the machine, and whether it descends from a root. */
struct tree {
	struct tree_node *nodes; /* by rising PID */
	size_t nr, capacity;
};

/* Call it before the first listing. Returns 0 or -ENOMEM. */
int tree_add_root(struct tree *tree, pid_t pid, const struct task_stat *stat);
/* Adds the roots that still exist, and their descendants, to @pids. */
int tree_list(struct tree *tree, struct pids *pids, struct ktlb_error *error);

/* group_cgroup.c. Returns the directory that @name stands for, which the caller frees. */
char *cgroup_find(const char *name, struct ktlb_error *error);
bool cgroup_exists(const char *directory);
/* Adds the processes in @directory and below it to @pids. */
int cgroup_list(char *directory, struct pids *pids, struct ktlb_error *error);

#endif
