// SPDX-License-Identifier: GPL-2.0
/* A process's identity and life, apart from how its page tables are read. */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "mapping/process.h"

#define PF_KTHREAD 0x00200000
#define EXEC_RETRIES 20

struct task_stat {
	char name[64];
	bool is_kthread, has_memory;
};

/* The field after @n spaces. */
static const char *skip_fields(const char *text, int n)
{
	while (text && n--)
		text = strchr(text + 1, ' ');
	return text ? text : "";
}

static bool read_stat(int dir, struct task_stat *stat)
{
	char *text = ktlb_read_file(dir, "stat");
	const char *open = text ? strchr(text, '(') : NULL,
		   *close = text ? strrchr(text, ')') : NULL;
	bool valid = open && close;

	if (valid) {
		snprintf(stat->name, sizeof(stat->name), "%.*s", (int)(close - open - 1), open + 1);
		stat->is_kthread = strtoul(skip_fields(close, 7), NULL, 10) & PF_KTHREAD;
		stat->has_memory = strtoul(skip_fields(close, 21), NULL, 10);
	}
	free(text);
	return valid;
}

/* A leader that has exited shows no memory, though its other threads run on. */
static int open_live_thread(int dir)
{
	int tasks = openat(dir, "task", O_RDONLY | O_DIRECTORY | O_CLOEXEC), found = -1;
	DIR *list = tasks < 0 ? NULL : fdopendir(tasks);
	struct dirent *entry;

	while (list && found < 0 && (entry = readdir(list))) {
		struct task_stat stat;
		int thread = *entry->d_name == '.' ?
				     -1 :
				     openat(tasks, entry->d_name, O_PATH | O_DIRECTORY | O_CLOEXEC);

		if (thread >= 0 && read_stat(thread, &stat) && stat.has_memory)
			found = thread;
		else if (thread >= 0)
			close(thread);
	}
	if (list)
		closedir(list);
	return found;
}

int process_check(struct ktlb_process *process, struct ktlb_error *error)
{
	pid_t pid = process->info.pid;
	struct task_stat stat;

	if (!read_stat(process->dir, &stat))
		return ktlb_fail(error, ESRCH, "process %d has exited: choose a running one", pid);
	if (stat.is_kthread)
		return ktlb_fail(
			error, EINVAL,
			"process %d is a kernel thread, with no user memory: choose another", pid);
	memcpy(process->info.name, stat.name, sizeof(stat.name));
	if (process->thread_dir >= 0)
		close(process->thread_dir);
	process->thread_dir = stat.has_memory ? fcntl(process->dir, F_DUPFD_CLOEXEC, 0) :
						open_live_thread(process->dir);
	if (process->thread_dir < 0)
		return ktlb_fail(
			error, ESRCH,
			"process %d has exited and is a zombie, with no memory: choose a running one",
			pid);
	return 0;
}

int process_file_error(const struct ktlb_process *process, const char *file,
		       struct ktlb_error *error)
{
	int code = errno == ENOENT ? ESRCH : errno;

	if (code == ENOMEM)
		return ktlb_no_memory(error);
	return ktlb_fail(error, code, "cannot read /proc/%d/%s: %s%s", process->info.pid, file,
			 strerror(code), code == ESRCH ? "" : ": run as root");
}

static int open_proc_dir(pid_t pid)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/%d", pid);
	return open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
}

/* A thread's ID stands for its process. */
static int find_process(struct ktlb_process *process, pid_t pid, struct ktlb_error *error)
{
	int dir = open_proc_dir(pid);
	char *status = dir < 0 ? NULL : ktlb_read_file(dir, "status");
	const char *line = status ? strstr(status, "\nTgid:") : NULL;

	if (line) {
		process->info.pid = (pid_t)strtol(line + 6, NULL, 10);
		process->dir = open_proc_dir(process->info.pid);
	}
	free(status);
	if (dir >= 0)
		close(dir);
	if (process->dir < 0)
		return ktlb_fail(error, ESRCH, "no such process: %d: check the PID with ps", pid);
	return process_check(process, error);
}

struct ktlb_process *ktlb_process_open(pid_t pid, enum ktlb_source source, struct ktlb_error *error)
{
	bool use_module =
		source == KTLB_SOURCE_MODULE || (source == KTLB_SOURCE_AUTO && module_is_loaded());
	struct ktlb_process *process;

	if (sysconf(_SC_PAGESIZE) != 1 << KTLB_PAGE_SHIFT) {
		ktlb_error_set(
			error, ENOTSUP,
			"the base page size here is %ld bytes, but ktlb models 4 KiB only: boot a kernel with 4 KiB pages",
			sysconf(_SC_PAGESIZE));
		return NULL;
	}
	process = ktlb_zalloc(sizeof(*process), error);
	if (!process)
		return NULL;
	process->dir = process->thread_dir = process->device = -1;
	process->source = use_module ? &module_source : &pagemap_source;
	process->info.source = process->source->name;
	if (!find_process(process, pid, error) && !process->source->open(process, error))
		return process;
	ktlb_process_close(process);
	return NULL;
}

const struct ktlb_process_info *ktlb_process_info(const struct ktlb_process *process)
{
	return &process->info;
}

int process_read_ranges(struct ktlb_process *process, const struct ktlb_range *ranges, size_t nr,
			struct ktlb_mapping *mapping, struct ktlb_error *error)
{
	for (int tries = 0; tries < EXEC_RETRIES; tries++) {
		int err;

		mapping->nr = 0;
		err = process->source->read(process, ranges, nr, mapping, error);
		if (err != -ESRCH)
			return err;
		mapping->nr = 0;
		err = process_check(process, error);
		if (!err)
			err = process->source->open(process, error);
		if (err)
			return err;
	}
	return ktlb_fail(error, EAGAIN,
			 "process %d keeps replacing its address space: stop it with SIGSTOP first",
			 process->info.pid);
}

int ktlb_process_read(struct ktlb_process *process, struct ktlb_range range,
		      struct ktlb_mapping *mapping, struct ktlb_error *error)
{
	struct ktlb_range wide = { ktlb_floor(range.start, KTLB_LEAF_2M),
				   ktlb_ceil(ktlb_min(range.end, KTLB_VPN_END), KTLB_LEAF_2M) };
	struct ktlb_mapping read = { 0 };
	int err;

	if (!mapping->nr && wide.start == range.start && wide.end == range.end)
		return process_read_ranges(process, &wide, 1, mapping, error);
	err = process_read_ranges(process, &wide, 1, &read, error);
	if (!err && ktlb_mapping_slice(&read, range, mapping))
		err = ktlb_no_memory(error);
	ktlb_mapping_free(&read);
	return err;
}

struct ktlb_survey *ktlb_process_survey(struct ktlb_process *process, struct ktlb_error *error)
{
	struct ktlb_mapping mapping = { 0 };

	if (!ktlb_process_read(process, KTLB_WHOLE_SPACE, &mapping, error))
		return ktlb_survey_new(&mapping, error);
	ktlb_mapping_free(&mapping);
	return NULL;
}

int ktlb_process_vmas(struct ktlb_process *process, struct ktlb_vmas *vmas,
		      struct ktlb_error *error)
{
	int err = process_check(process, error);

	if (err)
		return err;
	errno = -vmas_read(process->thread_dir, vmas);
	return errno ? process_file_error(process, "maps", error) : 0;
}

void ktlb_process_close(struct ktlb_process *process)
{
	if (!process)
		return;
	if (process->device >= 0)
		close(process->device);
	if (process->thread_dir >= 0)
		close(process->thread_dir);
	if (process->dir >= 0)
		close(process->dir);
	free(process);
}
