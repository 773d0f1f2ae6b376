// SPDX-License-Identifier: GPL-2.0
/* The live stream, on children whose lives are known. */
#include <fcntl.h>
#include <sys/syscall.h>

#include "children.h"

#define MAX_FOLLOWED 64

/* What the stream has said of one process. */
struct life {
	pid_t pid, parent, tid;
	char name[64];
	u64 execs, thread_exits, nr_vmas, in_table[2];
	bool exited, has_table, mapped[TABLE_PAGES]; /* of table 1 */
};

struct story {
	struct ktlb_stream *stream;
	struct life lives[MAX_FOLLOWED];
	size_t nr;
	u64 time_ns, timed;
	bool ended;
};

static struct story story;

static void follow(struct ktlb_group_options targets, struct ktlb_live_options options)
{
	struct ktlb_error error;

	targets.size = sizeof(targets);
	options.size = sizeof(options);
	options.sampler = "task-clock";
	story = (struct story){ .stream = ktlb_stream_open_live(&targets, &options, &error) };
	if (!story.stream && (error.code == EACCES || error.code == EPERM || error.code == ENOSYS))
		skip();
	if (!story.stream)
		fail_msg("%s", error.message);
}

static struct life *life_of(pid_t pid)
{
	for (size_t i = 0; i < story.nr; i++) {
		if (story.lives[i].pid == pid && !story.lives[i].exited)
			return &story.lives[i];
	}
	fail_msg("process %d has not started, or has exited", pid);
	return story.lives;
}

static void note_mapping(struct life *life, const struct ktlb_stream_event *event)
{
	for (u64 i = 0, page = (uintptr_t)tables[1] >> KTLB_PAGE_SHIFT; i < TABLE_PAGES;
	     i++, page++) {
		if (page < event->range.start || page >= event->range.end)
			continue;
		life->mapped[i] = false;
		for (size_t j = 0; j < event->nr && !life->mapped[i]; j++)
			life->mapped[i] = page - event->extents[j].vpn < event->extents[j].pages;
	}
}

static size_t mapped_pages(const struct life *life)
{
	size_t nr = 0;

	for (size_t i = 0; i < TABLE_PAGES; i++)
		nr += life->mapped[i];
	return nr;
}

static void note(struct life *life, const struct ktlb_stream_event *event)
{
	switch (event->type) {
	case KTLB_EVENT_EXEC:
		life->execs++;
		memset(life->mapped, 0, sizeof(life->mapped));
		/* fall through */
	case KTLB_EVENT_START:
		snprintf(life->name, sizeof(life->name), "%s", event->name);
		life->parent = event->parent;
		life->nr_vmas = 0;
		break;
	case KTLB_EVENT_MAPPING:
		note_mapping(life, event);
		break;
	case KTLB_EVENT_VMAS:
		life->nr_vmas = event->nr;
		life->has_table = false;
		for (size_t i = 0; i < event->nr; i++)
			life->has_table |= (uintptr_t)tables[1] >> KTLB_PAGE_SHIFT <
						   event->vmas[i].range.end &&
					   (uintptr_t)tables[1] >> KTLB_PAGE_SHIFT >=
						   event->vmas[i].range.start;
		break;
	case KTLB_EVENT_ACCESSES:
		life->tid = event->tid;
		story.timed += event->timed;
		for (size_t i = 0; i < 2 * event->nr; i++)
			life->in_table[i % 2] += is_in_table((int)(i % 2), event->pages[i / 2]);
		break;
	case KTLB_EVENT_THREAD_EXIT:
		life->thread_exits++;
		break;
	case KTLB_EVENT_EXIT:
		life->exited = true;
	}
}

static void read_event(void)
{
	const struct ktlb_stream_event *event;
	struct ktlb_error error;
	int more = ktlb_stream_read(story.stream, &event, &error);

	if (more < 0)
		fail_msg("%s", error.message);
	story.ended = !more;
	if (!more || (event->type == KTLB_EVENT_ACCESSES && !event->nr))
		return;
	assert_true(event->time_ns && event->time_ns >= story.time_ns);
	story.time_ns = event->time_ns;
	if (event->type == KTLB_EVENT_START) {
		assert_true(story.nr < MAX_FOLLOWED);
		story.lives[story.nr++].pid = event->pid;
	}
	assert_int_equal(ktlb_process_info(
				 ktlb_watch_process(ktlb_stream_watch_of(story.stream, event->pid)))
				 ->pid,
			 event->pid);
	note(life_of(event->pid), event);
}

