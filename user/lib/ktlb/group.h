/* SPDX-License-Identifier: GPL-2.0 */
/* A group is a set of live processes whose members come and go. */
#ifndef KTLB_API_GROUP_H
#define KTLB_API_GROUP_H

/* A group that would have more members than this at one time fails with -E2BIG. */
#define KTLB_GROUP_MAX 4096

struct ktlb_group;

/*
 * The group is the union of all that is named. A thread's ID stands for its process. Trees and
 * cgroups leave out kernel threads and the calling process.
 */
struct ktlb_group_options {
	size_t size;
	const pid_t *pids;
	size_t nr_pids;
	const pid_t *trees; /* each of these, with its descendants */
	size_t nr_trees;
	const char *cgroup; /* every process in this directory and below it; or NULL */
};

/* Belongs to the group, and keeps its address until the update after the one in which it left. */
struct ktlb_member {
	pid_t pid, parent; /* the parent and the name are those that it had when it joined */
	char name[64];
	bool named; /* in pids or trees, rather than found */
	void *data; /* the caller's, and NULL at first */
};

/* Belongs to the group. A PID that was reused can be in both @left and @joined. */
struct ktlb_group_state {
	struct ktlb_member *const *members; /* by rising PID */
	size_t nr_members;
	struct ktlb_member *const *joined; /* in the last update, oldest first */
	size_t nr_joined;
	struct ktlb_member *const
		*left; /* in the last update: exited, or moved to another cgroup */
	size_t nr_left;
	bool ended; /* it is empty for good; an empty cgroup can fill again until it is removed */
};

/*
 * Finds the first members, which all count as joined. Fails if a named process or cgroup does not
 * exist. A group holds one descriptor for each member.
 */
struct ktlb_group *ktlb_group_open(const struct ktlb_group_options *options,
				   struct ktlb_error *error);
/* Finds who has joined and left. It is cheap enough to call ten times a second. */
int ktlb_group_update(struct ktlb_group *group, struct ktlb_error *error);
const struct ktlb_group_state *ktlb_group_state(const struct ktlb_group *group);
void ktlb_group_close(struct ktlb_group *group);

/* Ask this after attaching to @member by its PID: if it still runs, the PID was not reused. */
bool ktlb_member_alive(const struct ktlb_member *member);
/* As ktlb_process_open(), but it fails with ESRCH rather than open a later owner of the PID. */
struct ktlb_process *ktlb_member_open(const struct ktlb_member *member, enum ktlb_source source,
				      struct ktlb_error *error);

/* A set of physical frames, to count a frame once however many pages map it. */
struct ktlb_frames;

struct ktlb_frames *ktlb_frames_new(struct ktlb_error *error);
/* Adds the frames of @nr extents, which may come in any order. */
int ktlb_frames_add(struct ktlb_frames *frames, const struct ktlb_extent *extents, size_t nr,
		    struct ktlb_error *error);
uint64_t ktlb_frames_count(struct ktlb_frames *frames);
void ktlb_frames_free(struct ktlb_frames *frames);

#endif
