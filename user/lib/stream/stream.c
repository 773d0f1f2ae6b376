// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "stream/stream.h"

__attribute__((format(printf, 4, 0))) static void
append(char *text, size_t room, const char *separator, const char *format, va_list args)
{
	size_t used = strlen(text);

	if (used && used + strlen(separator) < room)
		used = stpcpy(text + used, separator) - text;
	vsnprintf(text + used, room - used, format, args);
}

void stream_notice(struct ktlb_stream_info *info, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	append(info->notice, sizeof(info->notice), "; ", format, args);
	va_end(args);
}

void stream_setting(struct ktlb_stream_info *info, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	append(info->settings, sizeof(info->settings), " ", format, args);
	va_end(args);
}

void stream_starts_here(struct ktlb_stream_info *info)
{
	gethostname(info->host, sizeof(info->host) - 1);
	info->started = time(NULL);
}

int ktlb_stream_read(struct ktlb_stream *stream, const struct ktlb_stream_event **event,
		     struct ktlb_error *error)
{
	int more;

	stream->event = (struct ktlb_stream_event){ .type = KTLB_EVENT_ACCESSES };
	more = stream->next(stream, &stream->event, error);
	stream->event.size = sizeof(stream->event);
	stream->processes += more > 0 && stream->event.type == KTLB_EVENT_START;
	*event = &stream->event;
	return more;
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
