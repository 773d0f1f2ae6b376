// SPDX-License-Identifier: GPL-2.0
/* Live processes as a stream: who comes and goes, the changes of their mappings, their samples. */
#include "sample/members.h"

struct live {
	struct ktlb_stream stream;
	struct members members;
	u64 began_ns, time_ns; /* the events of a tick all have its time */
	bool ticked, has_accesses;

	size_t step;		/* in steps[] */
	size_t nr_joined;	/* of the group's new members, those that are dealt with */
	struct member **cursor; /* where the step is in the list of members */
	bool exit_sent;		/* for the member there */
};

static int send_starts(struct live *live, struct ktlb_stream_event *event, struct ktlb_error *error)
{
	const struct ktlb_group_state *state = ktlb_group_state(live->members.group);

	while (live->nr_joined < state->nr_joined) {
		struct ktlb_member *entry = state->joined[live->nr_joined++];
		const struct member *member;

		/* The first members were attached when the stream was opened. */
		if (live->ticked && members_add(&live->members, entry, error))
			return ktlb_error_code(error);
		member = entry->data;
		if (!member)
			continue;
		event->type = KTLB_EVENT_START;
		event->pid = member->pid;
		event->parent = entry->parent;
		event->page_shift = ktlb_page_shift();
		event->name = ktlb_process_info(ktlb_watch_process(member->watch))->name;
		return 1;
	}
	return 0;
}

static int send_changes(struct live *live, struct ktlb_stream_event *event,
			struct ktlb_error *error)
{
	const struct ktlb_change *change;
	int more;

	while ((more = ktlb_watcher_next(live->members.watcher, &change, error)) > 0) {
		struct member *member = members_find(&live->members, change->pid);

		if (!member || member->watch != change->watch)
			continue;
		member->ended |= change->type == KTLB_CHANGE_EXIT;
		if (change->type == KTLB_CHANGE_MAPPING) {
			member->remapped = true;
			event->type = KTLB_EVENT_MAPPING;
			event->range = change->range;
			event->extents = change->extents;
			event->nr = change->nr;
		} else if (change->type == KTLB_CHANGE_EXEC) {
			member_exec(&live->members, member);
			event->type = KTLB_EVENT_EXEC;
			event->parent = member->entry->parent;
			event->page_shift = ktlb_page_shift();
			event->name = ktlb_process_info(ktlb_watch_process(member->watch))->name;
		} else {
			continue;
		}
		event->pid = member->pid;
		break;
	}
	return more;
}

static int send_vmas(struct live *live, struct ktlb_stream_event *event, struct ktlb_error *error)
{
	while (*live->cursor) {
		struct member *member = *live->cursor;

		live->cursor = &member->next;
		if (!member_has_new_vmas(&live->members, member))
			continue;
		event->type = KTLB_EVENT_VMAS;
		event->pid = member->pid;
		event->vmas = member->layout.vmas.at;
		event->nr = member->layout.vmas.nr;
		return 1;
	}
	return 0;
}

/* The samples are read before the mappings, so that the mappings have their pages. */
static int tick(struct live *live, struct ktlb_stream_event *event, struct ktlb_error *error)
{
	struct members *members = &live->members;
	const struct ktlb_group_state *state;

	if (members->sampler)
		sampler_sleep(members->sampler);
	else
		ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
	live->time_ns = sampler_now_ns() - live->began_ns;
	live->ticked = true;
	live->has_accesses = false;
	live->nr_joined = 0;
	if ((members->sampler && sampler_read(members->sampler)) ||
	    (members->bursts && !live->stream.stopping &&
	     bursts_take(members->bursts, members->sampler)))
		return ktlb_no_memory(error);
	if (ktlb_watcher_update(members->watcher, error) ||
	    ktlb_group_update(members->group, error))
		return ktlb_error_code(error);
	state = ktlb_group_state(members->group);
	for (size_t i = 0; i < state->nr_left; i++) {
		struct member *member = state->left[i]->data;

		if (member)
			member->ended = true;
	}
	return 0;
}

static int send_samples(struct live *live, struct ktlb_stream_event *event,
			struct ktlb_error *error)
{
	struct bursts *bursts = live->members.bursts;

