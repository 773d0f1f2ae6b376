/* SPDX-License-Identifier: GPL-2.0 */
/* Saving a stream, to be opened again by ktlb_stream_open_files(). */
#ifndef KTLB_API_RECORDER_H
#define KTLB_API_RECORDER_H

struct ktlb_recorder;

/*
 * Writes to @fd, which stays the caller's. @stream must last until ktlb_recorder_finish().
 * @synth is the mapping that a replay of the recording takes unless it is given another.
 */
struct ktlb_recorder *ktlb_recorder_new(int fd, const struct ktlb_stream *stream,
					struct ktlb_synth synth, struct ktlb_error *error);
int ktlb_recorder_write(struct ktlb_recorder *recorder, const struct ktlb_stream_event *event,
			struct ktlb_error *error);
/* Marks the recording as whole. */
int ktlb_recorder_finish(struct ktlb_recorder *recorder, struct ktlb_error *error);
void ktlb_recorder_free(struct ktlb_recorder *recorder);

#endif
