/* SPDX-License-Identifier: GPL-2.0 */
/* The loader and reader of the programs in bpf/. */
#ifndef KTLB_MAPPING_HOOKS_H
#define KTLB_MAPPING_HOOKS_H

#include "core/dirty.h"
#include "util/util.h"

struct hooks;

/* Attaches the best programs that this kernel takes, and names them in @state. */
struct hooks *hooks_open(pid_t pid, unsigned int ring_bytes, struct ktlb_watch_state *state,
			 struct ktlb_error *error);
/*
 * Adds the ranges reported since the last call to @dirty, and those whose change may have been
 * incomplete to @early as well. Returns true if only a full rescan will do.
 */
bool hooks_drain(struct hooks *hooks, struct ktlb_dirty *dirty, struct ktlb_dirty *early,
		 struct ktlb_watch_state *state);
void hooks_close(struct hooks *hooks);

#endif
