/* SPDX-License-Identifier: GPL-2.0 */
/* A live process, and the two sources that can read its page tables. */
#ifndef KTLB_PROCESS_H
#define KTLB_PROCESS_H

#include "mapping/mapping.h"

struct source {
	const char *name;
	int (*open)(struct ktlb_process *process, struct ktlb_error *error);
	/*
	 * Appends the extents of sorted ranges that start and end on region boundaries.
	 * Gives -ESRCH, with no message, if the address space went away.
	 */
	int (*read)(struct ktlb_process *process, const struct ktlb_range *ranges, size_t nr,
		    struct ktlb_mapping *mapping, struct ktlb_error *error);
};

struct ktlb_process {
	struct ktlb_process_info info;
	const struct source *source;
	int dir;	   /* /proc/PID; it stays with this process even if the PID is reused */
	int thread_dir;	   /* that of a thread which has the address space */
	pid_t thread;	   /* and its ID */
	int device;	   /* the module's, attached to the address space */
	bool exact_leaves; /* a read gives each leaf its own size, and not the model's */
};

extern const struct source module_source, pagemap_source;

/* Returns 0 if it still runs. Updates the name and thread_dir. */
int process_check(struct ktlb_process *process, struct ktlb_error *error);
/* Replaces the content of @mapping; otherwise as source->read(), but it follows an exec. */
int process_read_ranges(struct ktlb_process *process, const struct ktlb_range *ranges, size_t nr,
			struct ktlb_mapping *mapping, struct ktlb_error *error);
/* Explains errno, from a file of /proc/PID. */
int process_file_error(const struct ktlb_process *process, const char *file,
		       struct ktlb_error *error);
/* Fails unless the caller may see frame numbers, which it tries on its own pagemap. */
int pagemap_check_privilege(struct ktlb_error *error);

/* vmas.c. Returns 0 or a negative errno. */
int vmas_read(int proc_dir, struct ktlb_vmas *vmas);
const struct ktlb_vma *vmas_find(const struct ktlb_vmas *vmas, u64 vpn);
/* The index of the first VMA that ends after @vpn. */
size_t vmas_search(const struct ktlb_vmas *vmas, u64 vpn);

/* module.c */
bool module_is_loaded(void);
/* Returns a descriptor of /dev/ktlb, attached with KTLB_ATTACH_* @flags. */
int module_attach(pid_t pid, unsigned int flags, struct ktlb_error *error);
/* Appends what KTLB_IOC_WALK or KTLB_IOC_EXTENTS gives for @range. Returns 0 or -errno. */
int module_read_extents(int device, unsigned long request, struct ktlb_range range,
			bool exact_leaves, struct ktlb_mapping *mapping);
/* Explains @code, an errno from the module. */
int module_error(pid_t pid, int code, struct ktlb_error *error);

#endif
