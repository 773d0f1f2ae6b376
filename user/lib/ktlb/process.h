/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the mapping of a live process. */
#ifndef KTLB_API_PROCESS_H
#define KTLB_API_PROCESS_H

enum ktlb_source {
	KTLB_SOURCE_AUTO,
	KTLB_SOURCE_MODULE,
	KTLB_SOURCE_PAGEMAP
};

#define KTLB_WHOLE_SPACE ((struct ktlb_range){ 0, KTLB_VPN_END })

struct ktlb_process;

struct ktlb_process_info {
	pid_t pid;
	char name[64];
	const char *source; /* "module" or "pagemap" */
	bool leaf_guessed;  /* pagemap could not tell how some huge page is mapped */
};

struct ktlb_vma {
	struct ktlb_range range;
	unsigned int perms;
	uint64_t offset, device, inode;
	const char *name;
};

/* Zeroed, it is empty. */
struct ktlb_vmas {
	struct ktlb_vma *at;
	size_t nr, capacity;
	char *text;
};

struct ktlb_process *ktlb_process_open(pid_t pid, enum ktlb_source source,
				       struct ktlb_error *error);
const struct ktlb_process_info *ktlb_process_info(const struct ktlb_process *process);
/* Appends the extents in @range. Follows an exec; gives -ESRCH once the process has exited. */
int ktlb_process_read(struct ktlb_process *process, struct ktlb_range range,
		      struct ktlb_mapping *mapping, struct ktlb_error *error);
/*
 * Replaces the content of @mapping with the whole mapping, in which arm64's contiguous leaves keep
 * their own sizes. Only the module sees those outside hugetlb. This is for showing, not for models.
 */
int ktlb_process_read_leaves(struct ktlb_process *process, struct ktlb_mapping *mapping,
			     struct ktlb_error *error);
/* Reads the whole mapping and surveys it. */
struct ktlb_survey *ktlb_process_survey(struct ktlb_process *process, struct ktlb_error *error);
int ktlb_process_vmas(struct ktlb_process *process, struct ktlb_vmas *vmas,
		      struct ktlb_error *error);
void ktlb_process_close(struct ktlb_process *process);
void ktlb_vmas_free(struct ktlb_vmas *vmas);

#endif
