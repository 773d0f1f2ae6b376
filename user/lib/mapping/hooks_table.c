// SPDX-License-Identifier: GPL-2.0
/* Which programs of bpf/hooks.bpf.c report each kind of change. */
#include "mapping/hooks.h"

_Static_assert((int)HOOK_NR_CAUSES == (int)KTLB_NR_CAUSES &&
		       (int)HOOK_FAULT == (int)KTLB_CAUSE_FAULT,
	       "the two lists of causes must agree");

#define CAUSE(name) (1U << KTLB_CAUSE_##name)

/* clang-format off */
const struct hook_kind hook_kinds[] = {
	{ "fork", 0, { "on_fork" }, .required = true },
	{ "exec", CAUSE(EXEC), { "on_exec" }, .required = true },
	{ "exit", CAUSE(EXIT), { "on_exit" }, .required = true },
	{ "mmap", CAUSE(MMAP), { "fx_mmap", "tp_syscall" }, .required = true },
	{ "munmap", CAUSE(MUNMAP), { "fx_munmap", "tp_syscall" }, .required = true },
	{ "mremap", CAUSE(MREMAP), { "fx_mremap", "tp_syscall" }, .required = true },
	{ "brk", CAUSE(BRK), { "fx_brk", "tp_syscall" }, .required = true },
	{ "mprotect", CAUSE(MPROTECT), { "fx_mprotect fx_pkey_mprotect", "tp_syscall" },
	  .required = true },
	{ "madvise", CAUSE(MADVISE), { "fx_madvise", "tp_syscall" }, .required = true },
	{ "userfaultfd", CAUSE(OTHER), { "fx_userfault", "tp_syscall" }, NULL, "userfaultfd_ctx" },
	{ "gup", 0, { "fx_gup fx_fixup", "fx_populate fx_fixup kp_gup" } },
	{ "zap", 0, { "fx_zap", "fx_zap_linux6" }, "tp_resident" },
	{ "reclaim", CAUSE(RECLAIM), { "fx_reclaim" }, "tp_resident" },
	{ "swapoff", CAUSE(OTHER), { "fx_swapoff" }, "tp_resident", "swap_extent" },
	{ "migrate", CAUSE(MIGRATE), { "fx_migrate" }, "tp_migrate tp_migrate_huge" },
	{ "collapse", CAUSE(COLLAPSE), { "fx_collapse" }, "tp_collapse", "collapse_control" },
	{ "split", CAUSE(SPLIT), { "fx_split fx_split_count" }, NULL, "collapse_control" },
	{ "flush", 0, { "fx_flush", "kp_flush" } },
	{ "ksm", 0, { "tp_merge tp_merge_zero", "fx_merge" }, NULL, "ksm_rmap_item" },
	{ "hugetlb", 0, { "fx_zap_hugetlb fx_share" }, NULL, "hugetlbfs_sb_info" },
	{ NULL }
};

const struct hook_kind hook_all_faults =
	{ "fault", CAUSE(FAULT), { "fx_fault", "tp_fault tp_fault_kernel", "kp_fault" } };
/* clang-format on */

_Static_assert(ARRAY_SIZE(hook_kinds) <= HOOKS_MAX_KINDS, "every kind can be missing");

const char *ktlb_cause_name(enum ktlb_cause cause)
{
	static const char *const names[KTLB_NR_CAUSES] = {
		"mmap",	   "munmap",   "mremap", "brk",	    "mprotect", "madvise", "fault",
		"migrate", "collapse", "split",	 "reclaim", "other",	"exec",	   "exit",
	};

	return names[cause];
}
