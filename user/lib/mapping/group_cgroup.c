// SPDX-License-Identifier: GPL-2.0
/* The processes of a cgroup, of version 1 or 2. */
#include <fcntl.h>
#include <fts.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "mapping/group.h"

#define CGROUP_ROOT "/sys/fs/cgroup"

bool cgroup_exists(const char *directory)
{
	char path[PATH_MAX + 16];

	snprintf(path, sizeof(path), "%s/cgroup.procs", directory);
	return !access(path, F_OK);
}

char *cgroup_find(const char *name, struct ktlb_error *error)
{
	/* A machine that has both versions mounts the second at "unified". */
	static const char *const prefixes[] = { "", CGROUP_ROOT "/", CGROUP_ROOT "/unified/" };

	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		char path[PATH_MAX], *directory;

		snprintf(path, sizeof(path), "%s%s", prefixes[i], name);
		if (!cgroup_exists(path))
			continue;
		directory = strdup(path);
		if (!directory)
			ktlb_no_memory(error);
		return directory;
	}
	ktlb_error_set(error, ENOENT,
		       "no such cgroup: %s: give its directory, or its path under " CGROUP_ROOT,
		       name);
	return NULL;
}

static int list_one(const char *directory, struct pids *pids, struct ktlb_error *error)
{
	char path[PATH_MAX + 16], *text, *rest, *line;
	int err = 0;

	snprintf(path, sizeof(path), "%s/cgroup.procs", directory);
	rest = text = ktlb_read_file(AT_FDCWD, path);
	/* It has just been removed, or it is threaded and its processes are listed further up. */
	if (!text && (errno == ENOENT || errno == ENODEV || errno == EOPNOTSUPP))
		return 0;
	if (!text)
		return ktlb_fail(error, errno, "cannot read %s: %m: %s", path,
				 errno == EMFILE ? task_remedy(errno) : "check its permissions");
	while (!err && (line = strsep(&rest, "\n"))) {
		pid_t pid = (pid_t)strtol(line, NULL, 10);

		/* A process outside the reader's PID namespace is listed as 0. */
		if (pid > 0 && pids_add(pids, pid))
			err = ktlb_no_memory(error);
	}
	free(text);
	return err;
}

int cgroup_list(char *directory, struct pids *pids, struct ktlb_error *error)
{
	char *roots[] = { directory, NULL };
	FTS *walk = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR | FTS_NOSTAT, NULL);
	const FTSENT *entry;
	int err = 0;

	if (!walk)
		return ktlb_no_memory(error);
	while (!err && (entry = fts_read(walk))) {
		if (entry->fts_info == FTS_D)
			err = list_one(entry->fts_path, pids, error);
	}
	fts_close(walk);
	return err;
}
