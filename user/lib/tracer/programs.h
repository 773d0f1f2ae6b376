/* SPDX-License-Identifier: GPL-2.0 */
/* Finding the files that a run needs. Each path has room for PATH_MAX bytes. */
#ifndef KTLB_TRACER_PROGRAMS_H
#define KTLB_TRACER_PROGRAMS_H

#include "util/util.h"

/* The remedy for a program that cannot be traced. */
#define SAMPLE_INSTEAD "start it yourself and sample it with 'ktlbtop -p PID'"

/* Looks for @name as a shell would, and checks that Valgrind can load it. */
int programs_find_command(const char *name, char *path, struct ktlb_error *error);
/* Returns a descriptor of the tool that any user can execute, and names Valgrind's directory. */
int programs_open_tool(char *valgrind_directory, struct ktlb_error *error);

#endif
