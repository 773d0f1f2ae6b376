// SPDX-License-Identifier: GPL-2.0
#include "top/hotspots.h"

/* Of a tracer's event, which has thousands of pages, the heat takes about this many. */
#define PAGES_AN_EVENT 256

static void count_sample(struct hotspots *hotspots, u64 ip, bool missed)
{
	const char *name = ktlb_symbols_name(hotspots->symbols, ip);
	json_t *function;

	if (!hotspots->functions)
		hotspots->functions = json_object();
	function = json_object_get(hotspots->functions, name);
	if (!function) {
		function = json_object();
		set_text(function, "name", name);
		json_object_set_new_nocheck(hotspots->functions, name, function);
	}
	set_count(function, "samples", get_count(function, "samples") + 1);
	set_count(function, "misses", get_count(function, "misses") + missed);
}

int hotspots_feed(struct hotspots *hotspots, struct ktlb_replay *replay,
		  const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	if (event->type != KTLB_EVENT_ACCESSES)
		return ktlb_replay_add(replay, event, error);
	for (size_t i = 0; i < event->nr; i += event->nr / PAGES_AN_EVENT | 1)
		hotspots->recent[hotspots->seen++ % RECENT_PAGES] = event->pages[i];
	if (!event->ips || !hotspots->symbols)
		return ktlb_replay_add(replay, event, error);

	for (size_t i = 0; i < event->nr; i++) {
		struct ktlb_stream_event one = { .size = sizeof(one),
						 .pid = event->pid,
						 .type = KTLB_EVENT_ACCESSES,
						 .nr = 1,
						 .pages = &event->pages[i],
						 .ips = &event->ips[i],
						 .timed = event->timed };
		u64 misses = ktlb_replay_sample_misses(replay);

		if (ktlb_replay_add(replay, &one, error))
			return ktlb_error_code(error);
		count_sample(hotspots, event->ips[i], ktlb_replay_sample_misses(replay) != misses);
	}
	return 0;
}

void hotspots_destroy(struct hotspots *hotspots)
{
	ktlb_symbols_close(hotspots->symbols);
	json_decref(hotspots->functions);
}

static void insert_ranked(json_t *ranked, json_t *item, const char *key, size_t most)
{
	size_t place = json_array_size(ranked);

	while (place && get_count(json_array_get(ranked, place - 1), key) < get_count(item, key))
		place--;
	if (place < most)
		json_array_insert_new(ranked, place, json_deep_copy(item));
	json_array_remove(ranked, most);
}

json_t *rank_by(json_t *items, const char *key, size_t most)
{
	json_t *ranked = json_array(), *item;
	const char *name;
	size_t i;

	json_array_foreach(items, i, item)
		insert_ranked(ranked, item, key, most);
	json_object_foreach(items, name, item)
		insert_ranked(ranked, item, key, most);
	json_decref(items);
	return ranked;
}
