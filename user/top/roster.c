// SPDX-License-Identifier: GPL-2.0
#include "top/roster.h"
#include "top/vma_misses.h"

/* Of the processes that have exited, this many keep their portraits: those that missed most. */
#define MAX_REMEMBERED 64

struct entry {
	pid_t pid;
	bool exited;
	bool in_last_sum; /* it has been live since the last frame that had a live process */
	struct ktlb_symbols *symbols;
	struct hotspots hotspots;
	struct vma_misses vmas;
	struct portrait *portrait;
	u64 mapping_version; /* that the portrait shows */
	bool outdated;	     /* the VMAs or the knobs have changed since it was made */
	bool remembered;     /* only inside forget_exited() */
	struct entry *next;
};

/* Drops what only holds for the program that the process was running. */
static void forget_program(struct entry *entry)
{
	ktlb_symbols_close(entry->symbols);
	entry->symbols = NULL;
	entry->outdated = true;
}

static void entry_clear(struct entry *entry)
{
	forget_program(entry);
	hotspots_destroy(&entry->hotspots);
	vma_misses_destroy(&entry->vmas);
	portrait_put(entry->portrait);
}

/* The entry of a live process. A PID that is used again takes over the old one's. */
static struct entry *enter(struct roster *roster, pid_t pid)
{
	struct entry *entry = id_tree_find(&roster->by_pid, pid);

	if (entry && entry->exited) {
		entry_clear(entry);
		*entry = (struct entry){ pid, .in_last_sum = true, .next = entry->next };
	}
	if (entry)
		return entry;
	entry = malloc(sizeof(*entry));
	if (!entry)
		return NULL;
	*entry = (struct entry){ pid, .in_last_sum = true, .next = roster->entries };
	if (id_tree_add(&roster->by_pid, entry)) {
		free(entry);
		return NULL;
	}
	roster->entries = entry;
	return entry;
}

/* Takes the entry at @link out of the list. */
static void remove_entry(struct roster *roster, struct entry **link)
{
	struct entry *entry = *link;

	*link = entry->next;
	id_tree_remove(&roster->by_pid, entry->pid);
	entry_clear(entry);
	free(entry);
}

static void count_sample(struct roster *roster, struct entry *entry, u64 ip, bool missed)
{
	if (!entry->symbols)
		entry->symbols = ktlb_symbols_open(entry->pid);
	if (hotspots_count(&roster->hotspots, &entry->hotspots,
			   entry->symbols ? ktlb_symbols_name(entry->symbols, ip) : "[unknown]",
			   missed, roster->weight))
		roster->out_of_memory = true;
}

static void count_miss(void *context, const struct ktlb_miss *miss)
{
	struct roster *roster = context;
	struct entry *entry = id_tree_find(&roster->by_pid, miss->pid);

	/* Of a burst's many accesses, only those that miss are looked up. */
	if (roster->has_bursts)
		count_sample(roster, entry, miss->ip, false);
	count_sample(roster, entry, miss->ip, true);
	vma_misses_count(&entry->vmas, miss->page, roster->weight);
}

int roster_start(struct roster *roster, struct ktlb_error *error)
{
	if (!roster->sampled)
		return 0;
	return ktlb_replay_report_misses(roster->replay, "base", count_miss, roster, error);
}

static int update_portrait(struct roster *roster, struct entry *entry,
			   const struct ktlb_figures *process, struct ktlb_error *error)
{
	struct ktlb_survey *survey;

	if (entry->portrait && !entry->outdated &&
	    entry->mapping_version == process->mapping_version)
		return 0;
	survey = ktlb_replay_survey(roster->replay, process, error);
	if (!survey)
		return ktlb_error_code(error);
	portrait_put(entry->portrait);
	entry->portrait =
		portrait_of_process(entry->pid, survey, &entry->vmas.vmas, &roster->options);
	entry->mapping_version = process->mapping_version;
	entry->outdated = false;
	ktlb_survey_free(survey);
	return entry->portrait ? 0 : ktlb_no_memory(error);
}

