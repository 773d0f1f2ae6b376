// SPDX-License-Identifier: GPL-2.0
/*
 * The page-table walker.
 *
 * The mmap read lock keeps VMAs stable but not page tables: collapse, MADV_DONTNEED and hugetlb
 * unsharing free them under it. So the walk follows fast GUP. Interrupts are off for one table
 * at a time, which holds off the IPI or grace period that precedes a table's release, and each
 * upper entry is read once.
 */
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/sched/signal.h>

#include "compat.h"
#include "walk.h"

#define POLL_MIN_US 50

/* ptep_get() would gather the flags of a whole contiguous block on arm64, and needs a lock to. */
static __always_inline pte_t read_pte(const pte_t *ptep)
{
	return READ_ONCE(*ptep);
}

static u8 order_of(unsigned long leaf_bytes)
{
	return ilog2(leaf_bytes) - PAGE_SHIFT;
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

/*
 * Each walk_*() starts at @vpn, stops at or before @end, and returns where it stopped. The buffer
 * has room for at least one extent.
 */

/* Takes the leaf that an entry of 2^@shift bytes is, or on arm64 is part of. */
static u64 walk_leaf(struct ktlb_walk *walk, pteval_t value, unsigned int shift,
		     struct ktlb_extent e, u64 end)
{
	end = entry_end(e.vpn, end, e.leaf + PAGE_SHIFT);
	e.pfn += e.vpn - ktlb_floor(e.vpn, shift - PAGE_SHIFT);
	e.pages = end - e.vpn;
	walk->met_inaccessible |= !ktlb_entry_accessible(value);
	ktlb_extent_append(walk->out, &walk->nr, &e);
	return end;
}

#define STRIDE 8

/* Whether STRIDE entries all go on from @last: one branch for a cache line of a long run. */
static __always_inline bool stride_continues(pte_t *ptep, pteval_t last, long step)
{
	pteval_t differ = 0;

#pragma GCC unroll 8
	for (int i = 0; i < STRIDE; i++)
		differ |= pte_val(read_pte(ptep + i)) ^ (last += step);
	return !(differ & KTLB_PTE_RUN_MASK);
}

/* The end of the run that the entry before @ptep starts. @last has that entry's frame. */
static __always_inline pte_t *run_end(pte_t *ptep, pte_t *stop, pteval_t last)
{
	long step = ktlb_pte_step(last);

	while (ptep < stop && !((pte_val(read_pte(ptep)) ^ (last += step)) & KTLB_PTE_RUN_MASK)) {
		for (ptep++; stop - ptep >= STRIDE && stride_continues(ptep, last, step);
		     ptep += STRIDE)
			last += STRIDE * step;
	}
	return ptep;
}

/*
 * Copies out accessible pages for as long as each is a run of its own, and returns how many. This
 * is most of the work on fragmented memory. It leaves the last of the @nr entries alone.
 */
static noinline size_t copy_singles(struct ktlb_extent *out, pte_t *ptep, size_t nr, u64 vpn,
				    u8 perms)
{
	const pteval_t run_mask = KTLB_PTE_RUN_MASK;
	const struct ktlb_extent single = { .pages = 1, .perms = perms };
	pteval_t value = pte_val(read_pte(ptep));
	size_t i;

	for (i = 0; i + 1 < nr && ktlb_entry_accessible(value); i++) {
		pteval_t next = pte_val(read_pte(ptep + i + 1));

		if (!((next ^ (value + PAGE_SIZE)) & run_mask))
			break;
		out[i] = single;
		out[i].vpn = vpn + i;
		out[i].pfn = ktlb_accessible_pfn(value, run_mask);
		value = next;
	}
	return i;
}

static u64 walk_ptes(struct ktlb_walk *walk, pmd_t pmd, u64 vpn, u64 end, u8 perms)
{
	pte_t *ptep = pte_offset_kernel(&pmd, vpn << PAGE_SHIFT), *stop = ptep + (end - vpn);

	while (ptep < stop) {
		pte_t *first = ptep, pte = read_pte(ptep++);

		if (pte_present(pte)) {
			struct ktlb_extent e = { vpn, pte_pfn(pte), 0, perms,
						 order_of(pte_leaf_size(pte)) };

			if (walk->nr == walk->room)
				break;
			ptep = run_end(ptep, stop, pte_val(pte));
			e.pages = ptep - first;
			ktlb_extent_append(walk->out, &walk->nr, &e);
			walk->met_inaccessible |= !ktlb_entry_accessible(pte_val(pte));
			if (e.pages == 1 && ptep < stop && ktlb_entry_accessible(pte_val(pte))) {
				size_t nr = ktlb_min(stop - ptep, walk->room - walk->nr + 1);

				nr = copy_singles(walk->out + walk->nr, ptep, nr, vpn + 1, perms);
				walk->nr += nr;
				ptep += nr;
			}
		} else if (!pte_none(pte) && ktlb_pte_is_migration(pte)) {
			note_migration(walk, vpn, vpn + 1);
		}
		vpn += ptep - first;
	}
	return vpn;
}

/*
 * Each level gets both the entry above and that entry's address. A level that arm64 has folded at
 * run time is found from the address, and all others from the value that was read.
 */

static u64 walk_pmds(struct ktlb_walk *walk, pud_t *pudp, pud_t pud, u64 vpn, u64 end, u8 perms)
{
	while (vpn < end && walk->nr < walk->room) {
		pmd_t pmd = READ_ONCE(*pmd_offset_lockless(pudp, pud, vpn << PAGE_SHIFT));
		u64 next = entry_end(vpn, end, PMD_SHIFT);

		if (pmd_present(pmd) && !pmd_leaf(pmd))
			return walk_ptes(walk, pmd, vpn, next, perms);
		if (pmd_present(pmd)) {
			struct ktlb_extent e = { vpn, pmd_pfn(pmd), 0, perms,
						 order_of(pmd_leaf_size(pmd)) };

			next = walk_leaf(walk, pmd_val(pmd), PMD_SHIFT, e, end);
		} else if (!pmd_none(pmd) && ktlb_pte_is_migration(__pte(pmd_val(pmd)))) {
			note_migration(walk, vpn, next);
		}
		vpn = next;
	}
	return vpn;
}

static u64 walk_puds(struct ktlb_walk *walk, p4d_t *p4dp, p4d_t p4d, u64 vpn, u64 end, u8 perms)
{
	for (pud_t *pudp = pud_offset_lockless(p4dp, p4d, vpn << PAGE_SHIFT); vpn < end; pudp++) {
		u64 next = entry_end(vpn, end, PUD_SHIFT);
		pud_t pud = READ_ONCE(*pudp);

		if (ktlb_pud_maps_page(pud)) {
			struct ktlb_extent e = { vpn, pud_pfn(pud), 0, perms, order_of(PUD_SIZE) };

			return walk_leaf(walk, pud_val(pud), PUD_SHIFT, e, end);
		}
		if (pud_present(pud))
			return walk_pmds(walk, pudp, pud, vpn, next, perms);
		if (!pud_none(pud) && ktlb_pte_is_migration(__pte(pud_val(pud))))
			note_migration(walk, vpn, next);
		vpn = next;
	}
	return vpn;
}

static u64 walk_one_table(struct ktlb_walk *walk, struct mm_struct *mm, u64 vpn, u64 end, u8 perms)
{
	pgd_t *pgdp = pgd_offset(mm, vpn << PAGE_SHIFT), pgd = READ_ONCE(*pgdp);
	p4d_t *p4dp, p4d;

	lockdep_assert_irqs_disabled();
	if (pgd_none(pgd))
		return entry_end(vpn, end, PGDIR_SHIFT);
	p4dp = p4d_offset_lockless(pgdp, pgd, vpn << PAGE_SHIFT);
	p4d = READ_ONCE(*p4dp);
	end = entry_end(vpn, end, P4D_SHIFT);
	return p4d_present(p4d) ? walk_puds(walk, p4dp, p4d, vpn, end, perms) : end;
}

/* The first VMA that ends after @vpn. With large pages, KTLB_VPN_END is past any address. */
static struct vm_area_struct *vma_from(struct mm_struct *mm, u64 vpn)
{
	return vpn > ULONG_MAX >> PAGE_SHIFT ? NULL : find_vma(mm, vpn << PAGE_SHIFT);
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
			struct vm_area_struct *vma = vma_from(mm, todo->start);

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

static void sleep_killable(unsigned int us)
{
	ktime_t time = (u64)us * NSEC_PER_USEC;

	set_current_state(TASK_KILLABLE);
	schedule_hrtimeout_range(&time, time / 4, HRTIMER_MODE_REL);
}

/* Takes the mmap read lock. A task in the queue of an rwsem leaves it only for a fatal signal. */
static int lock_mm(struct mm_struct *mm, struct ktlb_walk *walk)
{
	int err;

	for (unsigned int us = POLL_MIN_US; !fatal_signal_pending(current); us *= 2) {
		if (mmap_read_trylock(mm))
			return 0;
		if (!walk->poll_us)
			break;
		us = ktlb_min(us, walk->poll_us);
		walk->poll_us -= us;
		sleep_killable(us);
	}
	if (!walk->may_queue)
		return -EBUSY;
	/* An unload would wait for a sysfs caller, and could not be killed. Have it refused. */
	if (!try_module_get(THIS_MODULE))
		return -ENODEV;
	err = fatal_signal_pending(current) ? -EINTR : mmap_read_lock_killable(mm);
	module_put(THIS_MODULE);
	return err;
}

/**
 * ktlb_walk() - collect extents until the range is done or the buffer is full
 * @mm: an address space on which the caller holds an mm_users reference, and no lock
 * @walk: the range, which must end by KTLB_VPN_END, and the buffer
 *
 * It also returns early, with what it has, if the mmap lock is busy and it may not queue.
 *
 * Return: 0, -EINTR on a fatal signal, -EBUSY if it could not start without queueing, or -ENODEV if
 * the module is being unloaded.
 */
int ktlb_walk(struct mm_struct *mm, struct ktlb_walk *walk)
{
	u64 start = walk->todo.start;

	walk->nr = 0;
	walk->met_inaccessible = false;
	walk->migrating.start = walk->migrating.end = 0;

	while (walk->todo.start < walk->todo.end && walk->nr < walk->room) {
		int err = lock_mm(mm, walk);

		if (err)
			return err == -EBUSY && walk->todo.start > start ? 0 : err;
		/* Preempted with the lock held, we would keep the process waiting for our CPU. */
		preempt_disable();
		walk_locked(mm, walk);
		mmap_read_unlock(mm);
		preempt_enable();
		cond_resched();
	}
	return 0;
}
