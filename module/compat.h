/* SPDX-License-Identifier: GPL-2.0 */
/* What differs between kernels and architectures. Features are probed, never versions. */
#ifndef KTLB_COMPAT_H
#define KTLB_COMPAT_H

#include <linux/mm.h>
#include <linux/pgtable.h>
#include <linux/swap.h>
#include <linux/swapops.h>
#include <linux/sysfs.h>

#ifndef CONFIG_X86_64
#error "ktlb.ko walks x86-64 page tables only; use --source pagemap on this machine"
#endif

/* Whether an entry that is neither empty nor present stands for a page that is being migrated. */
#if __has_include(<linux/leafops.h>)
#include <linux/leafops.h>
#define ktlb_pte_is_migration(pte) softleaf_is_migration(softleaf_from_pte(pte))
#else
#define ktlb_pte_is_migration(pte) is_migration_entry(pte_to_swp_entry(pte))
#endif

/* Grows with every TLB flush of @mm, deferred ones included. */
static inline u64 ktlb_tlb_generation(struct mm_struct *mm)
{
	return atomic64_read(&mm->context.tlb_gen);
}

#ifdef CONFIG_PER_VMA_LOCK
/* Grows whenever the mmap write lock is released. It is an int, or a seqcount_t that holds one. */
static inline unsigned int ktlb_mmap_write_count(struct mm_struct *mm)
{
	return READ_ONCE(*(unsigned int *)&mm->mm_lock_seq);
}
#endif

/* A PTE maps the frame after another's if these bits of theirs differ by ktlb_pte_step(). */
#define KTLB_PTE_RUN_MASK (PTE_PFN_MASK | _PAGE_PRESENT | _PAGE_PROTNONE)

/* Whether the MMU can use an entry. pte_present() also holds for PROT_NONE and NUMA hints. */
static inline bool ktlb_entry_accessible(pteval_t value)
{
	return value & _PAGE_PRESENT;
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

/*
 * A binary attribute's read callback takes a const attribute on newer kernels.
 * Defines @name##_attr, readable by root, from @fn(file, kobj, buf, offset, count).
 */
/* clang-format off */
#define KTLB_BIN_ATTR(_name, fn)								\
	static ssize_t __maybe_unused _name##_read(struct file *f, struct kobject *k,		\
		struct bin_attribute *a, char *buf, loff_t off, size_t n)			\
	{											\
		return fn(f, k, buf, off, n);							\
	}											\
	static ssize_t __maybe_unused _name##_read_const(struct file *f, struct kobject *k,	\
		const struct bin_attribute *a, char *buf, loff_t off, size_t n)			\
	{											\
		return fn(f, k, buf, off, n);							\
	}											\
	static struct bin_attribute _name##_attr = {						\
		.attr = { .name = #_name, .mode = 0400 },					\
		.read = __builtin_choose_expr(__same_type(*_name##_attr.read, _name##_read),	\
					      _name##_read, _name##_read_const),		\
	}
/* clang-format on */

#endif
