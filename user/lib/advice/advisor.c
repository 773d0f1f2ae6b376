// SPDX-License-Identifier: GPL-2.0
/* Follows the processes of a stream, and at its end makes the advice. */
#include <math.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "advice/advisor.h"
#include "advice/software.h"

#define FACTS_MS 1000

struct ktlb_advisor *ktlb_advisor_new(const struct ktlb_config *config,
				      enum ktlb_whereabouts whereabouts, struct ktlb_error *error)
{
	struct ktlb_advisor *advisor;

	if (ktlb_config_check(config, "base", error))
		return NULL;
	advisor = ktlb_zalloc(sizeof(*advisor), error);
	if (!advisor)
		return NULL;
	advisor->config = *config;
	advisor->whereabouts = whereabouts;
	advisor->slots.paging = ktlb_paging_of(0);
	/* A block is at most 256 pages, and so smaller than any huge page. */
	if (config->hardware_block)
		advisor->slots.block_order = ktlb_min(__builtin_ctz(config->hardware_block), 8);
	return advisor;
}

static void end_client(struct ktlb_advisor *advisor, struct client *client)
{
	struct owner *owner = &client->owner;

	slots_place(&advisor->slots, owner);
	count_end(client, 0);
	id_tree_remove(&advisor->running, owner->pid);
	if (owner->pidfd >= 0)
		close(owner->pidfd);
	ktlb_process_close(owner->process);
	owner->process = NULL;
	free(owner->vmas);
	owner->vmas = NULL;
	owner->nr_vmas = 0;
	owner->pidfd = -1;
	owner->gone = true;
}

static int check_paging(struct ktlb_advisor *advisor, unsigned int page_shift,
			struct ktlb_error *error)
{
	const struct ktlb_paging *paging = ktlb_paging_of(page_shift);

	if (!paging || (advisor->nr_clients && paging != advisor->slots.paging))
		return ktlb_fail(
			error, ENOTSUP,
			"a process has pages of 2^%u bytes: all must have one size, of 4K, 16K or 64K",
			page_shift);
	advisor->slots.paging = paging;
	return 0;
}

static struct client *start_client(struct ktlb_advisor *advisor,
				   const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	struct client *client;

	if (event->type == KTLB_EVENT_START && check_paging(advisor, event->page_shift, error))
		return NULL;
	client = calloc(1, sizeof(*client));
	if (client)
		client->owner = (struct owner){ event->pid, advisor->nr_clients, .pidfd = -1 };
	if (!client ||
	    /* NOLINTNEXTLINE(bugprone-sizeof-expression): it is an array of pointers */
	    ktlb_reserve(advisor->clients, advisor->clients_capacity, advisor->nr_clients + 1) ||
	    id_tree_add(&advisor->running, client)) {
		free(client);
		ktlb_no_memory(error);
		return NULL;
	}
	advisor->clients[advisor->nr_clients++] = client;
	snprintf(client->owner.name, sizeof(client->owner.name), "%s", event->name ?: "");
	/* Taken now, so that no later holder of the PID is ever read or changed. */
	if (advisor->whereabouts != KTLB_RECORDED)
		client->owner.pidfd = (int)syscall(SYS_pidfd_open, event->pid, 0);
	return client;
}

/*
 * A traced process will be gone at the end, so its settings are read while it runs: whenever its
 * events have doubled, in case it is short-lived, and once a second.
 */
static void follow_facts(struct ktlb_advisor *advisor, struct client *client)
{
	u64 nr = ++client->nr_events;

	if (advisor->whereabouts != KTLB_TRACED || client->owner.pidfd < 0 ||
	    (nr & (nr - 1) && ktlb_now_ms() < client->facts_due_ms))
		return;
	slots_place(&advisor->slots, &client->owner);
	facts_of_process(&advisor->slots, &client->owner);
	client->facts_due_ms = ktlb_now_ms() + FACTS_MS;
}

