// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "mapping/privilege.h"
#include "mapping/task.h"

#define PF_KTHREAD 0x00200000

/* The fields of /proc/PID/stat, numbered as in proc(5). */
enum {
	STAT_STATE = 3,
	STAT_PARENT = 4,
	STAT_SESSION = 6,
	STAT_FLAGS = 9,
	STAT_THREADS = 20,
	STAT_START = 22,
	STAT_VSIZE = 23,
};

static int errno_of_task(void)
{
	return errno == ENOENT ? -ESRCH : -errno;
}

static int read_stat(int dir, const char *path, struct task_stat *stat)
{
	int fd = openat(dir, path, O_RDONLY | O_CLOEXEC), err;
	u64 fields[STAT_VSIZE + 1] = { 0 };
	char text[1024], *name, *at;
	ssize_t length;

	if (fd < 0)
		return errno_of_task();
	length = read(fd, text, sizeof(text) - 1);
	err = length < 0 ? errno_of_task() : 0;
	close(fd);
	if (length < 0)
		return err;
	text[length] = 0;
	/* The name may hold spaces and parentheses. */
	name = strchr(text, '(');
	at = strrchr(text, ')');
	if (!name || !at || strlen(at) < 4)
		return -ESRCH;
	snprintf(stat->name, sizeof(stat->name), "%.*s", (int)(at - name - 1), name + 1);
	at += strlen(") S");
	for (int field = STAT_STATE + 1; field <= STAT_VSIZE; field++)
		fields[field] = strtoull(at, &at, 10);
	stat->parent = (pid_t)fields[STAT_PARENT];
	stat->session = (pid_t)fields[STAT_SESSION];
	stat->start_ticks = fields[STAT_START];
	stat->is_kthread = fields[STAT_FLAGS] & PF_KTHREAD;
	stat->has_memory = fields[STAT_VSIZE];
	stat->has_threads = fields[STAT_THREADS] > 1;
	return 0;
}

int task_read_stat(int dir, struct task_stat *stat)
{
	return read_stat(dir, "stat", stat);
}

int task_read_stat_of(pid_t pid, struct task_stat *stat)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	return read_stat(AT_FDCWD, path, stat);
}

pid_t task_process_of(pid_t tid)
{
	char path[32], *status;
	const char *line;
	pid_t pid;

	snprintf(path, sizeof(path), "/proc/%d/status", tid);
	status = ktlb_read_file(AT_FDCWD, path);
	if (!status)
		return errno_of_task();
	line = strstr(status, "\nTgid:");
	pid = line ? (pid_t)strtol(line + strlen("\nTgid:"), NULL, 10) : 0;
	free(status);
	return pid > 0 ? pid : -ESRCH;
}

static int open_if_live(int tasks, const char *name)
{
	int thread = openat(tasks, name, O_PATH | O_DIRECTORY | O_CLOEXEC), err;
	struct task_stat stat = { 0 };

	if (thread < 0)
		return errno_of_task();
	err = task_read_stat(thread, &stat);
	if (stat.has_memory)
		return thread;
	close(thread);
	return err ? err : -ESRCH;
}

int task_open_live_thread(int dir, pid_t *tid)
{
	int tasks = openat(dir, "task", O_RDONLY | O_DIRECTORY | O_CLOEXEC), found = -ESRCH;
	const struct dirent *entry;
	DIR *list;

	if (tasks < 0)
		return errno_of_task();
	list = fdopendir(tasks);
	if (!list) {
		close(tasks);
		return -ENOMEM;
	}
	while (found == -ESRCH && (entry = readdir(list))) {
		*tid = (pid_t)strtol(entry->d_name, NULL, 10);
		if (*tid)
			found = open_if_live(tasks, entry->d_name);
	}
	closedir(list);
	return found;
}

const char *task_remedy(int code)
{
	if (code == EMFILE || code == ENFILE)
		return "raise the limit with ulimit -n, or name fewer processes";
	if (code == EACCES || code == EPERM)
		return privilege_remedy(CAP_SYS_PTRACE);
	return "check that /proc is mounted";
}

int task_error(pid_t pid, int code, struct ktlb_error *error)
{
	if (code == ESRCH)
		return ktlb_fail(error, code, "no such process: %d: check the PID with ps", pid);
	if (code == ENOMEM)
		return ktlb_no_memory(error);
	return ktlb_fail(error, code, "cannot read /proc/%d: %s: %s", pid, strerror(code),
			 task_remedy(code));
}

int task_check(pid_t pid, const struct task_stat *stat, struct ktlb_error *error)
{
	if (stat->is_kthread)
		return ktlb_fail(
			error, EINVAL,
			"process %d is a kernel thread, with no user memory: choose another", pid);
	if (!task_runs(stat))
		return ktlb_fail(
			error, ESRCH,
			"process %d has exited and is a zombie, with no memory: choose a running one",
			pid);
	return 0;
}
