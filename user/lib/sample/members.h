/* SPDX-License-Identifier: GPL-2.0 */
/* The processes of a live stream, each with its watch and its place in the sampler. */
#ifndef KTLB_SAMPLE_MEMBERS_H
#define KTLB_SAMPLE_MEMBERS_H

#include "sample/bursts.h"

struct member {
	struct member *next; /* in the order of joining */
	pid_t pid;
	struct ktlb_member *entry; /* the group's; its data points back here */
	struct ktlb_watch *watch;
	struct sampled *sampled; /* NULL if it is not sampled */
	struct layout layout;
	u64 sent_hash, sent_ms; /* of the last VMAs that the stream gave */
	bool remapped;		/* since the VMAs were read */
	bool ended;
};

struct members {
	struct ktlb_group *group;
	struct ktlb_watcher *watcher;
	struct sampler *sampler; /* may be NULL */
	struct bursts *bursts;	 /* may be NULL; with it, the sampler only finds the busy threads */
	struct ktlb_stream_info
		timer_info; /* and has this for its counts, which are not the stream's */
	struct ktlb_stream *stream;
	struct member *first, **end;
	size_t nr;
	bool told_unwatched, told_unsampled; /* each notice is given once */
};

/*
 * Opens the group and attaches its first members. Fills in the stream's info, and its watch and
 * process. Call members_close() even if it fails.
 */
int members_open(struct members *members, struct ktlb_stream *stream,
		 const struct ktlb_group_options *targets, const struct ktlb_live_options *options,
		 struct ktlb_error *error);
void members_close(struct members *members);

/* Attaches a later member. Succeeds, but leaves entry->data NULL, if it is gone or forbidden. */
int members_add(struct members *members, struct ktlb_member *entry, struct ktlb_error *error);
struct member *members_find(const struct members *members, pid_t pid);
/* Detaches the member that *@link points to, and makes that point to the next one. */
void members_remove(struct members *members, struct member **link);

/* Whether to send member->layout.vmas, which this reads again when that is due. */
bool member_has_new_vmas(const struct members *members, struct member *member);
/* Forgets the member's old program. */
void member_exec(struct members *members, struct member *member);

#endif
