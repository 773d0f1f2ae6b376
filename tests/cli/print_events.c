// SPDX-License-Identifier: GPL-2.0
/* print_events CMD...: traces a command through the library, and prints each event as JSON. */
#include <stdio.h>

#include "ktlb.h"

static void print_event(const struct ktlb_stream_event *event)
{
	static const char *const types[] = { "accesses", "mapping",	"start", "exec",
					     "exit",	 "thread_exit", "vmas" };

	printf("{\"type\": \"%s\", \"pid\": %d, \"tid\": %d, \"parent\": %d, \"name\": \"%s\", ",
	       types[event->type], event->pid, event->tid, event->parent,
	       event->name ? event->name : "");
	printf("\"time\": %llu, \"nr\": %zu, \"vmas\": [", (unsigned long long)event->time_ns,
	       event->nr);
	for (size_t i = 0; event->type == KTLB_EVENT_VMAS && i < event->nr; i++)
		printf("%s[\"%s\", %llu]", i ? ", " : "", event->vmas[i].name,
		       event->vmas[i].range.end - event->vmas[i].range.start);
	puts("]}");
}

int main(int argc, char **argv)
{
	struct ktlb_error error;
	struct ktlb_stream *stream = ktlb_stream_open_command(argv + 1, NULL, &error);
	const struct ktlb_stream_event *event;
	int more = -1;

	while (stream && (more = ktlb_stream_read(stream, &event, &error)) > 0)
		print_event(event);
	if (more < 0)
		fprintf(stderr, "%s\n", error.message);
	ktlb_stream_close(stream);
	return more < 0;
}
