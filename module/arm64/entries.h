/* SPDX-License-Identifier: GPL-2.0 */
/* What the walker needs to know of arm64's page-table entries. x86/entries.h explains each name. */
#ifndef KTLB_ARM64_ENTRIES_H
#define KTLB_ARM64_ENTRIES_H

/* The hardware broadcasts TLB flushes, so the kernel has no need to count them. */
#define KTLB_COUNTS_FLUSHES false

static inline u64 ktlb_tlb_generation(struct mm_struct *mm)
{
	return 0;
}

/* The bit that tells a PROT_NONE entry from a swap entry. */
#ifdef PTE_PRESENT_INVALID
#define KTLB_PTE_PROT_NONE PTE_PRESENT_INVALID
#else
#define KTLB_PTE_PROT_NONE PTE_PROT_NONE
#endif

/* A 52-bit frame has its top bits in bits 12 to 15 with 64K pages, and otherwise in 8 and 9. */
#define KTLB_PTE_RUN_MASK \
	(GENMASK_ULL(49, 12) | GENMASK_ULL(9, 8) | PTE_VALID | KTLB_PTE_PROT_NONE | PTE_CONT)

static inline bool ktlb_entry_accessible(pteval_t value)
{
	return value & PTE_VALID;
}

static inline u64 ktlb_accessible_pfn(pteval_t value, pteval_t run_mask)
{
	return pte_pfn(__pte(value));
}

static inline long ktlb_pte_step(pteval_t value)
{
	return PAGE_SIZE;
}

static inline bool ktlb_pud_maps_page(pud_t pud)
{
	return pud_leaf(pud);
}

#endif
