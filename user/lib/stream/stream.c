// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>

#include "stream/stream.h"

void stream_notice(struct ktlb_stream_info *info, const char *format, ...)
{
	size_t used = strlen(info->notice);
	va_list args;

	if (used && used + 2 < sizeof(info->notice)) {
		info->notice[used++] = ';';
		info->notice[used++] = ' ';
	}
	va_start(args, format);
	vsnprintf(info->notice + used, sizeof(info->notice) - used, format, args);
	va_end(args);
}

int ktlb_stream_next(struct ktlb_stream *stream, struct ktlb_event *event, struct ktlb_error *error)
{
	*event = (struct ktlb_event){ .type = KTLB_EVENT_ACCESSES };
	return stream->next(stream, event, error);
}

const struct ktlb_stream_info *ktlb_stream_info(const struct ktlb_stream *stream)
{
	return &stream->info;
}

void ktlb_stream_stop(struct ktlb_stream *stream, int signal)
{
	pid_t child = stream->child;

	stream->stopping = true;
	if (signal && child > 0)
		kill(child, signal);
}

struct ktlb_watch *ktlb_stream_watch(struct ktlb_stream *stream)
{
	return stream->watch;
}

struct ktlb_process *ktlb_stream_process(struct ktlb_stream *stream)
{
	return stream->process;
}

void ktlb_stream_close(struct ktlb_stream *stream)
{
	if (stream)
		stream->close(stream);
}
