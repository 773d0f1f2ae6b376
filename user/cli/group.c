// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <fts.h>
#include <limits.h>
#include <unistd.h>

#include "cli/group.h"

#define CGROUP_ROOT "/sys/fs/cgroup"

static int add(struct group *group, pid_t pid, enum ktlb_source source, struct ktlb_error *error)
{
	struct ktlb_process *process = ktlb_process_open(pid, source, error);

	if (!process)
		return ktlb_error_code(error);
	/* Two threads stand for one process. */
	for (size_t i = 0; i < group->nr; i++) {
		if (group->members[i] &&
		    ktlb_process_info(group->members[i])->pid == ktlb_process_info(process)->pid) {
			ktlb_process_close(process);
			return 0;
		}
	}
	/* NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers */
	if (ktlb_reserve(group->members, group->capacity, group->nr + 1)) {
		ktlb_process_close(process);
		return ktlb_no_memory(error);
	}
	group->members[group->nr++] = process;
	return 0;
}

int group_add_pids(struct group *group, const struct settings *settings, struct ktlb_error *error)
{
	int err = 0;

	for (size_t i = 0; i < settings->nr_pids && !err; i++)
		err = add(group, settings->pids[i], settings->watch.source, error);
	return err;
}

static int add_listed(struct group *group, const char *path, enum ktlb_source source,
		      struct ktlb_error *error)
{
	char *text = ktlb_read_file(AT_FDCWD, path), *rest = text, *line;
	int err = 0;

	/* A threaded cgroup refuses the read: its processes are listed further up. */
	if (!text && errno == EACCES)
		return ktlb_fail(error, EACCES, "cannot read %s: %m: run as root", path);
	while (!err && (line = strsep(&rest, "\n"))) {
		pid_t pid = (pid_t)strtol(line, NULL, 10);

		err = pid > 0 && pid != getpid() ? add(group, pid, source, error) : 0;
		err = err == -ESRCH || err == -EINVAL ? 0 : err;
	}
	free(text);
	return err;
}

static bool is_cgroup(const char *directory)
{
	char path[PATH_MAX + 16];

	snprintf(path, sizeof(path), "%s/cgroup.procs", directory);
	return !access(path, F_OK);
}

int group_add_cgroup(struct group *group, const struct settings *settings, struct ktlb_error *error)
{
	char directory[PATH_MAX], *roots[] = { directory, NULL };
	const FTSENT *entry;
	int err = 0;
	FTS *tree;

	snprintf(directory, sizeof(directory), "%s%s",
		 is_cgroup(settings->cgroup) ? "" : CGROUP_ROOT "/", settings->cgroup);
	tree = is_cgroup(directory) ?
		       fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL) :
		       NULL;
	if (!tree)
		return ktlb_fail(
			error, ENOENT,
			"no such cgroup: %s: give its directory, or its path under " CGROUP_ROOT,
			settings->cgroup);
	while (!err && (entry = fts_read(tree))) {
		if (!strcmp(entry->fts_name, "cgroup.procs"))
			err = add_listed(group, entry->fts_path, settings->watch.source, error);
	}
	fts_close(tree);
	return err;
}

void group_truncate(struct group *group, size_t first)
{
	while (group->nr > first)
		ktlb_process_close(group->members[--group->nr]);
}
