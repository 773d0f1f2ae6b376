/* SPDX-License-Identifier: GPL-2.0 */
/* What differs between kernels and architectures. Features are probed, never versions. */
#ifndef KTLB_COMPAT_H
#define KTLB_COMPAT_H

#include <linux/mm.h>
#include <linux/pgtable.h>
#include <linux/swap.h>
#include <linux/swapops.h>
#include <linux/sysfs.h>

#if defined(CONFIG_X86_64)
#include "x86/entries.h"
#elif defined(CONFIG_ARM64)
#include "arm64/entries.h"
#else
#error "ktlb.ko walks the page tables of x86-64 and arm64 only"
#endif

#ifndef __has_include /* as in sparse */
#define __has_include(header) 0
#endif

/* Whether an entry that is neither empty nor present stands for a page that is being migrated. */
#if __has_include(<linux/leafops.h>)
#include <linux/leafops.h>
#define ktlb_pte_is_migration(pte) softleaf_is_migration(softleaf_from_pte(pte))
#else
#define ktlb_pte_is_migration(pte) is_migration_entry(pte_to_swp_entry(pte))
#endif

#ifdef CONFIG_PER_VMA_LOCK
/* Grows whenever the mmap write lock is released. It is an int, or a seqcount_t that holds one. */
static inline unsigned int ktlb_mmap_write_count(struct mm_struct *mm)
{
	return READ_ONCE(*(unsigned int *)&mm->mm_lock_seq);
}
#endif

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
