// SPDX-License-Identifier: GPL-2.0
/*
 * The page-table walker.
 *
 * The mmap read lock keeps VMAs stable but not page tables: collapse, MADV_DONTNEED and hugetlb
 * unsharing free them under it. So the walk follows fast GUP. Interrupts are off for one table
 * at a time, which holds off the IPI or grace period that precedes a table's release, and each
 * upper entry is read once.
 */
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/swap.h>
#include <linux/swapops.h>

#include "compat.h"
#include "walk.h"

/* Returns false if the buffer is full. */
static __always_inline bool emit(struct ktlb_walk *walk, u64 vpn, u64 pfn, u32 pages, u8 perms,
				 u8 leaf)
{
	struct ktlb_extent e = { vpn, pfn, pages, perms, leaf };

	if (walk->nr == walk->room)
		return false;
	ktlb_extent_append(walk->out, &walk->nr, &e);
	return true;
}

static void note_migration(struct ktlb_walk *walk, u64 start, u64 end)
{
	if (walk->migrating.start == walk->migrating.end)
		walk->migrating.start = start;
	walk->migrating.end = end;
}

/* The end of the entry of 2^@shift bytes that holds @vpn, or @end if that is sooner. */
static u64 entry_end(u64 vpn, u64 end, unsigned int shift)
{
	return ktlb_min(ktlb_ceil(vpn + 1, shift - PAGE_SHIFT), end);
}

/* Each walk_*() starts at @vpn, stops at or before @end, and returns where it stopped. */

static u64 walk_leaf(struct ktlb_walk *walk, u64 pfn, u8 leaf, u64 vpn, u64 end, u8 perms)
{
	pfn += vpn - ktlb_floor(vpn, leaf);
	return emit(walk, vpn, pfn, end - vpn, perms, leaf) ? end : vpn;
}

#define STRIDE 8

/* Whether STRIDE entries all go on from @last: one branch for a cache line of a long run. */
static __always_inline bool stride_continues(pte_t *ptep, pteval_t last, long step)
{
	pteval_t differ = 0;

#pragma GCC unroll 8
	for (int i = 0; i < STRIDE; i++)
		differ |= pte_val(ptep_get(ptep + i)) ^ (last += step);
	return !(differ & KTLB_PTE_RUN_MASK);
}

/* The end of the run that the entry before @ptep starts. @last has that entry's frame. */
static __always_inline pte_t *run_end(pte_t *ptep, pte_t *stop, pteval_t last)
{
	long step = ktlb_pte_step(last);

	while (ptep < stop && !((pte_val(ptep_get(ptep)) ^ (last += step)) & KTLB_PTE_RUN_MASK)) {
		for (ptep++; stop - ptep >= STRIDE && stride_continues(ptep, last, step);
		     ptep += STRIDE)
			last += STRIDE * step;
	}
	return ptep;
}

static u64 walk_ptes(struct ktlb_walk *walk, pmd_t pmd, u64 vpn, u64 end, u8 perms)
{
	pte_t *ptep = pte_offset_kernel(&pmd, vpn << PAGE_SHIFT), *stop = ptep + (end - vpn);

	while (ptep < stop) {
		pte_t *first = ptep, pte = ptep_get(ptep++);

		if (pte_present(pte)) {
			ptep = run_end(ptep, stop, pte_val(pte));
			if (!emit(walk, vpn, pte_pfn(pte), ptep - first, perms, KTLB_LEAF_4K))
				break;
		} else if (!pte_none(pte) && is_migration_entry(pte_to_swp_entry(pte))) {
			note_migration(walk, vpn, vpn + 1);
		}
		vpn += ptep - first;
	}
	return vpn;
}

static u64 walk_pmds(struct ktlb_walk *walk, pud_t pud, u64 vpn, u64 end, u8 perms)
{
	pmd_t *pmdp = pmd_offset(&pud, vpn << PAGE_SHIFT);

	for (; vpn < end && walk->nr < walk->room; pmdp++) {
		u64 next = entry_end(vpn, end, PMD_SHIFT);
		pmd_t pmd = READ_ONCE(*pmdp);

		if (pmd_present(pmd) && !pmd_leaf(pmd))
			return walk_ptes(walk, pmd, vpn, next, perms);
		if (pmd_present(pmd))
			walk_leaf(walk, pmd_pfn(pmd), KTLB_LEAF_2M, vpn, next, perms);
		else if (!pmd_none(pmd) &&
			 is_migration_entry(pte_to_swp_entry(__pte(pmd_val(pmd)))))
			note_migration(walk, vpn, next);
		vpn = next;
	}
	return vpn;
}

