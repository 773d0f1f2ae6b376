// SPDX-License-Identifier: GPL-2.0
/*
 * The members of a group. An update lists the PIDs that belong, and compares them with the
 * members. Each member has a pidfd, which tells of its exit even if its PID has been reused.
 */
#include <poll.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "mapping/group.h"

struct member {
	struct ktlb_member shown;
	u64 start_ticks;
	int pidfd; /* -1 where pidfd_open() is forbidden */
};

/* Zeroed, it is empty. */
struct members {
	struct ktlb_member **at;
	size_t nr, capacity;
};

struct ktlb_group {
	struct ktlb_group_state state;
	struct members members, joined, left;
	struct tree tree;
	char *cgroup;
	struct pids found; /* in the trees and the cgroup */
};

static struct member *member_of(const struct ktlb_member *shown)
{
	return container_of(shown, struct member, shown);
}

static int members_reserve(struct members *list, size_t nr)
{
	/* NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers */
	return ktlb_reserve(list->at, list->capacity, nr);
}

static void members_sort(struct members *list, int (*compare)(const void *, const void *))
{
	if (list->nr)
		qsort(list->at, list->nr, sizeof(struct ktlb_member *), compare);
}

static void member_free(struct member *member)
{
	if (member->pidfd >= 0)
		close(member->pidfd);
	free(member);
}

static void members_clear(struct members *list)
{
	while (list->nr)
		member_free(member_of(list->at[--list->nr]));
}

static int by_pid(const void *a, const void *b)
{
	return (*(struct ktlb_member *const *)a)->pid - (*(struct ktlb_member *const *)b)->pid;
}

static int by_age(const void *a, const void *b)
{
	u64 first = member_of(*(struct ktlb_member *const *)a)->start_ticks;
	u64 second = member_of(*(struct ktlb_member *const *)b)->start_ticks;

	return first == second ? by_pid(a, b) : first < second ? -1 : 1;
}

bool ktlb_member_alive(const struct ktlb_member *shown)
{
	const struct member *member = member_of(shown);
	struct task_stat stat;
	int err;

	if (member->pidfd >= 0)
		return poll(&(struct pollfd){ member->pidfd, POLLIN }, 1, 0) <= 0;
	err = task_read_stat_of(shown->pid, &stat);
	return err ? err != -ESRCH : stat.start_ticks == member->start_ticks && task_runs(&stat);
}

struct ktlb_process *ktlb_member_open(const struct ktlb_member *member, enum ktlb_source source,
				      struct ktlb_error *error)
{
	struct ktlb_process *process = ktlb_process_open(member->pid, source, error);

	if (ktlb_member_alive(member))
		return process;
	ktlb_process_close(process);
	ktlb_error_set(error, ESRCH, "process %d has exited: choose a running one", member->pid);
	return NULL;
}

/* Appends @pid to the members, out of order. Gives -ESRCH or -EINVAL if it cannot be one. */
static int join(struct ktlb_group *group, pid_t pid, bool named, struct task_stat *stat,
		struct ktlb_error *error)
{
	struct member *member = ktlb_zalloc(sizeof(*member), error);
	size_t nr = group->members.nr + 1;
	int err;

	if (!member)
		return -ENOMEM;
	member->pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
	err = task_read_stat_of(pid, stat);
	err = err ? task_error(pid, -err, error) : task_check(pid, stat, error);
	if (!err && nr > KTLB_GROUP_MAX)
		err = ktlb_fail(
			error, E2BIG,
			"there are more than %d processes to follow, which is ktlb's limit: name a smaller tree or cgroup",
			KTLB_GROUP_MAX);
	if (!err && (members_reserve(&group->members, nr) || members_reserve(&group->joined, nr)))
		err = ktlb_no_memory(error);
	if (err) {
		member_free(member);
		return err;
	}
	member->shown = (struct ktlb_member){ pid, stat->parent, .named = named };
	memcpy(member->shown.name, stat->name, sizeof(stat->name));
	member->start_ticks = stat->start_ticks;
	group->members.at[group->members.nr++] = &member->shown;
	group->joined.at[group->joined.nr++] = &member->shown;
	return 0;
}

static bool was_found(const struct ktlb_group *group, pid_t pid)
{
	return group->found.nr &&
	       bsearch(&pid, group->found.at, group->found.nr, sizeof(pid), compare_pids);
}

/* One poll() asks after all the members. */
static int drop_leavers(struct ktlb_group *group, struct ktlb_error *error)
{
	struct members *members = &group->members;
	struct pollfd *exits = calloc(members->nr + 1, sizeof(*exits));
	size_t kept = 0;

	if (!exits || members_reserve(&group->left, members->nr)) {
		free(exits);
		return ktlb_no_memory(error);
	}
	for (size_t i = 0; i < members->nr; i++)
		exits[i] = (struct pollfd){ member_of(members->at[i])->pidfd, POLLIN };
	poll(exits, members->nr, 0);
	for (size_t i = 0; i < members->nr; i++) {
		struct ktlb_member *member = members->at[i];
		bool alive = exits[i].fd < 0 ? ktlb_member_alive(member) : !exits[i].revents;

		if (alive && (member->named || was_found(group, member->pid)))
			members->at[kept++] = member;
		else
			group->left.at[group->left.nr++] = member;
	}
	members->nr = kept;
	free(exits);
	return 0;
}

