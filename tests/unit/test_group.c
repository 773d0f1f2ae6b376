// SPDX-License-Identifier: GPL-2.0
/* Groups of real processes, and the count of distinct frames. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "mapping/group.h"
#include "unit.h"

static struct ktlb_error error;
static int answers[2];

/* A puppet is a process that forks another puppet on SIGUSR1, and answers with its PID. */
static void be_puppet(void)
{
	sigset_t set;
	pid_t self;
	int number;

	sigemptyset(&set);
	sigaddset(&set, SIGUSR1);
	sigprocmask(SIG_BLOCK, &set, NULL);
	for (;;) {
		alarm(120);
		self = getpid();
		if (write(answers[1], &self, sizeof(self)) < 0)
			_exit(1);
		do
			sigwait(&set, &number);
		while (fork());
	}
}

/* Starts a puppet as a child of @parent, or of the test if that is 0. */
static pid_t start(pid_t parent, bool own_session)
{
	pid_t pid;

	if (!answers[1]) {
		assert_int_equal(pipe(answers), 0);
		prctl(PR_SET_CHILD_SUBREAPER, 1);
	}
	if (parent) {
		kill(parent, SIGUSR1);
	} else if (!fork()) {
		if (own_session)
			setsid();
		prctl(PR_SET_NAME, "a) b");
		be_puppet();
	}
	assert_int_equal(read(answers[0], &pid, sizeof(pid)), sizeof(pid));
	return pid;
}

/* For a child or an orphan. */
static void end(pid_t pid)
{
	kill(pid, SIGKILL);
	assert_int_equal(waitpid(pid, NULL, 0), pid);
}

static struct ktlb_group *open_group(struct ktlb_group_options options)
{
	struct ktlb_group *group;

	options.size = sizeof(options);
	group = ktlb_group_open(&options, &error);
	assert_non_null(group);
	return group;
}

static const struct ktlb_group_state *update(struct ktlb_group *group, size_t joined, size_t left,
					     size_t members)
{
	const struct ktlb_group_state *state = ktlb_group_state(group);

	assert_int_equal(ktlb_group_update(group, &error), 0);
	assert_int_equal(state->nr_joined, joined);
	assert_int_equal(state->nr_left, left);
	assert_int_equal(state->nr_members, members);
	return state;
}

static void test_a_descendant_outlives_its_parent(void **unused)
{
	pid_t root = start(0, false), child = start(root, false), stranger = start(0, false), late;
	struct ktlb_group *group =
		open_group((struct ktlb_group_options){ .trees = &root, .nr_trees = 1 });
	const struct ktlb_group_state *state = ktlb_group_state(group);

	assert_int_equal(state->nr_joined, 2);
	assert_true(state->joined[0]->named != state->joined[1]->named);
	end(root);
	assert_int_equal(update(group, 0, 1, 1)->left[0]->pid, root);
	assert_false(ktlb_member_alive(state->left[0]));
	late = start(child, false);
	assert_int_equal(update(group, 1, 0, 2)->joined[0]->pid, late);
	assert_int_equal(state->joined[0]->parent, child);
	assert_string_equal(state->joined[0]->name, "a) b");
	assert_false(update(group, 0, 0, 2)->ended);
	end(child);
	end(late);
	assert_true(update(group, 0, 2, 0)->ended);
	end(stranger);
	ktlb_group_close(group);
}

static void test_an_unseen_orphan_is_known_by_its_session(void **unused)
{
	pid_t root = start(0, true);
	struct ktlb_group *group =
		open_group((struct ktlb_group_options){ .trees = &root, .nr_trees = 1 });
	pid_t orphan = start(root, false);

	end(root);
	assert_int_equal(update(group, 1, 1, 1)->joined[0]->pid, orphan);
	end(orphan);
	ktlb_group_close(group);
}