/*
 * The replay drops a mapping at the exit. Asking for the figures costs a pass over all processes,
 * so a member of a sampled group, where exits can be many, keeps the portrait of the last frame.
 */
static int take_last_portrait(struct roster *roster, struct entry *entry, struct ktlb_error *error)
{
	const struct ktlb_figures *total;

	if (roster->sampled && roster->entries->next)
		return 0;
	total = ktlb_replay_figures(roster->replay, error);
	if (!total)
		return ktlb_error_code(error);
	for (size_t i = 0; i < total->nr_processes; i++) {
		if (total->processes[i]->pid == entry->pid && !total->processes[i]->exited)
			return update_portrait(roster, entry, total->processes[i], error);
	}
	return 0;
}

static int take_note(struct roster *roster, struct entry *entry,
		     const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	int err = 0;

	if (event->type == KTLB_EVENT_ACCESSES) {
		recent_pages_add(&roster->recent, event);
		roster->has_bursts |= event->burst;
		roster->weight = event->burst ? ktlb_burst_weight(event) : 1;
		for (size_t i = 0; event->ips && !event->burst && i < event->nr; i++)
			count_sample(roster, entry, event->ips[i], false);
	} else if (event->type == KTLB_EVENT_VMAS) {
		entry->outdated = true;
		roster->out_of_memory |=
			!!vma_misses_set_vmas(&entry->vmas, event->vmas, event->nr);
	} else if (event->type == KTLB_EVENT_EXEC) {
		forget_program(entry);
		vma_misses_destroy(&entry->vmas);
	} else if (event->type == KTLB_EVENT_EXIT) {
		err = take_last_portrait(roster, entry, error);
		forget_program(entry);
		entry->exited = true;
	}
	return err;
}

int roster_add(struct roster *roster, const struct ktlb_stream_event *event,
	       struct ktlb_error *error)
{
	struct entry *entry;

	roster->time_ns = event->time_ns;
	/* A stream with nothing to tell sends this, for no process in particular. */
	if (event->type == KTLB_EVENT_ACCESSES && !event->nr && !event->instructions)
		return 0;
	entry = enter(roster, event->pid);
	if (!entry)
		return ktlb_no_memory(error);
	if (take_note(roster, entry, event, error) || ktlb_replay_add(roster->replay, event, error))
		return ktlb_error_code(error);
	return roster->out_of_memory ? ktlb_no_memory(error) : 0;
}

void roster_restart(struct roster *roster, struct ktlb_knobs knobs)
{
	roster->options.knobs = knobs;
	ktlb_replay_set_knobs(roster->replay, knobs);
	ktlb_replay_reset_counters(roster->replay);
	hotspots_zero(&roster->hotspots);
	for (struct entry *entry = roster->entries; entry; entry = entry->next) {
		hotspots_zero(&entry->hotspots);
		vma_misses_zero(&entry->vmas);
		entry->outdated = true;
	}
}

/* NULL if the process has exited and is forgotten, or if a live one has its PID. */
static struct entry *entry_of(const struct roster *roster, const struct ktlb_figures *process)
{
	struct entry *entry = id_tree_find(&roster->by_pid, process->pid);

	return entry && entry->exited == process->exited ? entry : NULL;
}

static int rank_vmas(const struct roster *roster, struct subject *subject)
{
	const struct portrait *portrait = subject->portrait;
	struct vma_row *rows;

	if (!subject->functions.missed || !portrait || !portrait->nr_vmas)
		return 0;
	rows = calloc(portrait->nr_vmas, sizeof(*rows));
	if (!rows)
		return -ENOMEM;
	for (size_t i = 0; i < portrait->nr_vmas; i++) {
		const struct entry *entry = id_tree_find(&roster->by_pid, portrait->vmas[i].pid);

		rows[i] = portrait->vmas[i];
		rows[i].missed = entry ? vma_misses_at(&entry->vmas, rows[i].range.start) : 0;
	}
	qsort(rows, portrait->nr_vmas, sizeof(*rows), vma_rows_worst_first);
	subject->ranked_vmas = rows;
	return 0;
}

