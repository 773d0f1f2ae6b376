// SPDX-License-Identifier: GPL-2.0
/* A process's identity and life, apart from how its page tables are read. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "mapping/process.h"
#include "mapping/task.h"

#define EXEC_RETRIES 20

static int has_exited(pid_t pid, struct ktlb_error *error)
{
	return ktlb_fail(error, ESRCH, "process %d has exited: choose a running one", pid);
}

int process_check(struct ktlb_process *process, struct ktlb_error *error)
{
	pid_t pid = process->info.pid;
	struct task_stat stat;
	int err = task_read_stat(process->dir, &stat);

	if (err == -ESRCH)
		return has_exited(pid, error);
	err = err ? task_error(pid, -err, error) : task_check(pid, &stat, error);
	if (err)
		return err;
	memcpy(process->info.name, stat.name, sizeof(stat.name));
	if (process->thread_dir >= 0 && process->thread == pid && stat.has_memory)
		return 0;
	if (process->thread_dir >= 0)
		close(process->thread_dir);
	process->thread_dir = task_open_live_thread(process->dir, &process->thread);
	if (process->thread_dir == -ESRCH)
		return has_exited(pid, error);
	return process->thread_dir < 0 ? task_error(pid, -process->thread_dir, error) : 0;
}

int process_file_error(const struct ktlb_process *process, const char *file,
		       struct ktlb_error *error)
{
	int code = errno == ENOENT ? ESRCH : errno;

	if (code == ENOMEM)
		return ktlb_no_memory(error);
	if (code == ESRCH)
		return has_exited(process->info.pid, error);
	return ktlb_fail(error, code, "cannot read /proc/%d/%s: %s: %s", process->info.pid, file,
			 strerror(code), task_remedy(code));
}

/* A thread's ID stands for its process. */
static int find_process(struct ktlb_process *process, pid_t tid, struct ktlb_error *error)
{
	pid_t pid = task_process_of(tid);
	char path[32];

	if (pid < 0)
		return task_error(tid, -pid, error);
	process->info.pid = pid;
	snprintf(path, sizeof(path), "/proc/%d", pid);
	process->dir = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	if (process->dir < 0)
		return task_error(tid, errno == ENOENT ? ESRCH : errno, error);
	return process_check(process, error);
}

struct ktlb_process *ktlb_process_open(pid_t pid, enum ktlb_source source, struct ktlb_error *error)
{
	bool use_module =
		source == KTLB_SOURCE_MODULE || (source == KTLB_SOURCE_AUTO && module_is_loaded());
	struct ktlb_process *process;

	if (!ktlb_paging_here() || sysconf(_SC_PAGESIZE) != 1L << ktlb_page_shift()) {
		ktlb_error_set(
			error, ENOTSUP,
			"the base page size here is %ld bytes, but ktlb knows only 4 KiB, and on arm64 16 and 64 KiB: boot a kernel with one of those",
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
	struct ktlb_range wide = { ktlb_floor(range.start, KTLB_REGION_ORDER),
				   ktlb_ceil(ktlb_min(range.end, KTLB_VPN_END),
					     KTLB_REGION_ORDER) };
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

int ktlb_process_read_leaves(struct ktlb_process *process, struct ktlb_mapping *mapping,
			     struct ktlb_error *error)
{
	int err;

	process->exact_leaves = true;
	err = process_read_ranges(process, &KTLB_WHOLE_SPACE, 1, mapping, error);
	process->exact_leaves = false;
	return err;
}

struct ktlb_survey *ktlb_process_survey(struct ktlb_process *process, struct ktlb_error *error)
{
	struct ktlb_mapping mapping = { 0 };

	if (!ktlb_process_read(process, KTLB_WHOLE_SPACE, &mapping, error))
		return ktlb_survey_new_paged(&mapping, ktlb_paging_here(), error);
	ktlb_mapping_free(&mapping);
	return NULL;
}

int ktlb_process_vmas(struct ktlb_process *process, struct ktlb_vmas *vmas,
		      struct ktlb_error *error)
{
	int err = -ESRCH;

	/* The thread that was chosen may exit, or exec, before its maps are read. */
	for (int tries = 0; err == -ESRCH && tries < EXEC_RETRIES; tries++) {
		if (process_check(process, error))
			return ktlb_error_code(error);
		err = vmas_read(process->thread_dir, vmas);
	}
	errno = -err;
	return err ? process_file_error(process, "maps", error) : 0;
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
