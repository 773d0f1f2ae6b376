/* SPDX-License-Identifier: GPL-2.0 */
/* The library's side of the pauser: starting it, and asking it for bursts. */
#ifndef KTLB_BURST_PAUSER_H
#define KTLB_BURST_PAUSER_H

#include "sample/burst/protocol.h"

/* Zeroed, it is not running. */
struct pauser {
	int pidfd, socket;
	bool runs;
};

/* A burst's arrays. Zeroed, it is empty. */
struct burst_data {
	uint64_t *pages, *ips;
	size_t pages_capacity, ips_capacity;
};

int pauser_start(struct pauser *pauser, struct ktlb_error *error);
void pauser_stop(struct pauser *pauser);
/*
 * @dir is that of the request's process in /proc. Returns 0, -ENOMEM, or -EPIPE if the pauser has
 * died or hangs. After a failure it is not running.
 */
int pauser_ask(struct pauser *pauser, const struct burst_request *request, int dir,
	       struct burst_reply *reply, struct burst_data *data);

/* Explains an outcome that may last, of a request about process @pid. Gives 0 for any other. */
int pauser_explain(const struct burst_reply *reply, pid_t pid, struct ktlb_error *error);

#endif
