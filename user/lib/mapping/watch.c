// SPDX-License-Identifier: GPL-2.0
/* One watched process: its life, and the ranges that await a walk. */
#include <fcntl.h>
#include <unistd.h>

#include "mapping/watch.h"

#define CHECK_MS 1000
/* The first check comes soon, to look for threads that began while the hooks were being bound. */
#define FIRST_CHECK_MS 50

void watch_mark(struct ktlb_watch *watch, struct ktlb_range range, bool early)
{
	ktlb_dirty_add(&watch->dirty, range.start, range.end);
	if (early)
		ktlb_dirty_add(&watch->early, range.start, range.end);
	audit_excuse(&watch->audit, range);
}

void watch_mark_all(struct ktlb_watch *watch)
{
	watch->may_be_stale = false;
	watch_mark(watch, KTLB_WHOLE_SPACE, false);
}

/* A read of one byte is EINVAL while the address space lives and empty after. It takes no lock. */
bool watch_lost_address_space(const struct ktlb_watch *watch)
{
	char byte;

	return watch->address_space >= 0 && !pread(watch->address_space, &byte, 1, 0);
}

static void let_go(struct ktlb_watch *watch)
{
	hooked_remove(watch->watcher->hooks, &watch->hooked);
	if (watch->address_space >= 0)
		close(watch->address_space);
	watch->address_space = -1;
}

int watch_absorb(struct ktlb_watch *watch, int err)
{
	if (err != -ESRCH)
		return err == -EAGAIN ? 0 : err;
	if (watch->hooked.slot)
		hooked_poll(watch->watcher->hooks, &watch->hooked, &watch->state);
	watch->state.events[KTLB_CAUSE_EXIT] = !!watch->watcher->hooks;
	watch->state.exited = watch->exit_unsent = true;
	watch->state.lag_ms = 0;
	let_go(watch);
	return 0;
}

/* Turns to the present address space. Opening pagemap waits for the end of an exec. */
static int bind(struct ktlb_watch *watch, struct ktlb_error *error)
{
	struct ktlb_process *process = watch->process;
	struct hooks *hooks = watch->watcher->hooks;
	int old = watch->address_space, err = process_check(process, error);

	if (err)
		return err;
	watch->address_space = openat(process->thread_dir, "pagemap", O_RDONLY | O_CLOEXEC);
	err = hooks ? hooked_bind(hooks, &watch->hooked, process) : 0;
	/* Until now, the old file has kept the address of the old mm_struct from being reused. */
	if (old >= 0)
		close(old);
	watch->check_due_ms = ktlb_now_ms() + FIRST_CHECK_MS;
	watch_mark_all(watch);
	if (err && err != -ESRCH)
		return ktlb_fail(error, -err, "cannot hook process %d: %s: use --no-hooks",
				 process->info.pid, strerror(-err));
	/* The hooks were bound by PID. If our process is still alive, the PID was not reused. */
	return process_check(process, error);
}

/* Binds again, and starts afresh if the process has called exec. */
static int rebind(struct ktlb_watch *watch, struct ktlb_error *error)
{
	bool replaced = watch_lost_address_space(watch);
	u64 old_mm = watch->hooked.mm;
	int err = bind(watch, error);

	if (err || (!replaced && old_mm == watch->hooked.mm))
		return err;
	ktlb_shadow_clear(&watch->shadow);
	watch->early.nr = watch->older_early.nr = 0;
	watch->audit.next_vpn = 0;
	watch->exec_unsent = true;
	ktlb_dirty_add(&watch->unsent, 0, KTLB_VPN_END);
	return watch_shadow_update(watch, error);
}

int watch_poll(struct ktlb_watch *watch, struct ktlb_error *error)
{
	u64 execs = watch->state.events[KTLB_CAUSE_EXEC];

	if (watch->state.exited)
		return 0;
	if (watch->hooked.slot && hooked_poll(watch->watcher->hooks, &watch->hooked, &watch->state))
		watch_mark_all(watch);
	/* The exec of a vfork child ends no address space, so only the hook shows it. */
	if (watch_lost_address_space(watch) || execs != watch->state.events[KTLB_CAUSE_EXEC])
		return watch_absorb(watch, rebind(watch, error));
	return 0;
}