static int set_vmas(struct ktlb_advisor *advisor, struct owner *owner,
		    const struct ktlb_stream_event *event)
{
	if (slots_set_vmas(&advisor->slots, owner, event->vmas, event->nr))
		return -ENOMEM;
	software_note(owner);
	return 0;
}

static int add_event(struct ktlb_advisor *advisor, const struct ktlb_stream_event *event,
		     struct ktlb_error *error)
{
	struct client *client = id_tree_find(&advisor->running, event->pid);
	bool starts = event->type == KTLB_EVENT_START || event->type == KTLB_EVENT_EXEC;

	if (client && (starts || event->type == KTLB_EVENT_EXIT)) {
		end_client(advisor, client);
		client = NULL;
	}
	if (!starts && !event->nr &&
	    (!client ||
	     (event->type == KTLB_EVENT_ACCESSES && !event->instructions && !event->burst)))
		return 0;
	client = client ? client : start_client(advisor, event, error);
	if (!client)
		return ktlb_error_code(error);

	switch (event->type) {
	case KTLB_EVENT_ACCESSES:
		follow_facts(advisor, client);
		return count_accesses(advisor, client, event, error);
	case KTLB_EVENT_MAPPING:
		return slots_set_mapping(&advisor->slots, &client->owner, event, error);
	case KTLB_EVENT_VMAS:
		return set_vmas(advisor, &client->owner, event) ? ktlb_no_memory(error) : 0;
	case KTLB_EVENT_THREAD_EXIT:
		if (event->tid)
			count_end(client, event->tid);
		return 0;
	default:
		return 0;
	}
}

static int fail_finished(struct ktlb_error *error)
{
	return ktlb_fail(error, EINVAL, "the advisor has finished: make a new one");
}

int ktlb_advisor_add(struct ktlb_advisor *advisor, const struct ktlb_stream_event *given,
		     struct ktlb_error *error)
{
	struct ktlb_stream_event event;

	if (advisor->finished)
		return fail_finished(error);
	return ktlb_copy_sized(&event, sizeof(event), given, error) ?:
		       add_event(advisor, &event, error);
}

const struct ktlb_advice *ktlb_advisor_finish(struct ktlb_advisor *advisor, uint64_t budget_bytes,
					      struct ktlb_error *error)
{
	struct ktlb_advice *out = &advisor->out;

	if (advisor->finished && fail_finished(error))
		return NULL;
	advisor->finished = true;
	for (size_t i = 0; i < advisor->nr_clients; i++) {
		struct owner *owner = &advisor->clients[i]->owner;

		slots_place(&advisor->slots, owner);
		if (owner->pidfd >= 0)
			facts_of_process(&advisor->slots, owner);
	}
	out->paging = advisor->slots.paging;
	out->thinned = advisor->log.halvings;
	out->mpki = out->instructions && !out->nr_samples ?
			    1000.0 * (double)out->misses / (double)out->instructions :
			    NAN;
	out->mpki_error = 1000 * spread_error(&advisor->bursts);
	out->relative_applied = NAN;
	if (slots_link_sharers(&advisor->slots) || rank_slots(advisor) ||
	    curve_choose(advisor, budget_bytes) || regions_make(advisor)) {
		ktlb_no_memory(error);
		return NULL;
	}
	return out;
}

void ktlb_advisor_free(struct ktlb_advisor *advisor)
{
	if (!advisor)
		return;
	for (size_t i = 0; i < advisor->nr_clients; i++) {
		if (!advisor->clients[i]->owner.gone)
			end_client(advisor, advisor->clients[i]);
		free(advisor->clients[i]->owner.slots);
		free(advisor->clients[i]);
	}
	free(advisor->clients);
	slots_destroy(&advisor->slots);
	log_destroy(&advisor->log);
	free(advisor->candidates);
	free(advisor->orders);
	free(advisor->left);
	free(advisor->regions);
	free(advisor->listed);
	free(advisor);
}
