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

	/* Optional: called after each event. */
	void (*observe)(struct pump *pump, const struct ktlb_stream_event *event);
	void *context;
};

/* Makes the replay for the stream, over the mapping that the settings or the stream name. */
int pump_add_replay(struct pump *pump);
/* Runs the stream to its end, and says its notice. */
int pump_run(struct pump *pump);
/* NULL, having said why, on failure. */
json_t *pump_result(struct pump *pump);
int pump_print_result(struct pump *pump, FILE *out);
/* The traced command's status, as a shell gives it. Says so if a signal ended it. */
int pump_command_status(const struct pump *pump);
/* Returns @status, or a failure of its own. */
int pump_close(struct pump *pump, int status);

#endif