/* Adds what the samples say of the process, or with a PID of 0 of all. Returns 0 or -ENOMEM. */
static int add_hotspots(struct roster *roster, struct subject *subject, struct hotspots *hotspots)
{
	u64 span_ns = RECENT_SECONDS * 1000000000ULL;
	const struct ktlb_figures *recent;
	struct ktlb_error error;

	if (hotspots_rank(hotspots, MAX_LISTED, &subject->functions) || rank_vmas(roster, subject))
		return -ENOMEM;
	if (!subject->figures.nr_bursts)
		return 0;
	recent = ktlb_replay_recent(roster->replay, subject->figures.pid,
				    ktlb_max(roster->time_ns, span_ns) - span_ns, &error);
	return recent ? subject_set_recent(subject, recent) : -ENOMEM;
}

static int fill_processes(struct roster *roster, const struct ktlb_figures *total,
			  struct frame *frame, struct ktlb_error *error)
{
	for (size_t i = 0; i < total->nr_processes; i++) {
		struct entry *entry = entry_of(roster, total->processes[i]);
		struct subject *subject = &frame->processes[i];

		if (!entry)
			continue;
		if (!entry->exited && update_portrait(roster, entry, total->processes[i], error))
			return ktlb_error_code(error);
		subject->portrait = portrait_get(entry->portrait);
		if (roster->options.for_screen && add_hotspots(roster, subject, &entry->hotspots))
			return ktlb_no_memory(error);
	}
	return 0;
}

/* The live processes' mappings. Once there are none, those of the last ones stay on show. */
static struct portrait *sum_portraits(struct roster *roster, const struct frame *frame)
{
	struct portrait **parts = calloc(frame->nr_processes + 1, sizeof(void *)), *sum;
	size_t nr = 0;

	if (!parts)
		return NULL;
	for (struct entry *entry = roster->entries; entry; entry = entry->next) {
		entry->in_last_sum &= !(frame->nr_live && entry->exited);
		if (entry->in_last_sum && entry->portrait && nr < frame->nr_processes)
			parts[nr++] = entry->portrait;
	}
	sum = nr == 1 ? portrait_get(parts[0]) : portrait_of_several(parts, nr);
	free(parts);
	return sum;
}

static void forget_exited(struct roster *roster, const struct frame *frame)
{
	size_t remembered = 0;

	for (size_t i = 0; i < frame->nr_processes && remembered < MAX_REMEMBERED; i++) {
		struct entry *entry = entry_of(roster, &frame->ranked[i]->figures);

		if (entry && entry->exited) {
			entry->remembered = true;
			remembered++;
		}
	}
	for (struct entry **link = &roster->entries, *entry; (entry = *link);) {
		bool stays = !entry->exited || entry->remembered ||
			     (entry->in_last_sum && entry->portrait);

		entry->remembered = false;
		if (stays)
			link = &entry->next;
		else
			remove_entry(roster, link);
	}
}

struct frame *roster_frame(struct roster *roster, struct ktlb_error *error)
{
	const struct ktlb_figures *total = ktlb_replay_figures(roster->replay, error);
	struct frame *frame = total ? frame_new(total) : NULL;

	if (frame && !fill_processes(roster, total, frame, error))
		frame->total.portrait = sum_portraits(roster, frame);
	if (!frame || !frame->total.portrait ||
	    add_hotspots(roster, &frame->total, &roster->hotspots)) {
		frame_free(frame);
		ktlb_no_memory(error);
		return NULL;
	}
	frame->knobs = roster->options.knobs;
	frame->recent = roster->recent;
	forget_exited(roster, frame);
	return frame;
}

void roster_destroy(struct roster *roster)
{
	while (roster->entries)
		remove_entry(roster, &roster->entries);
	hotspots_destroy(&roster->hotspots);
}
