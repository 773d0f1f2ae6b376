// SPDX-License-Identifier: GPL-2.0
/* Each field of each kind of event comes back from a recording. */
#include <fcntl.h>
#include <unistd.h>

#include "stream/stream.h"
#include "unit.h"

#define NR 3

static const uint64_t pages[NR] = { 0x7f0000001, 5, 0x7f0000002 }, ips[NR] = { ~0ULL, 0x401130, 7 };
static const uint32_t weights[NR] = { 1, UINT32_MAX, 300 };
/* With pages of 16K, a huge one has 2^11 of them. */
static const struct ktlb_extent extents[NR] = {
	{ 100, 9000, 7, RW },
	{ 107, 12, 1, KTLB_PERM_R | KTLB_PERM_X },
	{ 2048, 1 << 20, 4096, RW, 11 },
};
static const struct ktlb_vma vmas[NR] = {
	{ { 100, 107 }, RW, 0, 0, 0, "[heap]" },
	{ { 107, 108 }, KTLB_PERM_R | KTLB_PERM_X, 0x5000, 0x803, 1234567, "/usr/lib/caf\xc3\xa9" },
	{ { 2048, 6144 }, RW, 0, 0, 0, "" },
};

static const struct ktlb_stream_event events[] = {
	{ .type = KTLB_EVENT_START, .name = "first", .parent = 9, .page_shift = 14 },
	{ .type = KTLB_EVENT_MAPPING, .nr = NR, .range = { 64, 8192 }, .extents = extents },
	{ .type = KTLB_EVENT_VMAS, .nr = NR, .vmas = vmas },
	{ .nr = NR, .pages = pages, .weights = weights, .instructions = 1ULL << 40 },
	{ .nr = NR, .pages = pages, .ips = ips, .timed = true },
	{ .nr = NR, .pages = pages, .instructions = 8, .burst = true, .nr_warming = 2 },
	{ .type = KTLB_EVENT_THREAD_EXIT },
	{ .type = KTLB_EVENT_EXEC, .name = "second", .parent = 9, .page_shift = 14 },
	{ .type = KTLB_EVENT_EXIT },
};

static const struct ktlb_stream_info info = {
	.sampler = "burst",
	.sampled = true,
	.has_mapping = true,
	.command = "first --flag",
	.pid = 40,
	.notice = "take note",
	.incomplete = true,
	.samples = 30,
	.samples_with_address = 20,
	.samples_lost = 10,
	.wait_status = 3 << 8,
	.has_threads = true,
	.filtered = true,
	.settings = "skip=5",
	.host = "example",
	.started = 1700000000,
};

static struct ktlb_stream_event event_number(size_t i)
{
	struct ktlb_stream_event event = events[i];

	event.size = sizeof(event);
	event.pid = 40;
	event.tid = (pid_t)(41 + i);
	event.time_ns = i << 33;
	return event;
}

static struct ktlb_stream *record_and_open(void)
{
	const char *path = "events.ktlb";
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
	struct ktlb_stream source = { .info = info }, *stream;
	struct ktlb_error error;
	struct ktlb_recorder *recorder =
		ktlb_recorder_new(fd, &source, (struct ktlb_synth){ KTLB_MIXED, 77 }, &error);

	assert_non_null(recorder);
	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		struct ktlb_stream_event event = event_number(i);

		assert_int_equal(ktlb_recorder_write(recorder, &event, &error), 0);
	}
	assert_int_equal(ktlb_recorder_finish(recorder, &error), 0);
	ktlb_recorder_free(recorder);
	close(fd);
	stream = ktlb_stream_open_files(&path, 1, NULL, &error);
	assert_non_null(stream);
	unlink(path);
	return stream;
}

#define SAME(field) assert_int_equal(got->field, want->field)
#define SAME_TEXT(field) assert_string_equal(got->field, want->field)
#define SAME_LIST(field)                                                                        \
	do {                                                                                    \
		assert_int_equal(!got->field, !want->field);                                    \
		if (got->field && want->field)                                                  \
			assert_memory_equal(got->field, want->field, NR * sizeof(*got->field)); \
	} while (0)

static void check_event(const struct ktlb_stream_event *got, const struct ktlb_stream_event *want)
{
	SAME(type), SAME(pid), SAME(tid), SAME(time_ns), SAME(nr), SAME(timed), SAME(instructions);
	SAME(range.start), SAME(range.end), SAME(parent), SAME(page_shift);
	SAME(burst), SAME(nr_warming);
	SAME_LIST(pages);
	SAME_LIST(weights);
	SAME_LIST(ips);
	SAME_LIST(extents);
	if (want->name)
		SAME_TEXT(name);
	for (size_t i = 0; want->vmas && i < NR; i++) {
		SAME(vmas[i].range.start), SAME(vmas[i].range.end), SAME(vmas[i].perms);
		SAME(vmas[i].offset), SAME(vmas[i].device), SAME(vmas[i].inode);
		SAME_TEXT(vmas[i].name);
	}
}

static void check_info(const struct ktlb_stream_info *got, const struct ktlb_stream_info *want)
{
	SAME(sampled), SAME(has_mapping), SAME(pid), SAME(incomplete), SAME(wait_status);
	SAME(samples), SAME(samples_with_address), SAME(samples_lost);
	SAME(has_threads), SAME(filtered), SAME(started);
	SAME_TEXT(sampler), SAME_TEXT(command), SAME_TEXT(notice), SAME_TEXT(settings),
		SAME_TEXT(host);
	assert_true(got->synth.kind == KTLB_MIXED && got->synth.seed == 77);
}

static void test_every_field_comes_back(void **state)
{
	struct ktlb_stream *stream = record_and_open();
	const struct ktlb_stream_event *got;
	struct ktlb_error error;
	int more;

	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		struct ktlb_stream_event want = event_number(i);

		assert_int_equal(ktlb_stream_read(stream, &got, &error), 1);
		check_event(got, &want);
	}
	while ((more = ktlb_stream_read(stream, &got, &error)) > 0)
		assert_int_equal(got->nr, 0);
	assert_int_equal(more, 0);
	check_info(ktlb_stream_info(stream), &info);
	ktlb_stream_close(stream);
}

TESTS(TEST(every_field_comes_back))