static void test_a_zombie_has_left_and_the_caller_never_joins(void **unused)
{
	pid_t self = getpid(), child = start(0, false);
	struct ktlb_group *group =
		open_group((struct ktlb_group_options){ .trees = &self, .nr_trees = 1 });
	siginfo_t info;

	assert_int_equal(update(group, 0, 0, 1)->members[0]->pid, child);
	kill(child, SIGKILL);
	waitid(P_PID, child, &info, WEXITED | WNOWAIT);
	update(group, 0, 1, 0);
	update(group, 0, 0, 0);
	end(child);
	ktlb_group_close(group);
}

/* The node claims an earlier start, as if the process that has its PID had come later. */
static void test_a_reused_pid_is_no_root(void **unused)
{
	pid_t root = start(0, false), child = start(root, false);
	struct pids found = { 0 };
	struct tree tree = { 0 };
	struct task_stat stat;

	assert_int_equal(task_read_stat_of(root, &stat), 0);
	stat.start_ticks--;
	assert_int_equal(tree_add_root(&tree, root, &stat), 0);
	assert_int_equal(tree_list(&tree, &found, &error), 0);
	assert_int_equal(found.nr, 0);
	free(tree.nodes);
	end(root);
	end(child);
}

static void list_in(const char *path, pid_t first, pid_t second)
{
	FILE *file = fopen(path, "w");

	assert_non_null(file);
	fprintf(file, "%d\n%d\n", first, second);
	fclose(file);
}

static void test_members_move_in_and_out_of_a_cgroup(void **unused)
{
	pid_t named = start(0, false), mover = start(0, false);
	const struct ktlb_group_state *state;
	struct ktlb_group *group;

	mkdir("unit", 0700);
	mkdir("unit/below", 0700);
	list_in("unit/cgroup.procs", getpid(), named);
	group = open_group(
		(struct ktlb_group_options){ .pids = &named, .nr_pids = 1, .cgroup = "unit" });
	update(group, 0, 0, 1);
	list_in("unit/below/cgroup.procs", mover, mover);
	update(group, 1, 0, 2);
	list_in("unit/cgroup.procs", 0, 0);
	unlink("unit/below/cgroup.procs");
	state = update(group, 0, 1, 1);
	assert_int_equal(state->left[0]->pid, mover);
	assert_true(ktlb_member_alive(state->left[0]));
	end(named);
	assert_false(update(group, 0, 1, 0)->ended);
	unlink("unit/cgroup.procs");
	assert_true(update(group, 0, 0, 0)->ended);
	end(mover);
	ktlb_group_close(group);
}

static void test_frames_count_as_in_a_bitmap(void **unused)
{
	enum {
		SPAN = 1 << 20
	};
	struct ktlb_frames *frames = ktlb_frames_new(&error);
	static bool seen[2][SPAN + 8];
	unsigned int seed = 1;
	u64 expected = 0;

	assert_int_equal(ktlb_frames_count(frames), 0);
	for (int i = 1; i <= 100000; i++) {
		u64 first = rand_r(&seed) % SPAN, high = rand_r(&seed) % 2;
		struct ktlb_extent e = { i, first + (high << 45), 1 + rand_r(&seed) % 8 };

		for (u64 pfn = first; pfn < first + e.pages; pfn++) {
			expected += !seen[high][pfn];
			seen[high][pfn] = true;
		}
		assert_int_equal(ktlb_frames_add(frames, &e, 1, &error), 0);
		if (i % 25000 == 0)
			assert_int_equal(ktlb_frames_count(frames), expected);
	}
	ktlb_frames_free(frames);
}

TESTS(TEST(a_descendant_outlives_its_parent), TEST(an_unseen_orphan_is_known_by_its_session),
      TEST(a_zombie_has_left_and_the_caller_never_joins), TEST(a_reused_pid_is_no_root),
      TEST(members_move_in_and_out_of_a_cgroup), TEST(frames_count_as_in_a_bitmap))
