// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>

#include "top/children.h"

/* The children are busy if they used this many clock ticks, and this many times the parent's. */
#define BUSY_TICKS 3
#define BUSY_RATIO 4
/* Checks are this far apart for each member, which holds their cost to a small share of a CPU. */
#define CHECK_MS_A_MEMBER 10
/* In /proc/PID/stat, utime is this many fields after the name; stime, cutime and cstime follow. */
#define UTIME_FIELD 12

static void add_ticks(struct cpu_ticks *ticks, const struct ktlb_member *member)
{
	char *stat = ktlb_read_file(AT_FDCWD, word_of("/proc/%d/stat", member->pid).s);
	char *at = stat ? strrchr(stat, ')') : NULL;

	for (int field = 0; at && field < UTIME_FIELD; field++)
		at = strchr(at + 1, ' ');
	/* The last two are the times of the children that it has waited for. */
	for (int field = 0; at && field < 4; field++)
		*(member->named && field < 2 ? &ticks->named : &ticks->descendants) +=
			strtoll(at, &at, 10);
	free(stat);
}

static struct cpu_ticks ticks_of(const struct ktlb_group_state *tree)
{
	struct cpu_ticks ticks = { 0 };

	for (size_t i = 0; i < tree->nr_members; i++)
		add_ticks(&ticks, tree->members[i]);
	return ticks;
}

void children_open(struct children *children, const struct settings *settings)
{
	struct ktlb_group_options options =
		KTLB_SIZED(options, .trees = settings->pids, .nr_trees = settings->nr_pids);
	struct ktlb_error ignored;

	if (settings->nr_pids && !settings->nr_trees && !settings->cgroup)
		children->tree = ktlb_group_open(&options, &ignored);
	if (children->tree)
		children->at_start = ticks_of(ktlb_group_state(children->tree));
}

/* A named process that has a child which is not named; else any named one. */
static pid_t choose_parent(const struct ktlb_group_state *tree)
{
	pid_t chosen = 0;

	for (size_t i = 0; i < tree->nr_members; i++) {
		if (!tree->members[i]->named)
			continue;
		chosen = tree->members[i]->pid;
		for (size_t n = 0; n < tree->nr_members; n++) {
			if (!tree->members[n]->named && tree->members[n]->parent == chosen)
				return chosen;
		}
	}
	return chosen;
}

void children_update(struct children *children)
{
	u64 start = ktlb_now_ms();
	const struct ktlb_group_state *tree;
	struct ktlb_error ignored;
	struct cpu_ticks used;

	if (!children->tree || start < children->due_ms ||
	    ktlb_group_update(children->tree, &ignored))
		return;
	tree = ktlb_group_state(children->tree);
	used = ticks_of(tree);
	used.named -= children->at_start.named;
	used.descendants -= children->at_start.descendants;
	children->idle_parent =
		used.descendants >= BUSY_TICKS && used.descendants > used.named * BUSY_RATIO ?
			choose_parent(tree) :
			0;
	children->due_ms = start + tree->nr_members * CHECK_MS_A_MEMBER;
}