static u64 walk_puds(struct ktlb_walk *walk, p4d_t p4d, u64 vpn, u64 end, u8 perms)
{
	for (pud_t *pudp = pud_offset(&p4d, vpn << PAGE_SHIFT); vpn < end; pudp++) {
		u64 next = entry_end(vpn, end, PUD_SHIFT);
		pud_t pud = READ_ONCE(*pudp);

		if (ktlb_pud_maps_page(pud))
			return walk_leaf(walk, pud_pfn(pud), KTLB_LEAF_1G, vpn, next, perms);
		if (pud_present(pud))
			return walk_pmds(walk, pud, vpn, next, perms);
		if (!pud_none(pud) && is_migration_entry(pte_to_swp_entry(__pte(pud_val(pud)))))
			note_migration(walk, vpn, next);
		vpn = next;
	}
	return vpn;
}

static u64 walk_one_table(struct ktlb_walk *walk, struct mm_struct *mm, u64 vpn, u64 end, u8 perms)
{
	pgd_t pgd = READ_ONCE(*pgd_offset(mm, vpn << PAGE_SHIFT));
	p4d_t p4d;

	lockdep_assert_irqs_disabled();
	if (pgd_none(pgd))
		return entry_end(vpn, end, PGDIR_SHIFT);
	p4d = READ_ONCE(*p4d_offset(&pgd, vpn << PAGE_SHIFT));
	end = entry_end(vpn, end, P4D_SHIFT);
	return p4d_present(p4d) ? walk_puds(walk, p4d, vpn, end, perms) : end;
}

static bool should_pause(struct mm_struct *mm, const struct ktlb_walk *walk)
{
	return walk->nr == walk->room || mmap_lock_is_contended(mm) || need_resched() ||
	       fatal_signal_pending(current);
}

static u8 vma_perms(const struct vm_area_struct *vma)
{
	return (vma->vm_flags & VM_READ ? KTLB_PERM_R : 0) |
	       (vma->vm_flags & VM_WRITE ? KTLB_PERM_W : 0) |
	       (vma->vm_flags & VM_EXEC ? KTLB_PERM_X : 0);
}

/* Always makes some progress, so a stream of writers cannot starve it. */
static void walk_locked(struct mm_struct *mm, struct ktlb_walk *walk)
{
	struct ktlb_range *todo = &walk->todo;
	u64 vma_end = 0;
	u8 perms = 0;

	mmap_assert_locked(mm);
	do {
		if (todo->start >= vma_end) {
			struct vm_area_struct *vma = find_vma(mm, todo->start << PAGE_SHIFT);

			if (!vma || vma->vm_start >> PAGE_SHIFT >= todo->end) {
				todo->start = todo->end;
				return;
			}
			perms = vma_perms(vma);
			vma_end = ktlb_min(vma->vm_end >> PAGE_SHIFT, todo->end);
			todo->start = ktlb_max(todo->start, vma->vm_start >> PAGE_SHIFT);
			if (vma->vm_flags & VM_PFNMAP) {
				todo->start = vma_end;
				continue;
			}
		}
		local_irq_disable();
		todo->start = walk_one_table(walk, mm, todo->start, vma_end, perms);
		local_irq_enable();
	} while (todo->start < todo->end && !should_pause(mm, walk));
}

/**
 * ktlb_walk() - collect extents until the range is done or the buffer is full
 * @mm: an address space on which the caller holds an mm_users reference, and no lock
 * @walk: the range, which must end by KTLB_VPN_END, and the buffer
 *
 * Return: 0, or -EINTR on a fatal signal.
 */
int ktlb_walk(struct mm_struct *mm, struct ktlb_walk *walk)
{
	walk->nr = 0;
	walk->migrating.start = walk->migrating.end = 0;

	while (walk->todo.start < walk->todo.end && walk->nr < walk->room) {
		if (fatal_signal_pending(current) || mmap_read_lock_killable(mm))
			return -EINTR;
		walk_locked(mm, walk);
		mmap_read_unlock(mm);
		cond_resched();
	}
	return 0;
}