	for (; *live->cursor; live->cursor = &(*live->cursor)->next) {
		struct sampled *sampled = (*live->cursor)->sampled;

		if (sampled && bursts && bursts_next(bursts, (*live->cursor)->pid, event)) {
			live->has_accesses = true;
			return event->tid && sampler_follow_thread(sampled, event->tid) ?
				       ktlb_no_memory(error) :
				       1;
		}
		if (sampled && sampler_next(live->members.sampler, sampled, event)) {
			live->has_accesses |= event->type == KTLB_EVENT_ACCESSES;
			return 1;
		}
	}
	if (live->has_accesses)
		return 0;
	/* The reader gets control back in each tick, even if nothing ran. */
	live->has_accesses = true;
	event->pid = live->members.first ? live->members.first->pid : 0;
	return 1;
}

static int send_exits(struct live *live, struct ktlb_stream_event *event, struct ktlb_error *error)
{
	if (live->exit_sent)
		members_remove(&live->members, live->cursor);
	while (*live->cursor && !(*live->cursor)->ended)
		live->cursor = &(*live->cursor)->next;
	live->exit_sent = *live->cursor;
	if (!*live->cursor)
		return 0;
	event->type = KTLB_EVENT_EXIT;
	event->pid = (*live->cursor)->pid;
	return 1;
}

/*
 * The stream goes round these. Each is called until it returns 0 rather than 1 with an event.
 * A tick's exits come before its starts, since a PID may have been reused.
 */
static int (*const steps[])(struct live *live, struct ktlb_stream_event *event,
			    struct ktlb_error *error) = {
	send_starts, send_changes, send_vmas, tick, send_changes, send_samples, send_exits,
};

static bool has_ended(const struct live *live)
{
	return live->stream.stopping ||
	       (!live->members.first && ktlb_group_state(live->members.group)->ended);
}

static int live_next(struct ktlb_stream *stream, struct ktlb_stream_event *event,
		     struct ktlb_error *error)
{
	struct live *live = container_of(stream, struct live, stream);

	while (steps[live->step] != tick || !has_ended(live)) {
		int more = steps[live->step](live, event, error);

		if (more) {
			event->time_ns = live->time_ns;
			return more;
		}
		live->step = (live->step + 1) % ARRAY_SIZE(steps);
		live->cursor = &live->members.first;
	}
	return 0;
}

static void live_close(struct ktlb_stream *stream)
{
	struct live *live = container_of(stream, struct live, stream);

	members_close(&live->members);
	free(live);
}

struct ktlb_stream *ktlb_stream_open_live(const struct ktlb_group_options *targets,
					  const struct ktlb_live_options *given,
					  struct ktlb_error *error)
{
	struct live *live = ktlb_zalloc(sizeof(*live), error);
	struct ktlb_live_options options;

	if (!live)
		return NULL;
	live->stream.next = live_next;
	live->stream.close = live_close;
	live->began_ns = sampler_now_ns();
	stream_starts_here(&live->stream.info);
	if (ktlb_copy_sized(&options, sizeof(options), given, error) ||
	    members_open(&live->members, &live->stream, targets, &options, error)) {
		live_close(&live->stream);
		return NULL;
	}
	live->time_ns = sampler_now_ns() - live->began_ns;
	return &live->stream;
}

static struct members *members_of(struct ktlb_stream *stream)
{
	return stream->next == live_next ? &container_of(stream, struct live, stream)->members :
					   NULL;
}

struct ktlb_watcher *ktlb_stream_watcher(struct ktlb_stream *stream)
{
	const struct members *members = members_of(stream);

	return members ? members->watcher : NULL;
}

struct ktlb_watch *ktlb_stream_watch_of(struct ktlb_stream *stream, pid_t pid)
{
	const struct members *members = members_of(stream);
	const struct member *member = members ? members_find(members, pid) : NULL;

	return member ? member->watch : NULL;
}

const struct ktlb_pauses *ktlb_stream_pauses(struct ktlb_stream *stream)
{
	const struct members *members = members_of(stream);

	return members && members->bursts ? bursts_pauses(members->bursts) : NULL;
}