int watch_check(struct ktlb_watch *watch, struct ktlb_error *error)
{
	struct hooks *hooks = watch->watcher->hooks;
	u64 now = ktlb_now_ms();
	int err = process_check(watch->process, error);

	if (!err && now >= watch->check_due_ms) {
		if (hooks && !watch->hooked.bound)
			err = rebind(watch, error);
		else if (hooks && fault_events_check(hooks, &watch->hooked, watch->process))
			watch->may_be_stale = true;
		watch->check_due_ms =
			now + (watch->hooked.nr_events && !watch->hooked.threads_checked ?
				       FIRST_CHECK_MS :
				       CHECK_MS);
		audit_settle(&watch->audit, now);
	}
	return watch_absorb(watch, err ? err : watch_shadow_status(watch, error));
}

bool watch_has_work(const struct ktlb_watch *watch, u64 now_ms)
{
	return !watch->state.exited &&
	       (watch->dirty.nr || watch->may_be_stale ||
		((watch->early.nr || watch->older_early.nr) && now_ms >= watch->early_due_ms));
}

/* Each early range is walked again at least WATCH_EARLY_MS after its first walk. */
static void repeat_early(struct ktlb_watch *watch, u64 now)
{
	if (now < watch->early_due_ms)
		return;
	for (size_t i = 0; i < watch->older_early.nr; i++)
		watch_mark(watch, watch->older_early.at[i], false);
	watch->older_early = watch->early;
	watch->early.nr = 0;
	watch->early_due_ms = now + WATCH_EARLY_MS;
}

int watch_apply(struct ktlb_watch *watch, struct ktlb_error *error)
{
	if (watch->state.exited)
		return 0;
	repeat_early(watch, ktlb_now_ms());
	if (watch->hooked.slot)
		hooked_rearm(watch->watcher->hooks, watch->hooked.slot);
	if (!watch->may_be_stale)
		watch->waiting_since_ms = watch->state.lag_ms = 0;
	return watch_absorb(watch, watch_shadow_update(watch, error));
}

static int start(struct ktlb_watch *watch, pid_t pid, struct ktlb_error *error)
{
	u64 began;
	int err;

	watch->process = ktlb_process_open(pid, watch->watcher->options.source, error);
	if (!watch->process)
		return ktlb_error_code(error);
	pid = watch->process->info.pid;
	if (ktlb_watcher_find(watch->watcher, pid))
		return ktlb_fail(error, EEXIST, "process %d is watched already: name it once", pid);

	/* The hooks come first, so that nothing falls between the first scan and them. */
	err = bind(watch, error);
	began = ktlb_now_ms();
	ktlb_dirty_add(&watch->unsent, 0, KTLB_VPN_END);
	err = err ? err : watch_shadow_open(watch, error);
	err = err ? err : watch_shadow_update(watch, error);
	audit_schedule(watch, ktlb_now_ms() - began);
	watcher_describe(watch->watcher, &watch->state);
	return err;
}

struct ktlb_watch *watch_new(struct ktlb_watcher *watcher, pid_t pid, struct ktlb_error *error)
{
	struct ktlb_watch *watch = ktlb_zalloc(sizeof(*watch), error);

	if (!watch)
		return NULL;
	watch->watcher = watcher;
	watch->device = watch->address_space = -1;
	if (!start(watch, pid, error))
		return watch;
	watch_free(watch);
	return NULL;
}

void watch_free(struct ktlb_watch *watch)
{
	let_go(watch);
	if (watch->device >= 0)
		close(watch->device);
	ktlb_process_close(watch->process);
	ktlb_shadow_clear(&watch->shadow);
	free(watch);
}

const struct ktlb_watch_state *ktlb_watch_state(const struct ktlb_watch *watch)
{
	return &watch->state;
}

struct ktlb_process *ktlb_watch_process(struct ktlb_watch *watch)
{
	return watch->process;
}

int ktlb_watch_mapping(struct ktlb_watch *watch, struct ktlb_mapping *mapping,
		       struct ktlb_error *error)
{
	return watch_shadow_read(watch, KTLB_WHOLE_SPACE, mapping, error);
}
