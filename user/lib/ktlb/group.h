/* SPDX-License-Identifier: GPL-2.0 */
/* A group is a set of live processes whose members come and go. */
#ifndef KTLB_API_GROUP_H
#define KTLB_API_GROUP_H

struct ktlb_group;

/* The group is the union of all that is named. */
struct ktlb_group_options {
	size_t size;
	const pid_t *pids;
	size_t nr_pids;
	const pid_t *trees; /* each of these, with its descendants */
	size_t nr_trees;
	const char *cgroup; /* every process in this directory and below it; or NULL */
};

#endif
