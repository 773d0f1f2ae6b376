// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include "top/processes.h"
#include "util/pool.h"

#define LIST_MS 1000
#define RESCAN_MS 5000
/* Scanning one process takes no more than one part in this many of the time. */
#define RESCAN_DUTY 200

static void read_command(int proc, const char *path, struct process_row *row)
{
	int fd = openat(proc, path, O_RDONLY | O_CLOEXEC);
	ssize_t length = fd < 0 ? 0 : read(fd, row->command, sizeof(row->command) - 1);

	for (ssize_t i = 0; i + 1 < length; i++)
		row->command[i] = (char)(row->command[i] ? row->command[i] : ' ');
	if (fd >= 0)
		close(fd);
}

/* @task is a directory in /proc. */
static bool read_task(int proc, const char *task, struct process_row *row)
{
	char *statm = ktlb_read_file(proc, word_of("%s/statm", task).s);
	const char *resident = statm ? strchr(statm, ' ') : NULL;

	row->pages = resident ? strtoull(resident, NULL, 10) : 0;
	free(statm);
	if (row->pages)
		read_command(proc, word_of("%s/cmdline", task).s, row);
	if (row->pages && !*row->command)
		read_command(proc, word_of("%s/comm", task).s, row);
	return row->pages;
}

/*
 * Kernel threads and zombies have no resident pages. Nor has a main thread that has exited, but
 * then the process's other threads show them.
 */
static bool read_row(int proc, struct process_row *row)
{
	bool found = read_task(proc, word_of("%d", row->pid).s, row);
	DIR *threads = found ? NULL : opendir(word_of("/proc/%d/task", row->pid).s);
	const struct dirent *entry;

	while (threads && !found && (entry = readdir(threads)))
		found = *entry->d_name != '.' && read_task(proc, entry->d_name, row);
	if (threads)
		closedir(threads);
	return found;
}

static void list_processes(struct processes *processes)
{
	struct process_list fresh = { 0 }, old = processes->list;
	DIR *proc = opendir("/proc");
	const struct dirent *entry;
	size_t known = 0;

	while (proc && (entry = readdir(proc))) {
		struct process_row row = { .pid = (pid_t)strtol(entry->d_name, NULL, 10) };

		if (!row.pid || row.pid == getpid() || !read_row(dirfd(proc), &row) ||
		    ktlb_reserve(fresh.rows, fresh.capacity, fresh.nr + 1))
			continue;
		while (known < old.nr && old.rows[known].pid < row.pid)
			known++;
		if (known < old.nr && old.rows[known].pid == row.pid &&
		    !strcmp(old.rows[known].command, row.command))
			row = old.rows[known];
		fresh.rows[fresh.nr++] = row;
	}
	if (proc)
		closedir(proc);
	pthread_mutex_lock(&processes->lock);
	processes->list = fresh;
	pthread_mutex_unlock(&processes->lock);
	free(old.rows);
}

static void scan_row(struct processes *processes, struct process_row *row)
{
	u64 start = ktlb_now_ms();
	struct ktlb_error error;
	struct ktlb_process *process = ktlb_process_open(row->pid, processes->source, &error);
	struct ktlb_survey *survey = process ? ktlb_process_survey(process, &error) : NULL;

	pthread_mutex_lock(&processes->lock);
	if (survey) {
		struct ktlb_summary summary = ktlb_survey_summary(survey, processes->knobs);

		row->pages = summary.mapped_pages;
		row->chunks = summary.chunks;
		row->k_mask = summary.k_mask;
	}
	row->scan_due_ms = start + ktlb_max(RESCAN_MS, (ktlb_now_ms() - start) * RESCAN_DUTY);
	pthread_mutex_unlock(&processes->lock);
	ktlb_survey_free(survey);
	ktlb_process_close(process);
}

static void *processes_main(void *context)
{
	struct processes *processes = context;

	while (!processes->stopping) {
		list_processes(processes);
		for (size_t i = 0; i < processes->list.nr && !processes->stopping; i++) {
			if (ktlb_now_ms() >= processes->list.rows[i].scan_due_ms)
				scan_row(processes, &processes->list.rows[i]);
		}
		ktlb_sleep_ms(LIST_MS);
	}
	return NULL;
}

int processes_start(struct processes *processes)
{
	pthread_t thread;
	int err;

	pthread_mutex_init(&processes->lock, NULL);
	err = ktlb_thread_start(&thread, processes_main, processes);
	return err ? err : pthread_detach(thread);
}

void processes_copy(struct processes *processes, const char *search, struct process_list *copy)
{
	copy->nr = 0;
	pthread_mutex_lock(&processes->lock);
	for (size_t i = 0; i < processes->list.nr; i++) {
		const struct process_row *row = &processes->list.rows[i];

		if ((strcasestr(row->command, search) ||
		     strstr(word_of("%d", row->pid).s, search)) &&
		    !ktlb_reserve(copy->rows, copy->capacity, copy->nr + 1))
			copy->rows[copy->nr++] = *row;
	}
	pthread_mutex_unlock(&processes->lock);
}
