// SPDX-License-Identifier: GPL-2.0
/*
 * Finds the descendants of some processes. Each listing reads the directory /proc, but the stat
 * file only of a process that is new. The verdict on a process then stands for its life, so it
 * stays a descendant when its parent exits.
 *
 * /proc/PID/task/TID/children would cost a read for every thread of every member, may skip
 * children while others exit, and is not in every kernel.
 */
#include <dirent.h>

#include "mapping/group.h"

struct tree_node {
	pid_t pid, parent, session;
	u64 start_ticks;
	/* That of /proc/PID, which changes if the PID is reused; 0 to read stat again. */
	ino_t inode;
	bool inside; /* a root, or a descendant of one */
	bool is_new;
};

static struct tree_node *find(const struct tree *tree, pid_t pid)
{
	return tree->nr ? bsearch(&pid, tree->nodes, tree->nr, sizeof(*tree->nodes), compare_pids) :
			  NULL;
}

static int append(struct tree *tree, const struct tree_node *node)
{
	if (ktlb_reserve(tree->nodes, tree->capacity, tree->nr + 1))
		return -ENOMEM;
	tree->nodes[tree->nr++] = *node;
	return 0;
}

int tree_add_root(struct tree *tree, pid_t pid, const struct task_stat *stat)
{
	struct tree_node root = { pid, .start_ticks = stat->start_ticks, .inside = true };
	int err = append(tree, &root);

	if (!err)
		qsort(tree->nodes, tree->nr, sizeof(*tree->nodes), compare_pids);
	return err;
}

/* Appends @pid to @now, with what @before knew of it if it is still the same process. */
static int carry_over(const struct tree *before, struct tree *now, pid_t pid, ino_t inode)
{
	const struct tree_node *known = find(before, pid);
	struct tree_node node;
	struct task_stat stat;
	int err;

	/* The kernel gives inode 1 to an entry that it could not look up. */
	if (known && known->inode == inode && inode > 1)
		return append(now, known);
	err = task_read_stat_of(pid, &stat);
	if (err)
		return err == -ESRCH || err == -EPERM || err == -EACCES ? 0 : err;
	node = (struct tree_node){ pid, stat.parent, stat.session, stat.start_ticks, inode };
	node.inside = known && known->inside && known->start_ticks == stat.start_ticks;
	node.is_new = true;
	return append(now, &node);
}

/* /proc lists processes by rising PID. */
static int read_proc(const struct tree *before, struct tree *now)
{
	DIR *proc = opendir("/proc");
	const struct dirent *entry;
	int err = 0;

	if (!proc)
		return -errno;
	while (!err && (entry = readdir(proc))) {
		pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);

		if (pid > 0)
			err = carry_over(before, now, pid, entry->d_ino);
	}
	closedir(proc);
	return err;
}

static bool is_inside(const struct tree *tree, pid_t ancestor, const struct tree_node *node)
{
	const struct tree_node *found = find(tree, ancestor);

	return found && found->inside && found->start_ticks <= node->start_ticks;
}

/*
 * A process that was orphaned before it was first seen has lost its parent, but a session is
 * inherited only by fork: whoever is in a descendant's session is a descendant too.
 */
static bool descends(const struct tree *before, const struct tree *now,
		     const struct tree_node *node)
{
	return is_inside(now, node->parent, node) ||
	       is_inside(find(now, node->session) ? now : before, node->session, node);
}

static void judge_new(const struct tree *before, struct tree *now)
{
	/* A second pass finds more only where PIDs have wrapped around. */
	for (bool found = true; found;) {
		found = false;
		for (size_t i = 0; i < now->nr; i++) {
			struct tree_node *node = &now->nodes[i];

			if (node->is_new && !node->inside && descends(before, now, node))
				found = node->inside = true;
		}
	}
	for (size_t i = 0; i < now->nr; i++) {
		struct tree_node *node = &now->nodes[i];

		/* Its parent was born behind the reading of /proc: judge it again next time. */
		if (node->is_new && !node->inside && node->parent && !find(now, node->parent))
			node->inode = 0;
		node->is_new = false;
	}
}

int tree_list(struct tree *tree, struct pids *pids, struct ktlb_error *error)
{
	struct tree now = { 0 };
	int err = read_proc(tree, &now);

	if (err) {
		free(now.nodes);
		if (err == -ENOMEM)
			return ktlb_no_memory(error);
		return ktlb_fail(error, -err, "cannot list /proc: %s: %s", strerror(-err),
				 task_remedy(-err));
	}
	judge_new(tree, &now);
	free(tree->nodes);
	*tree = now;
	for (size_t i = 0; i < tree->nr; i++) {
		if (tree->nodes[i].inside && pids_add(pids, tree->nodes[i].pid))
			return ktlb_no_memory(error);
	}
	return 0;
}
