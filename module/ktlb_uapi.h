/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The ioctls of /dev/ktlb. Documentation/ABI/dev-ktlb specifies them.
 *
 * Addresses are virtual page numbers, in the kernel's base pages, and ranges are half open.
 * Reserved fields must be zero.
 */
#ifndef KTLB_UAPI_H
#define KTLB_UAPI_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define KTLB_ABI_VERSION 1

/* One past the 4 KiB page of the highest 64-bit address. It bounds ranges with any page size. */
#define KTLB_VPN_END (1ULL << 52)

#define KTLB_PERM_R 1
#define KTLB_PERM_W 2
#define KTLB_PERM_X 4

/* log2 of the pages that a page-table leaf maps. These are x86-64's; arm64 has others too. */
#define KTLB_LEAF_4K 0
#define KTLB_LEAF_2M 9
#define KTLB_LEAF_1G 18

/* Present pages, consecutive in VA and PA, with one set of permissions and one leaf size. */
struct ktlb_extent {
	__u64 vpn;
	__u64 pfn;
	__u32 pages;
	__u8 perms;
	__u8 leaf;
	__u16 reserved;
};

struct ktlb_range {
	__u64 start;
	__u64 end;
};

/* A histogram row: @count chunks have exactly @size pages. */
struct ktlb_bin {
	__u64 size;
	__u64 count;
};

struct ktlb_aligned {
	__u64 vpn;
	__u32 k;
	__u32 contiguity;
};

struct ktlb_version_arg {
	__u32 abi;
	__u32 page_shift;
	__u32 theta_milli;
	__u32 psi;
	__u64 reserved[2];
};

/* Keep a shadow of the process for as long as the file is open. */
#define KTLB_ATTACH_TRACK 1
/* The caller reports new pages with KTLB_IOC_DIRTY, so an audit replaces the periodic rescans. */
#define KTLB_ATTACH_HOOKED 2
/* With HOOKED: the caller also reports pages that go or move, so do not look for those. */
#define KTLB_ATTACH_COMPLETE 0x100
/* With HOOKED: the caller wants no audit. */
#define KTLB_ATTACH_NO_AUDIT 0x200

struct ktlb_attach_arg {
	__s32 pid;
	__u32 flags;
	__u64 reserved[3];
};

/*
 * Reads the items whose keys lie in [start, end) into @buffer, which has room for @nr.
 * On return @nr is the number stored and @start is where to go on, or @end when done.
 */
struct ktlb_read_arg {
	__u64 start;
	__u64 end;
	__u64 buffer;
	__u32 nr;
	__u32 reserved0;
	__u64 reserved[2];
};

/* Events were lost: walk the whole address space. */
#define KTLB_DIRTY_ALL 1
#define KTLB_DIRTY_MAX_RANGES 2048

struct ktlb_dirty_arg {
	__u64 ranges;
	__u32 nr;
	__u32 flags;
	__u64 status; /* 0, or where to store a struct ktlb_status once the ranges are applied */
	__u64 reserved[1];
};

struct ktlb_status {
	__u64 generation;
	__u64 mapped_pages;
	__u64 chunks;
	__u64 aligned_entries;
	__u64 full_scans;
	__u64 updates;
	__u64 entries_rewritten;
	__u64 shootdowns;
	__u64 shadow_bytes;
	__u32 k_mask; /* bit k is set for each k in K */
	__u32 reserved0;
	__u64 missed_pages; /* that changed with no report from the hooks */
	__u64 audit_passes;
	__u64 reserved[4];
};

#define KTLB_CHANGES_MAX_RANGES 128

/* Where the shadow has changed since this file last asked. */
struct ktlb_changes_arg {
	__u64 nr;
	struct ktlb_range ranges[KTLB_CHANGES_MAX_RANGES];
};

#define KTLB_IOC_MAGIC 0xbc
/* Its number and layout are the same in every ABI version. */
#define KTLB_IOC_VERSION _IOR(KTLB_IOC_MAGIC, 0, struct ktlb_version_arg)
#define KTLB_IOC_ATTACH _IOW(KTLB_IOC_MAGIC, 1, struct ktlb_attach_arg)
#define KTLB_IOC_WALK _IOWR(KTLB_IOC_MAGIC, 2, struct ktlb_read_arg)
#define KTLB_IOC_DIRTY _IOW(KTLB_IOC_MAGIC, 3, struct ktlb_dirty_arg)
#define KTLB_IOC_STATUS _IOR(KTLB_IOC_MAGIC, 4, struct ktlb_status)
#define KTLB_IOC_EXTENTS _IOWR(KTLB_IOC_MAGIC, 5, struct ktlb_read_arg)
#define KTLB_IOC_HISTOGRAM _IOWR(KTLB_IOC_MAGIC, 6, struct ktlb_read_arg)
#define KTLB_IOC_ALIGNED _IOWR(KTLB_IOC_MAGIC, 7, struct ktlb_read_arg)
#define KTLB_IOC_CHANGES _IOR(KTLB_IOC_MAGIC, 8, struct ktlb_changes_arg)

#endif