static int list_pids(struct ktlb_group *group, struct ktlb_error *error)
{
	struct pids *found = &group->found;
	int err = 0;

	found->nr = 0;
	if (group->tree.nr)
		err = tree_list(&group->tree, found, error);
	if (!err && group->cgroup)
		err = cgroup_list(group->cgroup, found, error);
	if (!err && group->cgroup && found->nr)
		qsort(found->at, found->nr, sizeof(*found->at), compare_pids);
	return err;
}

/* Walks the PIDs found and the members side by side: both are sorted. */
static int add_joiners(struct ktlb_group *group, struct ktlb_error *error)
{
	size_t nr_old = group->members.nr, next = 0;
	pid_t self = getpid();

	for (size_t i = 0; i < group->found.nr; i++) {
		pid_t pid = group->found.at[i];
		struct task_stat stat;
		int err;

		while (next < nr_old && group->members.at[next]->pid < pid)
			next++;
		if (pid == self || (i && pid == group->found.at[i - 1]) ||
		    (next < nr_old && group->members.at[next]->pid == pid))
			continue;
		err = join(group, pid, false, &stat, error);
		if (err && err != -ESRCH && err != -EINVAL)
			return err;
	}
	return 0;
}

static int publish(struct ktlb_group *group, int err)
{
	if (group->joined.nr)
		members_sort(&group->members, by_pid);
	members_sort(&group->joined, by_age);
	group->state = (struct ktlb_group_state){
		.members = group->members.at,
		.nr_members = group->members.nr,
		.joined = group->joined.at,
		.nr_joined = group->joined.nr,
		.left = group->left.at,
		.nr_left = group->left.nr,
		.ended = !group->members.nr && !(group->cgroup && cgroup_exists(group->cgroup)),
	};
	return err;
}

int ktlb_group_update(struct ktlb_group *group, struct ktlb_error *error)
{
	int err;

	members_clear(&group->left);
	group->joined.nr = 0;
	err = list_pids(group, error);
	err = err ? err : drop_leavers(group, error);
	err = err ? err : add_joiners(group, error);
	/* The last member may have forked and exited just after the listing. */
	if (!err && !group->members.nr && group->left.nr) {
		err = list_pids(group, error);
		err = err ? err : add_joiners(group, error);
	}
	return publish(group, err);
}

static int add_named(struct ktlb_group *group, pid_t tid, bool is_root, struct ktlb_error *error)
{
	pid_t pid = task_process_of(tid);
	bool skip = is_root && pid == getpid();
	struct task_stat stat;
	int err;

	if (pid < 0)
		return task_error(tid, -pid, error);
	for (size_t i = 0; i < group->members.nr; i++)
		skip |= group->members.at[i]->pid == pid;
	if (skip) {
		err = task_read_stat_of(pid, &stat);
		err = err ? task_error(pid, -err, error) : 0;
	} else {
		err = join(group, pid, true, &stat, error);
	}
	if (!err && is_root && tree_add_root(&group->tree, pid, &stat))
		err = ktlb_no_memory(error);
	return err;
}

static int group_start(struct ktlb_group *group, const struct ktlb_group_options *given,
		       struct ktlb_error *error)
{
	struct ktlb_group_options options;
	int err = ktlb_copy_sized(&options, sizeof(options), given, error);

	if (!err && !options.nr_pids && !options.nr_trees && !options.cgroup)
		return ktlb_fail(error, EINVAL, "the group is empty: name a process or a cgroup");
	for (size_t i = 0; !err && i < options.nr_pids; i++)
		err = add_named(group, options.pids[i], false, error);
	for (size_t i = 0; !err && i < options.nr_trees; i++)
		err = add_named(group, options.trees[i], true, error);
	if (!err && options.cgroup) {
		group->cgroup = cgroup_find(options.cgroup, error);
		err = group->cgroup ? 0 : ktlb_error_code(error);
	}
	members_sort(&group->members, by_pid);
	err = err ? err : list_pids(group, error);
	return publish(group, err ? err : add_joiners(group, error));
}

struct ktlb_group *ktlb_group_open(const struct ktlb_group_options *options,
				   struct ktlb_error *error)
{
	struct ktlb_group *group = ktlb_zalloc(sizeof(*group), error);

	if (!group || !group_start(group, options, error))
		return group;
	ktlb_group_close(group);
	return NULL;
}

const struct ktlb_group_state *ktlb_group_state(const struct ktlb_group *group)
{
	return &group->state;
}

void ktlb_group_close(struct ktlb_group *group)
{
	if (!group)
		return;
	members_clear(&group->members);
	members_clear(&group->left);
	free(group->members.at);
	free(group->joined.at);
	free(group->left.at);
	free(group->tree.nodes);
	free(group->found.at);
	free(group->cgroup);
	free(group);
}
