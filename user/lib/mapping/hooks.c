// SPDX-License-Identifier: GPL-2.0
#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>
#include <unistd.h>

#include "bpf/hooks.h"
#include "hooks.skel.h"
#include "mapping/hooks.h"

_Static_assert((int)HOOK_NR_CAUSES == (int)KTLB_NR_CAUSES &&
		       (int)HOOK_FAULT == (int)KTLB_CAUSE_FAULT,
	       "the two lists of causes must agree");

#define CAUSE(name) (1U << KTLB_CAUSE_##name)
#define SYSCALLS                                                                      \
	(CAUSE(MMAP) | CAUSE(MUNMAP) | CAUSE(MREMAP) | CAUSE(BRK) | CAUSE(MPROTECT) | \
	 CAUSE(MADVISE))

/* The programs that name a cause. The rest only add ranges, and load where they can. */
static const struct program {
	const char *name;
	unsigned int causes;
	bool required;
} programs[] = {
	{ "on_exec", CAUSE(EXEC), true },
	{ "on_exit", CAUSE(EXIT), true },
	{ "fx_mmap", CAUSE(MMAP), true },
	{ "fx_munmap", CAUSE(MUNMAP), true },
	{ "fx_mremap", CAUSE(MREMAP), true },
	{ "fx_brk", CAUSE(BRK), true },
	{ "fx_mprotect", CAUSE(MPROTECT), true },
	{ "fx_madvise", CAUSE(MADVISE), true },
	{ "fx_fault", CAUSE(FAULT), true },
	{ "fx_migrate", CAUSE(MIGRATE), false },
	{ "fx_collapse", CAUSE(COLLAPSE), false },
	{ "fx_split", CAUSE(SPLIT), false },
	{ "fx_reclaim", CAUSE(RECLAIM), false },
	{ "fx_swapoff", CAUSE(OTHER), false },
	{ "tp_syscall", SYSCALLS | CAUSE(OTHER), true },
	{ "tp_fault", CAUSE(FAULT), true },
	{ "tp_migrate", CAUSE(MIGRATE), false },
	{ "tp_collapse", CAUSE(COLLAPSE), false },
	{ "tp_reclaim", CAUSE(RECLAIM), false },
};

/* Where a compiler has inlined an fexit program's function, its tracepoint stands in. */
static const struct {
	const char *tracepoint, *function;
} stand_ins[] = {
	{ "tp_migrate", "fx_migrate" },
	{ "tp_migrate_huge", "fx_migrate" },
	{ "tp_collapse", "fx_collapse" },
	{ "tp_reclaim", "fx_reclaim" },
};

#define MAX_LINKS 40

struct hooks {
	struct hooks_bpf *skeleton;
	struct bpf_link *links[MAX_LINKS];
	size_t nr_links;
	struct ring_buffer *ring;
	struct ktlb_dirty *dirty, *early;
	u64 lost, unlocated;
};

static const struct program *describe(const struct bpf_program *program)
{
	static const struct program plain;

	for (size_t i = 0; i < ARRAY_SIZE(programs); i++) {
		if (!strcmp(programs[i].name, bpf_program__name(program)))
			return &programs[i];
	}
	return &plain;
}

static bool kernel_has(const struct btf *btf, const struct bpf_program *program)
{
	const char *section = bpf_program__section_name(program),
		   *target = strchr(section, '/') + 1;
	char name[96];

	if (*section == 'f')
		return btf__find_by_name_kind(btf, target, BTF_KIND_FUNC) > 0;
	snprintf(name, sizeof(name), "btf_trace_%s", target);
	return *section == 'i' || btf__find_by_name_kind(btf, name, BTF_KIND_TYPEDEF) > 0;
}

static bool is_wanted(const struct hooks *hooks, const struct btf *btf, const char *name,
		      bool fexit)
{
	if (!strncmp(name, "fx_", 3))
		return fexit;
	if (strncmp(name, "tp_", 3) != 0 || !fexit)
		return true;
	for (size_t i = 0; i < ARRAY_SIZE(stand_ins); i++) {
		if (!strcmp(name, stand_ins[i].tracepoint))
			return !kernel_has(btf,
					   bpf_object__find_program_by_name(hooks->skeleton->obj,
									    stand_ins[i].function));
	}
	return false;
}

static int find_target(struct hooks *hooks)
{
	struct bpf_link *link = bpf_program__attach_iter(hooks->skeleton->progs.find_target, NULL);
	int fd = link ? bpf_iter_create(bpf_link__fd(link)) : -errno;
	char nothing;

	while (fd >= 0 && read(fd, &nothing, 1) < 0 && errno == EAGAIN)
		continue;
	if (fd >= 0)
		close(fd);
	bpf_link__destroy(link);
	if (fd < 0)
		return fd;
	return hooks->skeleton->bss->target_mm ? 0 : -ESRCH;
}

static int on_event(void *context, void *data, size_t size)
{
	const unsigned int shift = HOOK_REGION_SHIFT - KTLB_PAGE_SHIFT;
	const struct hook_event *event = data;
	struct hooks *hooks = context;

	ktlb_dirty_add(hooks->dirty, event->first << shift, (event->last + 1) << shift);
	if (event->flags & HOOK_EARLY)
		ktlb_dirty_add(hooks->early, event->first << shift, (event->last + 1) << shift);
	return 0;
}