#define READ_UNTIL(condition)                                                           \
	for (u64 end = ktlb_now_ms() + PATIENCE * KTLB_SAMPLE_TICK_MS; !(condition);) { \
		if (story.ended || ktlb_now_ms() > end)                                 \
			fail_msg("never true: " #condition);                            \
		read_event();                                                           \
	}

static void map_unmap_and_exec(void)
{
	memset(tables[1], 1, TABLE_BYTES);
	wait_at_gate();
	munmap(tables[1], TABLE_BYTES / 4);
	wait_at_gate();
	execlp("sleep", "sleep", "300", NULL);
}

static void check_one_life(bool no_hooks)
{
	struct child child = start_child(map_unmap_and_exec);
	struct ktlb_watch_options watch = { .no_hooks = no_hooks,
					    .refresh_ms = no_hooks ? 100 : 0 };
	struct life *life = story.lives;

	follow((struct ktlb_group_options){ .pids = &child.pid, .nr_pids = 1 },
	       (struct ktlb_live_options){ .watch = &watch });
	READ_UNTIL(life->has_table);
	assert_true(life->pid == child.pid && life->parent == getpid() && !mapped_pages(life));
	assert_string_equal(life->name, "test_live");
	release_child(child);
	READ_UNTIL(mapped_pages(life) == TABLE_PAGES);
	release_child(child);
	READ_UNTIL(mapped_pages(life) == TABLE_PAGES - TABLE_PAGES / 4 && !life->has_table);
	release_child(child);
	READ_UNTIL(life->execs && life->nr_vmas && !strcmp(life->name, "sleep"));
	end_child(child);
	READ_UNTIL(story.ended);
	assert_true(life->exited && life->execs == 1 && story.nr == 1);
	assert_null(ktlb_stream_watch_of(story.stream, child.pid));
	assert_int_equal(ktlb_process_info(ktlb_stream_process(story.stream))->pid, child.pid);
	ktlb_stream_close(story.stream);
}

static void test_the_mapping_follows_the_process(void **state)
{
	check_one_life(false);
	check_one_life(true);
}

static void wander_over_table_0(void)
{
	wander(tables[0], -1);
}

/* Its child wanders in a thread until released, and then exits when released again. */
static void fork_a_wanderer(void)
{
	pthread_t thread;

	if (fork()) {
		wait(NULL);
		pause();
	}
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	pthread_create(&thread, NULL, wander_for_ever, tables[1]);
	wait_at_gate();
	pthread_kill(thread, SIGUSR1);
	wait_at_gate();
}

static void end_thread(int signal)
{
	syscall(SYS_exit, 0); /* NOLINT(bugprone-signal-handler,cert-sig30-c) */
}

static void test_members_come_and_go(void **state)
{
	struct child named, parent;
	struct life *joiner = &story.lives[2];

	signal(SIGUSR1, end_thread);
	named = start_child(wander_over_table_0);
	parent = start_child(fork_a_wanderer);
	follow(
		(struct ktlb_group_options){
			.pids = &named.pid, .nr_pids = 1, .trees = &parent.pid, .nr_trees = 1 },
		(struct ktlb_live_options){ .rate_hz = 1000 });
	assert_true(ktlb_stream_info(story.stream)->has_threads);
	assert_string_equal(ktlb_stream_info(story.stream)->settings, "rate=1000");
	release_child(named);
	release_child(parent);
	READ_UNTIL(story.nr == 3 && joiner->in_table[1] >= 20 &&
		   life_of(named.pid)->in_table[0] >= 20);
	assert_true(joiner->parent == parent.pid && joiner->tid && joiner->tid != joiner->pid);
	assert_true(life_of(named.pid)->tid == named.pid && story.timed);
	assert_false(joiner->in_table[0] || life_of(named.pid)->in_table[1]);

	/* The first process to be named need not be the last to go. */
	end_child(named);
	release_child(parent);
	READ_UNTIL(joiner->thread_exits);
	release_child(parent);
	READ_UNTIL(joiner->exited);
	assert_true(mapped_pages(joiner) > 0);
	end_child(parent);
	READ_UNTIL(story.ended);
	assert_true(story.lives[0].exited && story.lives[1].exited);
	ktlb_stream_close(story.stream);
}

static void test_threads_can_be_merged(void **state)
{
	struct child child = start_child(wander_over_table_0);

	follow((struct ktlb_group_options){ .pids = &child.pid, .nr_pids = 1 },
	       (struct ktlb_live_options){ .merge_threads = true });
	release_child(child);
	READ_UNTIL(story.lives[0].in_table[0]);
	assert_false(story.lives[0].tid || ktlb_stream_info(story.stream)->has_threads);
	ktlb_stream_close(story.stream);
	end_child(child);
}

static struct ktlb_replay *replay_of(struct ktlb_stream *stream, struct ktlb_recorder *recorder)
{
	struct ktlb_replay *replay;
	const struct ktlb_stream_event *event;
	struct ktlb_config config;
	struct ktlb_error error;
	int more;

	ktlb_config_init(&config);
	replay = ktlb_replay_new(&config, "base,colt", &error);
	for (u64 end = ktlb_now_ms() + PATIENCE * KTLB_SAMPLE_TICK_MS;
	     (more = ktlb_stream_read(stream, &event, &error)) > 0;) {
		assert_int_equal(ktlb_replay_add(replay, event, &error), 0);
		assert_false(recorder && ktlb_recorder_write(recorder, event, &error));
		if (recorder &&
		    (ktlb_stream_info(stream)->samples_with_address > 1500 || ktlb_now_ms() > end))
			ktlb_stream_stop(stream, 0);
	}
	assert_int_equal(more, 0);
	return replay;
}

/* Half of its time goes to a few pages, which the correction of timed samples gives more weight. */
static void wander_unevenly(void)
{
	char *wide = mmap(NULL, 8 * TABLE_BYTES, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	madvise(wide, 8 * TABLE_BYTES, MADV_NOHUGEPAGE);
	for (size_t i = 0;; i++) {
		wander(wide + i % 8 * TABLE_BYTES, 5000);
		for (int j = 0; j < 400; j++)
			wander(tables[0], 50);
	}
}

static void test_a_recording_replays_as_it_did_live(void **state)
{
	struct child child = start_child(wander_unevenly);
	int fd = open("live.ktlb", O_WRONLY | O_CREAT, 0600);
	const struct ktlb_result *live, *saved;
	struct ktlb_replay *replays[2];
	struct ktlb_recorder *recorder;
	struct ktlb_stream *recording;
	struct ktlb_error error;

	follow((struct ktlb_group_options){ .pids = &child.pid, .nr_pids = 1 },
	       (struct ktlb_live_options){ .rate_hz = 2000 });
	release_child(child);
	recorder = ktlb_recorder_new(fd, story.stream, (struct ktlb_synth){ 0 }, &error);
	replays[0] = replay_of(story.stream, recorder);
	assert_false(ktlb_recorder_finish(recorder, &error) || close(fd));
	ktlb_recorder_free(recorder);
	ktlb_stream_close(story.stream);
	end_child(child);

	recording = ktlb_trace_open("live.ktlb", NULL, &error);
	assert_non_null(recording);
	replays[1] = replay_of(recording, NULL);
	live = result_of(replays[0]);
	saved = result_of(replays[1]);
	assert_true(live->accesses > 1500 && saved->accesses == live->accesses);
	for (size_t i = 0; i < 2; i++) {
		assert_int_equal(saved->schemes[i].l1_misses, live->schemes[i].l1_misses);
		assert_int_equal(saved->schemes[i].misses, live->schemes[i].misses);
	}
	ktlb_replay_free(replays[0]);
	ktlb_replay_free(replays[1]);
	ktlb_stream_close(recording);
}

static size_t count_rings(void)
{
	char *maps = ktlb_read_file(AT_FDCWD, "/proc/self/maps");
	size_t nr = 0;

	for (const char *at = maps; (at = strstr(at + 1, "[perf_event]"));)
		nr++;
	free(maps);
	return nr;
}

static void test_processes_share_the_rings(void **state)
{
	struct child children[12];
	pid_t pids[ARRAY_SIZE(children)];
	size_t before, cpus = sysconf(_SC_NPROCESSORS_ONLN), rings;

	for (size_t i = 0; i < ARRAY_SIZE(pids); i++) {
		children[i] = start_child(wait_at_gate);
		pids[i] = children[i].pid;
	}
	before = count_descriptors();
	follow((struct ktlb_group_options){ .pids = pids, .nr_pids = ARRAY_SIZE(pids) },
	       (struct ktlb_live_options){
		       .watch = &(struct ktlb_watch_options){ .no_hooks = true } });
	READ_UNTIL(story.nr == ARRAY_SIZE(pids));
	rings = count_rings();
	/* With very many CPUs, some processes have a small ring of their own instead. */
	assert_in_range(rings, 1, cpus < 16 ? cpus : cpus + ARRAY_SIZE(pids));
	ktlb_stream_close(story.stream);
	assert_true(count_descriptors() == before && !count_rings());
	for (size_t i = 0; i < ARRAY_SIZE(pids); i++)
		end_child(children[i]);
}

TESTS(TEST(the_mapping_follows_the_process), TEST(members_come_and_go), TEST(threads_can_be_merged),
      TEST(a_recording_replays_as_it_did_live), TEST(processes_share_the_rings))
