// SPDX-License-Identifier: GPL-2.0
/*
 * A program written for release 1.0, and built with that release's header. It copies a recording
 * while it replays it, and prints the figures. Guards catch a write past one of its structs.
 */
#include <err.h>
#include <fcntl.h>
#include <ktlb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GUARDED(type)                     \
	struct {                          \
		type it;                  \
		unsigned char guard[512]; \
	}

static struct ktlb_error error;

static void need(bool succeeded)
{
	if (!succeeded)
		errx(1, "%s", error.message);
}

static void check_guard(const unsigned char *guard)
{
	for (int i = 0; i < 512; i++) {
		if (guard[i] != 0xa5)
			errx(1, "the library wrote past a struct");
	}
}

/* The source is a file, or with more words a command, which needs root if REAL_MAPPING is set. */
static struct ktlb_stream *open_source(int nr_words, char **words)
{
	GUARDED(struct ktlb_tracer_options) options;

	if (nr_words == 1)
		return ktlb_trace_open(words[0], NULL, &error);
	memset(&options, 0xa5, sizeof(options));
	options.it = (struct ktlb_tracer_options){ .no_mapping = !getenv("REAL_MAPPING") };
	return ktlb_tracer_open(words, &options.it, &error);
}

int main(int argc, char **argv)
{
	struct ktlb_stream *stream = argc > 2 ? open_source(argc - 2, argv + 2) : NULL;
	GUARDED(struct ktlb_stream_info) info;
	GUARDED(struct ktlb_config) config;
	GUARDED(struct ktlb_event) event;
	const struct ktlb_result *result;
	struct ktlb_recorder *recorder;
	struct ktlb_replay *replay;
	int more;

	need(stream);
	memset(&info, 0xa5, sizeof(info));
	memset(&config, 0xa5, sizeof(config));
	memset(&event, 0xa5, sizeof(event));
	info.it = *ktlb_stream_info(stream);
	ktlb_config_init(&config.it);
	replay = ktlb_replay_new(&config.it, KTLB_DEFAULT_SCHEMES, &error);
	need(replay);
	recorder = ktlb_recorder_open(creat(argv[1], 0644), &info.it, config.it.synth, &error);
	need(recorder);
	while ((more = ktlb_stream_next(stream, &event.it, &error)) > 0) {
		if (event.it.type != KTLB_EVENT_ACCESSES && event.it.type != KTLB_EVENT_MAPPING)
			errx(1, "an event of type %d", event.it.type);
		need(!ktlb_replay_feed(replay, &event.it, &error));
		need(!ktlb_recorder_add(recorder, &event.it, &error));
	}
	need(!more && !ktlb_recorder_finish(recorder, &error));
	check_guard(config.guard);
	check_guard(event.guard);

	result = ktlb_replay_result(replay, &error);
	need(result);
	printf("%lu %lu\n", result->accesses,
	       ktlb_survey_summary(result->survey, config.it.knobs).mapped_pages);
	for (size_t i = 0; i < result->nr_schemes; i++)
		printf("%s %lu %lu %lu\n", result->schemes[i].name, result->schemes[i].misses,
		       result->schemes[i].cycles, result->schemes[i].entries_needed);
	ktlb_recorder_free(recorder);
	ktlb_replay_free(replay);
	ktlb_stream_close(stream);
	return 0;
}
