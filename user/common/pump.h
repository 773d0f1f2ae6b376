/* SPDX-License-Identifier: GPL-2.0 */
/* Drives a stream into a replay, a recording or both: the body of sim, run and record. */
#ifndef KTLB_COMMON_PUMP_H
#define KTLB_COMMON_PUMP_H

#include "common/output.h"
#include "common/print.h"

/* The functions that give an int give an exit status, having said why. */
struct pump {
	struct settings *settings;
	struct ktlb_stream *stream;
	struct ktlb_replay *replay; /* optional */
	bool keep_mapping;	    /* the replay has its own, so drop the stream's */
	struct output recording;    /* optional */
	struct ktlb_recorder *recorder;
	struct pump *next; /* optional: its replay is fed the same stream, and so on */

	/* Optional: called after each event. */
	void (*observe)(struct pump *pump, const struct ktlb_stream_event *event);
	void *context;
};

/* Opens the traces or the recording that the operands name. */
int pump_open_files(struct pump *pump);
/* Gives @settings the synthetic mapping that the stream was recorded for, unless it has a mapping.
 */
void pump_settle_mapping(const struct pump *pump, struct settings *settings);
/* Makes the replay for the stream, over the mapping that the settings or the stream name. */
int pump_add_replay(struct pump *pump);
/* Runs the stream to its end, and says its notice. */
int pump_run(struct pump *pump);
/* These two give NULL, having said why, on failure. They also say what makes the figures doubtful.
 */
const struct ktlb_figures *pump_figures(struct pump *pump);
json_t *pump_result(struct pump *pump);
/* The result of a variant of the replay, which has @settings and has come to @figures. */
json_t *pump_export(const struct pump *pump, const struct settings *settings,
		    const struct ktlb_figures *figures);
int pump_print_result(struct pump *pump, FILE *out);
/* The traced command's status, as a shell gives it. Says so if a signal ended it. */
int pump_command_status(const struct pump *pump);
/* Returns @status, or a failure of its own. */
int pump_close(struct pump *pump, int status);

#endif
