// SPDX-License-Identifier: GPL-2.0
#include "advice/sized_tlb.h"

int sized_tlb_init(struct sized_tlb *tlb, const struct ktlb_config *config, unsigned int huge_order)
{
	*tlb = (struct sized_tlb){ .huge_order = huge_order };
	if (array_init(&tlb->l1_huge, config->l1_huge, !config->portable))
		return -ENOMEM;
	return array_init(&tlb->l2, config->l2, !config->portable);
}

void sized_tlb_clear(struct sized_tlb *tlb)
{
	array_clear(&tlb->l1_huge);
	array_clear(&tlb->l2);
}

void sized_tlb_destroy(struct sized_tlb *tlb)
{
	array_destroy(&tlb->l1_huge);
	array_destroy(&tlb->l2);
}

void sized_tlb_run(struct sized_tlb *tlb, const u64 *vpns, const u8 *orders, size_t nr, u8 *missed)
{
	struct entry entries[TLB_BLOCK] = { 0 };
	u8 l1_hit[TLB_BLOCK + 1] = { 0 }, l2_hit[TLB_BLOCK];
	size_t nr_huge = 0, nr_l2 = 0;
	u16 places[TLB_BLOCK];

	for (size_t i = 0; i < nr; i++) {
		entries[nr_huge] = regular_entry(vpns[i], orders[i]);
		nr_huge += orders[i] == tlb->huge_order;
	}
	array_access(&tlb->l1_huge, entries, nr_huge, l1_hit);
	nr_huge = 0;
	for (size_t i = 0; i < nr; i++) {
		bool huge = orders[i] == tlb->huge_order;

		entries[nr_l2] = regular_entry(vpns[i], orders[i]);
		places[nr_l2] = i;
		nr_l2 += !(huge & l1_hit[nr_huge]);
		nr_huge += huge;
	}
	array_access(&tlb->l2, entries, nr_l2, l2_hit);
	memset(missed, 0, nr);
	for (size_t i = 0; i < nr_l2; i++)
		missed[places[i]] = !l2_hit[i];
}
