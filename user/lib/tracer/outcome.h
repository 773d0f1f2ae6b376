/* SPDX-License-Identifier: GPL-2.0 */
/* What the user is told of a run: what was left out of its figures, or why there are none. */
#ifndef KTLB_TRACER_OUTCOME_H
#define KTLB_TRACER_OUTCOME_H

#include "tracer/member.h"

/* Processes that met the same fate. */
struct fate {
	unsigned int nr;
	char first[NAME_BYTES];
};

/* Zeroed, it is that of a run in which nothing has happened. */
struct outcome {
	u64 forks, children; /* made, and followed */
	struct fate killed, outliving, native, coped;
	struct trouble coped_with;
	bool command_greeted;
	enum ending command_ending;
	bool reached_limit, had_huge_page;
	u64 unskipped; /* instructions that --skip had still to skip at the end */
};

/* Adds what @member's program did, now that it has ended or is left. */
void outcome_add_program(struct outcome *outcome, const struct member *member);
void fate_add(struct fate *fate, const char *name);
/* Explains that Valgrind cannot run the program @name. Returns a negative errno. */
int outcome_refuse(const char *name, struct trouble trouble, struct ktlb_error *error);
/* Fills in the notice and incomplete, or fails if the run gave no figures to trust. */
int outcome_report(const struct outcome *outcome, const struct ktlb_command_options *options,
		   bool interrupted, struct ktlb_stream_info *info, struct ktlb_error *error);

#endif
