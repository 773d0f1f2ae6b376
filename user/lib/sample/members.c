// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "sample/members.h"

#define VMAS_MS 1000
/*
 * Reading the VMAs of all members takes at most one part in this many of the time. Those of a
 * member whose mapping has not changed seldom differ, so they get less.
 */
#define REMAPPED_DUTY 200
#define IDLE_DUTY 1000
/* Enough to tell which threads are busy. */
#define TIMER_HZ 50

/* Leaves entry->data NULL on failure. */
static int watch_member(struct members *members, struct ktlb_member *entry,
			struct ktlb_error *error)
{
	struct member *member = ktlb_zalloc(sizeof(*member), error);

	if (!member)
		return -ENOMEM;
	member->watch = ktlb_watcher_add(members->watcher, entry->pid, error);
	if (!member->watch || !ktlb_member_alive(entry)) {
		if (member->watch)
			ktlb_error_set(error, ESRCH, "process %d has exited: choose a running one",
				       entry->pid);
		ktlb_watch_close(member->watch);
		free(member);
		return ktlb_error_code(error);
	}
	member->pid = entry->pid;
	member->entry = entry;
	entry->data = *members->end = member;
	members->end = &member->next;
	members->nr++;
	return 0;
}

static int sample_member(struct members *members, struct member *member, struct ktlb_error *error)
{
	if (!members->sampler)
		return 0;
	member->sampled = sampler_add(members->sampler, ktlb_watch_process(member->watch),
				      &member->layout, error);
	return member->sampled || error->code == ESRCH ? 0 : ktlb_error_code(error);
}

static void tell_once(struct members *members, bool *told, const struct ktlb_error *error)
{
	if (!*told)
		stream_notice(&members->stream->info, "%s", error->message);
	*told = true;
}

int members_add(struct members *members, struct ktlb_member *entry, struct ktlb_error *error)
{
	int err = watch_member(members, entry, error);

	if (err == -EACCES || err == -EPERM) {
		ktlb_error_set(error, -err, "process %d is left out: %s", entry->pid,
			       error->message);
		tell_once(members, &members->told_unwatched, error);
		return 0;
	}
	if (!err && sample_member(members, entry->data, error))
		tell_once(members, &members->told_unsampled, error);
	return err == -ESRCH ? 0 : err;
}

static void stop_sampling(struct members *members)
{
	for (struct member *member = members->first; member; member = member->next)
		member->sampled = NULL;
	bursts_close(members->bursts);
	sampler_close(members->sampler);
	members->bursts = NULL;
	members->sampler = NULL;
	members->stream->info.sampler = "none";
}

/* Fails unless some member can be paused. The others are told of when they are met. */
static int check_members(struct members *members, struct ktlb_error *error)
{
	int err = 0;

	for (const struct member *member = members->first; member; member = member->next) {
		err = bursts_check(members->bursts, ktlb_watch_process(member->watch), error);
		if (!err || err == -EPIPE)
			break;
	}
	return err;
}

static int start_bursts(struct members *members, const struct ktlb_live_options *given,
			struct ktlb_error *error)
{
	const struct sampler_options timer = { "task-clock", TIMER_HZ, .only_threads = true };
	struct ktlb_stream_info *info = &members->stream->info;
	int err;

	members->bursts = bursts_open(given, info, error);
	err = members->bursts ? check_members(members, error) : ktlb_error_code(error);
	if (!err) {
		members->sampler = sampler_open(&timer, &members->timer_info, error);
		err = members->sampler ? 0 : ktlb_error_code(error);
	}
	for (struct member *member = members->first; !err && member; member = member->next)
		err = sample_member(members, member, error);
	if (err) {
		stop_sampling(members);
		return err;
	}
	info->sampler = BURST_SAMPLER;
	if (bursts_pauses(members->bursts)->short_way)
		stream_notice(
			info,
			"with so short a pause the copy can go astray, and the figures be far outside their intervals: check them once with --max-pause 10");
	if (given->max_pause_us)
		stream_setting(info, "max_pause=%g", given->max_pause_us / 1000.0);
	if (given->overhead_percent != 0)
		stream_setting(info, "overhead=%g", given->overhead_percent);
	return 0;
}

/* If the caller named a sampler, it is an error for that one not to work. */
static int start_sampling(struct members *members, const struct ktlb_live_options *given,
			  struct ktlb_error *error)
{
	struct sampler_options options = { given->sampler, given->rate_hz, given->merge_threads };
	struct ktlb_stream_info *info = &members->stream->info;
	size_t failures = 0;