static int attach(struct hooks *hooks, struct ktlb_watch_state *state)
{
	struct bpf_program *program;

	bpf_object__for_each_program(program, hooks->skeleton->obj) {
		struct bpf_link *link;

		if (!bpf_program__autoload(program) ||
		    program == hooks->skeleton->progs.find_target)
			continue;
		link = bpf_program__attach(program);
		if (!link && describe(program)->required)
			return -errno;
		if (!link)
			continue;
		hooks->links[hooks->nr_links++] = link;
		for (int cause = 0; cause < KTLB_NR_CAUSES; cause++) {
			if (describe(program)->causes >> cause & 1)
				state->attach_points[cause] = bpf_program__section_name(program);
		}
	}
	return 0;
}

static void unload(struct hooks *hooks)
{
	ring_buffer__free(hooks->ring);
	while (hooks->nr_links)
		bpf_link__destroy(hooks->links[--hooks->nr_links]);
	hooks_bpf__destroy(hooks->skeleton);
	memset(hooks, 0, sizeof(*hooks));
}

static int load(struct hooks *hooks, const struct btf *btf, pid_t pid, unsigned int ring_bytes,
		bool fexit)
{
	struct bpf_program *program;
	int err;

	hooks->skeleton = hooks_bpf__open();
	if (!hooks->skeleton)
		return -errno;
	hooks->skeleton->rodata->wanted_pid = pid;
	if (ring_bytes)
		bpf_map__set_max_entries(hooks->skeleton->maps.events, ring_bytes);
	bpf_object__for_each_program(program, hooks->skeleton->obj) {
		bool wanted = is_wanted(hooks, btf, bpf_program__name(program), fexit);

		if (wanted && !kernel_has(btf, program) && describe(program)->required)
			return -ENOTSUP;
		bpf_program__set_autoload(program, wanted && kernel_has(btf, program));
	}
	err = hooks_bpf__load(hooks->skeleton);
	if (err)
		return err;
	hooks->ring =
		ring_buffer__new(bpf_map__fd(hooks->skeleton->maps.events), on_event, hooks, NULL);
	return hooks->ring ? 0 : -errno;
}

static int to_stderr(enum libbpf_print_level level, const char *format, va_list args)
{
	return level == LIBBPF_DEBUG ? 0 : vfprintf(stderr, format, args);
}

struct hooks *hooks_open(pid_t pid, unsigned int ring_bytes, struct ktlb_watch_state *state,
			 struct ktlb_error *error)
{
	const char *only = getenv("KTLB_HOOKS");
	struct hooks *hooks = ktlb_zalloc(sizeof(*hooks), error);
	struct btf *btf;
	int err = -ENOTSUP;

	if (!hooks)
		return NULL;
	libbpf_set_print(getenv("KTLB_BPF_LOG") ? to_stderr : NULL);
	btf = btf__load_vmlinux_btf();
	for (int fexit = !only || strcmp(only, "tracepoint") != 0; btf && err && fexit >= 0;
	     fexit--) {
		err = load(hooks, btf, pid, ring_bytes, fexit);
		err = err ? err : attach(hooks, state);
		/* After attaching, so that an exec in between cannot leave the wrong mm. */
		err = err ? err : find_target(hooks);
		state->hooks = fexit ? "fexit" : "tracepoint";
		if (!err)
			break;
		unload(hooks);
		state->hooks = NULL;
		memset(state->attach_points, 0, sizeof(state->attach_points));
	}
	if (!btf)
		ktlb_error_set(error, ENOTSUP, "this kernel has no BTF, which the eBPF hooks need");
	else if (err)
		ktlb_error_set(error, -err, "the eBPF hooks did not attach (%s)", strerror(-err));
	btf__free(btf);
	if (err)
		free(hooks);
	return err ? NULL : hooks;
}

bool hooks_drain(struct hooks *hooks, struct ktlb_dirty *dirty, struct ktlb_dirty *early,
		 struct ktlb_watch_state *state)
{
	struct hooks_bpf__bss *shared = hooks->skeleton->bss;
	u64 lost = shared->lost, unlocated = shared->unlocated;
	bool rescan = lost != hooks->lost || unlocated != hooks->unlocated;

	hooks->dirty = dirty;
	hooks->early = early;
	ring_buffer__consume(hooks->ring);
	/* A repeat that is merged before this point has happened before the walk that follows. */
	for (size_t i = 0; i < HOOK_RECENT_SLOTS; i++)
		__atomic_store_n(&shared->recent[i], 0, __ATOMIC_RELAXED);
	__atomic_thread_fence(__ATOMIC_SEQ_CST);

	hooks->lost = state->lost_events = lost;
	hooks->unlocated = unlocated;
	for (int cause = 0; cause < KTLB_NR_CAUSES; cause++)
		state->events[cause] = shared->counts[cause];
	return rescan;
}

void hooks_close(struct hooks *hooks)
{
	if (!hooks)
		return;
	unload(hooks);
	free(hooks);
}

const char *ktlb_cause_name(enum ktlb_cause cause)
{
	static const char *const names[KTLB_NR_CAUSES] = {
		"mmap",	   "munmap",   "mremap", "brk",	    "mprotect", "madvise", "fault",
		"migrate", "collapse", "split",	 "reclaim", "other",	"exec",	   "exit",
	};

	return names[cause];
}
