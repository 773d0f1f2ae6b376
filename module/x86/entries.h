/* SPDX-License-Identifier: GPL-2.0 */
/* What the walker needs to know of x86-64's page-table entries. */
#ifndef KTLB_X86_ENTRIES_H
#define KTLB_X86_ENTRIES_H

#define KTLB_COUNTS_FLUSHES true

/* Grows with every TLB flush of @mm, deferred ones included. */
static inline u64 ktlb_tlb_generation(struct mm_struct *mm)
{
	return atomic64_read(&mm->context.tlb_gen);
}

/* A PTE maps the frame after another's if these bits of theirs differ by ktlb_pte_step(). */
#define KTLB_PTE_RUN_MASK (PTE_PFN_MASK | _PAGE_PRESENT | _PAGE_PROTNONE)

/* Whether the MMU can use an entry. pte_present() also holds for PROT_NONE and NUMA hints. */
static inline bool ktlb_entry_accessible(pteval_t value)
{
	return value & _PAGE_PRESENT;
}

/* The frame of an accessible PTE. A loop passes in KTLB_PTE_RUN_MASK, which is not a constant. */
static inline u64 ktlb_accessible_pfn(pteval_t value, pteval_t run_mask)
{
	return (value & run_mask) >> PAGE_SHIFT;
}

/* PROT_NONE entries, which NUMA balancing makes by the thousand, hold their frames inverted. */
static inline long ktlb_pte_step(pteval_t value)
{
	return ktlb_entry_accessible(value) ? PAGE_SIZE : -PAGE_SIZE;
}

/* pud_present() and, on older kernels, pud_leaf() disown a 1G page that is PROT_NONE. */
static inline bool ktlb_pud_maps_page(pud_t pud)
{
	return (pud_val(pud) & _PAGE_PSE) && (pud_val(pud) & (_PAGE_PRESENT | _PAGE_PROTNONE));
}

#endif
