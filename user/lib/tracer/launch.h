/* SPDX-License-Identifier: GPL-2.0 */
/* Starting a command under the Valgrind tool. */
#ifndef KTLB_TRACER_LAUNCH_H
#define KTLB_TRACER_LAUNCH_H

#include "util/util.h"

/* The command inherits @door, which is above 2. Returns its PID or a negative errno. */
pid_t launch_traced(char *const argv[], const struct ktlb_command_options *options, int door,
		    struct ktlb_error *error);

#endif
