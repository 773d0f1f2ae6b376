// SPDX-License-Identifier: GPL-2.0
#include "advice/log.h"
#include "advice/sized_tlb.h"

/* 16 MiB, which one replay takes about 20 ms to go through. */
#define MAX_LOGGED (1U << 21)
#define MAX_HALVINGS 48

/* By a hash, since every second piece might be those of one process or one phase. */
static bool is_kept(const struct log *log, u64 number)
{
	return !log->halvings || !((number * 0x9e3779b97f4a7c15ULL) >> (64 - log->halvings));
}

static void halve(struct log *log)
{
	size_t kept = 0;

	log->halvings++;
	for (size_t i = 0; i < log->nr_pieces; i++) {
		struct piece piece = log->pieces[i];

		if (is_kept(log, piece.number)) {
			log->pieces[kept++] = piece;
			continue;
		}
		log->nr_logged -= piece.nr;
		free(piece.at);
	}
	log->nr_pieces = kept;
}

static int by_number(const void *a, const void *b)
{
	const struct piece *x = a, *y = b;

	return (x->number > y->number) - (x->number < y->number);
}

int log_add(struct log *log, struct piece fresh, const struct logged *accesses, size_t nr)
{
	struct piece *piece = NULL;

	if (!nr || !is_kept(log, fresh.number))
		return 0;
	if (log->nr_pieces)
		piece = bsearch(&fresh, log->pieces, log->nr_pieces, sizeof(fresh), by_number);
	if (!piece) {
		if (ktlb_reserve(log->pieces, log->capacity, log->nr_pieces + 1))
			return -ENOMEM;
		piece = &log->pieces[log->nr_pieces++];
		*piece = fresh;
	}
	if (ktlb_reserve(piece->at, piece->capacity, piece->nr + nr))
		return -ENOMEM;
	memcpy(piece->at + piece->nr, accesses, nr * sizeof(*accesses));
	piece->nr += nr;
	log->nr_logged += nr;
	if (log->nr_logged > MAX_LOGGED && log->halvings < MAX_HALVINGS)
		halve(log);
	return 0;
}

static int by_tlb(const void *a, const void *b)
{
	const struct piece *x = a, *y = b;

	return x->tlb == y->tlb ? by_number(a, b) : x->tlb > y->tlb ? 1 : -1;
}

void log_destroy(struct log *log)
{
	for (size_t i = 0; i < log->nr_pieces; i++)
		free(log->pieces[i].at);
	free(log->pieces);
}

/* A slot during a replay: small, so that thousands stay in the cache. */
struct tried {
	u64 vpn;
	u64 missed_before, missed;
};

/*
 * After a dropped piece the TLB holds the wrong entries, which makes some hits miss and some misses
 * hit. So in a log with gaps, the only accesses that count are those that missed both in the whole
 * stream and in a replay with no change. @settling is that replay, and unmarks the others.
 */
static struct spread replay_piece(const struct piece *piece, bool has_gaps, bool settling,
				  struct sized_tlb *tlb, const u8 *orders, struct tried *tried)
{
	u64 before = 0, after = 0;

	for (size_t done = 0; done < piece->nr; done += TLB_BLOCK) {
		size_t nr = ktlb_min(piece->nr - done, TLB_BLOCK);
		struct logged *at = piece->at + done;
		u8 sizes[TLB_BLOCK], missed[TLB_BLOCK];
		u64 vpns[TLB_BLOCK];

		for (size_t i = 0; i < nr; i++) {
			vpns[i] = tried[at[i].slot].vpn + at[i].page;
			sizes[i] = ktlb_max(at[i].order, orders[at[i].slot]);
		}
		sized_tlb_run(tlb, vpns, sizes, nr, missed);
		for (size_t i = 0; settling && i < nr; i++)
			at[i].missed &= missed[i];
		for (size_t i = 0; i < nr; i++) {
			u64 did = piece->weight * (at[i].counted & at[i].missed);
			u64 does = missed[i] * (has_gaps ? did : piece->weight * at[i].counted);

			tried[at[i].slot].missed_before += did;
			tried[at[i].slot].missed += does;
			before += did;
			after += does;
		}
	}
	return spread_of_one((double)after, (double)before);
}

static double misses_left(const struct slot *slot, const struct tried *tried, bool made_huge)
{
	if (tried->missed_before == slot_misses(slot))
		return (double)tried->missed;
	if (tried->missed_before)
		return (double)slot_misses(slot) * (double)tried->missed /
		       (double)tried->missed_before;
	return (double)(made_huge ? slot->least_misses : slot_misses(slot));
}

int log_replay(struct log *log, const struct slots *slots, const struct ktlb_config *config,
	       const u8 *orders, double *left, struct spread *spread)
{
	struct tried *tried = calloc(slots->nr + 1, sizeof(*tried));
	unsigned int huge_order = slots->paging->huge_order;
	bool first = !log->replayed;
	struct sized_tlb tlb;
	int err = sized_tlb_init(&tlb, config, huge_order) || !tried ? -ENOMEM : 0;

	if (first && log->nr_pieces)
		qsort(log->pieces, log->nr_pieces, sizeof(*log->pieces), by_tlb);
	log->replayed = true;
	for (size_t i = 0; !err && i < slots->nr; i++)
		tried[i].vpn = slots->at[i]->vpn;
	for (size_t i = 0; !err && i < log->nr_pieces; i++) {
		struct spread one;

		if (i && log->pieces[i].tlb != log->pieces[i - 1].tlb)
			sized_tlb_clear(&tlb);
		one = replay_piece(&log->pieces[i], log->halvings, first && log->halvings, &tlb,
				   orders, tried);
		spread_add(spread, &one);
	}
	for (size_t i = 0; !err && i < slots->nr; i++)
		left[i] = misses_left(slots->at[i], &tried[i], orders[i] == huge_order);
	sized_tlb_destroy(&tlb);
	free(tried);
	return err;
}
