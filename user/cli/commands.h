/* SPDX-License-Identifier: GPL-2.0 */
/* The commands of ktlb, a file each. */
#ifndef KTLB_CLI_COMMANDS_H
#define KTLB_CLI_COMMANDS_H

#include "common/output.h"
#include "common/print.h"

extern const struct command command_scan, command_dump, command_watch, command_sim, command_run,
	command_record, command_synth, command_report, command_advise, command_probe, command_sweep;

#endif
