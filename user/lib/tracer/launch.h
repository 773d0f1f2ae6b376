/* SPDX-License-Identifier: GPL-2.0 */
/* Starting a command under the Valgrind tool. */
#ifndef KTLB_TRACER_LAUNCH_H
#define KTLB_TRACER_LAUNCH_H

#include "util/util.h"

/* @ring_fd is the memory to share with the tool. Returns the child's PID or a negative errno. */
pid_t launch_traced(char *const argv[], const struct ktlb_command_options *options, int ring_fd,
		    struct ktlb_error *error);

#endif