	info->sampler = "none";
	if (given->sampler && !strcmp(given->sampler, "none"))
		return 0;
	if (given->sampler && !strcmp(given->sampler, BURST_SAMPLER))
		return start_bursts(members, given, error);
	/* A rate is that of isolated samples, so it asks for those. */
	if (!given->sampler && given->may_pause && !given->rate_hz) {
		if (!start_bursts(members, given, error))
			return 0;
		if (error->code == EINVAL || error->code == ENOMEM)
			return ktlb_error_code(error);
		stream_notice(info, "isolated samples stand in for bursts, since %s",
			      error->message);
	}
	members->sampler = sampler_open(&options, info, error);
	if (!members->sampler && given->sampler)
		return ktlb_error_code(error);
	if (!members->sampler)
		tell_once(members, &members->told_unsampled, error);
	for (struct member *member = members->first; member; member = member->next) {
		if (!sample_member(members, member, error))
			continue;
		/* Figures for just the members that fitted would pass for those of the group. */
		if (given->sampler ||
		    (members->nr > 1 && (error->code == EMFILE || error->code == ENOBUFS)))
			return ktlb_error_code(error);
		tell_once(members, &members->told_unsampled, error);
		failures++;
	}
	if (failures && failures == members->nr)
		stop_sampling(members);
	return 0;
}

static const struct member *first_named(const struct members *members,
					const struct ktlb_group_options *targets)
{
	const pid_t *named = targets->nr_pids ? targets->pids : targets->trees;
	const struct member *member;

	if (!targets->nr_pids && !targets->nr_trees)
		return NULL;
	member = members_find(members, named[0]);
	if (member)
		return member;
	/* The ID was that of a thread. */
	for (member = members->first; member && !member->entry->named;)
		member = member->next;
	return member;
}

static void describe(struct members *members, const struct ktlb_group_options *targets,
		     const struct ktlb_live_options *options)
{
	const struct member *first = first_named(members, targets);
	struct ktlb_stream *stream = members->stream;
	struct ktlb_stream_info *info = &stream->info;
	const char *command = first ? first->entry->name : targets->cgroup;

	info->sampled = info->has_mapping = true;
	info->has_threads = !options->merge_threads;
	snprintf(info->command, sizeof(info->command), "%s", command ? command : "");
	if (first) {
		info->pid = first->pid;
		stream->watch = first->watch;
		stream->process = ktlb_watch_process(first->watch);
	}
	if (options->watch && options->watch->no_hooks)
		stream_setting(info, "hooks=off");
	if (options->watch && options->watch->refresh_ms)
		stream_setting(info, "refresh_ms=%u",
			       options->watch->refresh_ms == KTLB_REFRESH_NEVER ?
				       0 :
				       options->watch->refresh_ms);
}

int members_open(struct members *members, struct ktlb_stream *stream,
		 const struct ktlb_group_options *given, const struct ktlb_live_options *options,
		 struct ktlb_error *error)
{
	struct ktlb_watcher_options watching = KTLB_SIZED(watching, .watch = options->watch);
	const struct ktlb_group_state *state;
	struct ktlb_group_options targets;

	*members = (struct members){ .stream = stream, .end = &members->first };
	if (ktlb_copy_sized(&targets, sizeof(targets), given, error))
		return ktlb_error_code(error);
	/* The watcher comes first, since it raises the limit on descriptors. */
	members->watcher = ktlb_watcher_open(&watching, error);
	members->group = members->watcher ? ktlb_group_open(&targets, error) : NULL;
	if (!members->group)
		return ktlb_error_code(error);
	state = ktlb_group_state(members->group);
	for (size_t i = 0; i < state->nr_joined; i++) {
		int err = watch_member(members, state->joined[i], error);

		if (err && (err != -ESRCH || state->joined[i]->named))
			return err;
	}
	describe(members, &targets, options);
	return start_sampling(members, options, error);
}

struct member *members_find(const struct members *members, pid_t pid)
{
	struct member *member = members->first;

	while (member && member->pid != pid)
		member = member->next;
	return member;
}

void members_remove(struct members *members, struct member **link)
{
	struct member *member = *link;

	*link = member->next;
	if (!member->next)
		members->end = link;
	members->nr--;
	member->entry->data = NULL;
	sampler_remove(members->sampler, member->sampled);
	/* The stream's own watch lasts as long as the stream. */
	if (member->watch != members->stream->watch)
		ktlb_watch_close(member->watch);
	ktlb_vmas_free(&member->layout.vmas);
	free(member);
}

void members_close(struct members *members)
{
	while (members->first)
		members_remove(members, &members->first);
	bursts_close(members->bursts);
	sampler_close(members->sampler);
	ktlb_watcher_close(members->watcher);
	ktlb_group_close(members->group);
}

bool member_has_new_vmas(const struct members *members, struct member *member)
{
	u64 duty = members->nr * (member->remapped ? REMAPPED_DUTY : IDLE_DUTY);
	struct layout *layout = &member->layout;

	if (!member->ended && layout_is_due(layout, VMAS_MS, duty)) {
		layout_read_process(layout, ktlb_watch_process(member->watch));
		member->remapped = false;
	}
	if (layout->hash == member->sent_hash || ktlb_now_ms() - member->sent_ms < VMAS_MS)
		return false;
	member->sent_hash = layout->hash;
	member->sent_ms = ktlb_now_ms();
	return true;
}

void member_exec(struct members *members, struct member *member)
{
	struct ktlb_stream_event of_old_program;

	while (members->bursts && bursts_next(members->bursts, member->pid, &of_old_program))
		;
	ktlb_vmas_free(&member->layout.vmas);
	member->layout = (struct layout){ 0 };
	member->sent_hash = member->sent_ms = 0;
	if (member->sampled)
		sampler_restart(members->sampler, member->sampled);
}
