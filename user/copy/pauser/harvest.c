// SPDX-License-Identifier: GPL-2.0
#include "copy/pauser/harvest.h"

/* No pause is long enough for more. */
#define MAX_COUNT (1ULL << 31)
#define MIN_LENGTH 1000

static struct mark read_mark(const struct mark *mark)
{
	return (struct mark){ READ_ONCE(mark->nr_logged), READ_ONCE(mark->instructions),
			      READ_ONCE(mark->accesses) };
}

/* One rep instruction can make a whole burst, so the accesses count too. */
static u64 length_at(struct mark mark)
{
	return mark.instructions + mark.nr_logged;
}

static bool is_within(struct mark mark, struct mark end)
{
	return mark.nr_logged <= end.nr_logged && mark.instructions <= end.instructions &&
	       mark.accesses <= end.accesses;
}

bool harvest(const struct channel *channel, struct burst_reply *reply, u64 *pages, u64 *ips)
{
	const struct mark limit = { MAX_LOGGED, MAX_COUNT, MAX_COUNT };
	size_t nr_marks = READ_ONCE(channel->nr_marks);
	struct mark end, warm = { 0 };

	if (!nr_marks || nr_marks > MAX_MARKS)
		return false;
	end = read_mark(&channel->marks[nr_marks - 1]);
	/* The first half only warms the TLBs. */
	for (size_t i = 0; i < nr_marks && 2 * length_at(warm) < length_at(end); i++)
		warm = read_mark(&channel->marks[i]);
	if (!is_within(end, limit) || !is_within(warm, end) || length_at(end) < MIN_LENGTH ||
	    length_at(warm) == length_at(end))
		return false;
	for (size_t i = 0; i < end.nr_logged; i++) {
		pages[i] = READ_ONCE(channel->log[i].address) / PAGE_BYTES;
		ips[i] = READ_ONCE(channel->log[i].ip);
		if (pages[i] >= KTLB_VPN_END || ips[i] / PAGE_BYTES >= KTLB_VPN_END)
			return false;
	}
	reply->nr = end.nr_logged;
	reply->nr_warming = warm.nr_logged;
	reply->instructions = end.instructions - warm.instructions;
	reply->accesses = end.accesses - warm.accesses;
	return true;
}
