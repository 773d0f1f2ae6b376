// SPDX-License-Identifier: GPL-2.0
/* Loads and attaches the programs in bpf/, and reads their ring buffer. */
#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>
#include <unistd.h>

#include "mapping/hooks.h"

#include "hooks.skel.h"

#define PER_THREAD_FAULTS "perf_event/page-faults"

/* Whether @list, with spaces or commas between its words, has @word. @list may be NULL. */
static bool has_word(const char *list, const char *word)
{
	while (list && *list) {
		size_t length = strcspn(list, " ,");

		if (length == strlen(word) && !strncmp(list, word, length))
			return true;
		list += length + !!list[length];
	}
	return false;
}

static bool kernel_has(const struct btf *btf, const struct bpf_program *program)
{
	const char *section = bpf_program__section_name(program), *slash = strchr(section, '/');
	char name[96];

	if (*section == 'f' || *section == 'k')
		return btf__find_by_name_kind(btf, slash + 1, BTF_KIND_FUNC) > 0;
	if (*section != 't')
		return true;
	snprintf(name, sizeof(name), "btf_trace_%s", slash + 1);
	return btf__find_by_name_kind(btf, name, BTF_KIND_TYPEDEF) > 0;
}

static bool is_attached(const struct hooks *hooks, const struct bpf_program *program)
{
	for (size_t i = 0; i < hooks->nr_attached; i++) {
		if (hooks->attached[i].program == program)
			return true;
	}
	return false;
}

static void detach_all_but(struct hooks *hooks, size_t nr)
{
	while (hooks->nr_attached > nr)
		bpf_link__destroy(hooks->attached[--hooks->nr_attached].link);
}

static int attach_program(struct hooks *hooks, struct bpf_program *program)
{
	struct bpf_link *link;

	if (is_attached(hooks, program))
		return 0;
	if (!bpf_program__autoload(program))
		return -ENOTSUP;
	link = bpf_program__attach(program);
	if (!link)
		return -errno;
	hooks->attached[hooks->nr_attached].program = program;
	hooks->attached[hooks->nr_attached++].link = link;
	return 0;
}

/* Attaches all the programs of @way, or none. */
static int attach_way(struct hooks *hooks, const char *way, unsigned int causes)
{
	const size_t before = hooks->nr_attached;
	struct bpf_program *program;
	const char *point = NULL;

	bpf_object__for_each_program(program, hooks->skeleton->obj) {
		int err;

		if (!has_word(way, bpf_program__name(program)))
			continue;
		err = attach_program(hooks, program);
		if (err) {
			detach_all_but(hooks, before);
			return err;
		}
		if (!point || !strncmp(point, "fentry", 6))
			point = bpf_program__section_name(program);
	}
	for (int cause = 0; point && cause < KTLB_NR_CAUSES; cause++) {
		if (causes >> cause & 1 && !hooks->attach_points[cause])
			hooks->attach_points[cause] = point;
	}
	return point ? 0 : -ENOTSUP;
}

static int attach_kind(struct hooks *hooks, const struct hook_kind *kind)
{
	int err = -ENOTSUP;
	size_t nr = 0;

	if (!has_word(getenv("KTLB_HOOKS_WITHOUT"), kind->name)) {
		for (size_t i = 0; err && i < ARRAY_SIZE(kind->ways) && kind->ways[i]; i++)
			err = attach_way(hooks, kind->ways[i], kind->causes);
	}
	if (!err || kind->required)
		return err;
	while (hooks->missing[nr])
		nr++;
	hooks->missing[nr] = kind->name;
	attach_way(hooks, kind->stand_in, kind->causes);
	return 0;
}

static int attach(struct hooks *hooks, const struct btf *btf, bool fexit)
{
	int err = fexit ? attach_program(hooks, hooks->skeleton->progs.fx_mmap) : 0;

	for (const struct hook_kind *kind = hook_kinds; !err && kind->name; kind++) {
		if (!kind->feature ||
		    btf__find_by_name_kind(btf, kind->feature, BTF_KIND_STRUCT) > 0)
			err = attach_kind(hooks, kind);
	}
	hooks->shared->faults_by_thread = true;
	hooks->attach_points[KTLB_CAUSE_FAULT] = PER_THREAD_FAULTS;
	return err;
}

int hooks_take_all_faults(struct hooks *hooks)
{
	size_t kept = 0;

	hooks->shared->faults_by_thread = false;
	hooks->attach_points[KTLB_CAUSE_FAULT] = NULL;
	attach_kind(hooks, &hook_all_faults);
	/* The fexit program also sees the faults that get_user_pages() takes. */
	for (size_t i = 0; hooks->missing[i]; i++) {
		if (strcmp(hooks->missing[i], "gup") != 0 ||
		    !is_attached(hooks, hooks->skeleton->progs.fx_fault))
			hooks->missing[kept++] = hooks->missing[i];
	}
	hooks->missing[kept] = NULL;
	return hooks->attach_points[KTLB_CAUSE_FAULT] ? 0 : -ENOTSUP;
}

int hooks_fault_program(const struct hooks *hooks)
{
	return bpf_program__fd(hooks->skeleton->progs.on_fault);
}

int hooks_find_process(struct hooks *hooks, pid_t pid)
{
	const struct bpf_program *program = hooks->skeleton->progs.find_process;
	union bpf_iter_link_info only = { .task.pid = pid };
	LIBBPF_OPTS(bpf_iter_attach_opts, options, .link_info = &only,
		    .link_info_len = sizeof(only));
	struct bpf_link *link = bpf_program__attach_iter(program, &options);
	char nothing;
	int fd;

	/* Before Linux 6.1, an iterator must visit every task. */
	link = link ? link : bpf_program__attach_iter(program, NULL);
	fd = link ? bpf_iter_create(bpf_link__fd(link)) : -errno;
	hooks->shared->found.pid = pid;
	hooks->shared->found.mm = 0;
	while (fd >= 0 && read(fd, &nothing, 1) < 0 && errno == EAGAIN)
		continue;
	if (fd >= 0)
		close(fd);
	bpf_link__destroy(link);
	if (fd < 0)
		return fd;
	return hooks->shared->found.mm ? 0 : -ESRCH;
}

static int on_event(void *context, void *data, size_t size)
{
	const unsigned int shift = KTLB_REGION_ORDER;
	const struct hook_event *event = data;
	struct hooks *hooks = context;
	struct hooked *hooked = hooks->members[event->slot];

	if (hooked || event->slot == HOOK_ANYONE)
		hooks->report(
			hooks->context, hooked,
			(struct ktlb_range){ event->first << shift, (event->last + 1) << shift },
			event->flags & HOOK_EARLY);
	return 0;
}

/*
 * While a task is preempted inside a program, the kernel runs that program for no other task on
 * that CPU. It counts these skips, but cannot say whose changes they were.
 */
static u64 count_skips(const struct hooks *hooks)
{
	u64 skips = 0;

	for (size_t i = 0; i < hooks->nr_attached; i++) {
		struct bpf_prog_info info = { 0 };
		u32 size = sizeof(info);

		if (!bpf_obj_get_info_by_fd(bpf_program__fd(hooks->attached[i].program), &info,
					    &size))
			skips += info.recursion_misses;
	}
	return skips;
}

bool hooks_drain(struct hooks *hooks)
{
	u64 before = hooks->skips;

	hooked_rearm(hooks, HOOK_ANYONE);
	ring_buffer__consume(hooks->ring);
	hooks->skips = count_skips(hooks);
	return hooks->skips != before;
}

static void unload(struct hooks *hooks)
{
	ring_buffer__free(hooks->ring);
	detach_all_but(hooks, 0);
	hooks_bpf__destroy(hooks->skeleton);
	memset(hooks, 0, sizeof(*hooks));
}

static int load(struct hooks *hooks, const struct btf *btf, unsigned int ring_bytes, bool fexit)
{
	const bool has_kprobes = libbpf_probe_bpf_prog_type(BPF_PROG_TYPE_KPROBE, NULL) > 0;
	struct bpf_program *program;
	int err;

	hooks->tier = fexit ? "fexit" : "tracepoint";
	hooks->skeleton = hooks_bpf__open();
	if (!hooks->skeleton)
		return -errno;
	if (ring_bytes)
		bpf_map__set_max_entries(hooks->skeleton->maps.events, ring_bytes);
	bpf_object__for_each_program(program, hooks->skeleton->obj) {
		char kind = *bpf_program__section_name(program);
		bool loadable = kind == 'f' ? fexit : kind != 'k' || has_kprobes;

		bpf_program__set_autoload(program, loadable && kernel_has(btf, program));
	}
	err = hooks_bpf__load(hooks->skeleton);
	if (err)
		return err;
	hooks->shared = &hooks->skeleton->bss->shared;
	hooks->shared->page_shift = ktlb_page_shift();
	hooks->ring =
		ring_buffer__new(bpf_map__fd(hooks->skeleton->maps.events), on_event, hooks, NULL);
	return hooks->ring ? attach(hooks, btf, fexit) : -errno;
}

static int to_stderr(enum libbpf_print_level level, const char *format, va_list args)
{
	return level == LIBBPF_DEBUG ? 0 : vfprintf(stderr, format, args);
}

struct hooks *hooks_open(unsigned int ring_bytes, hook_report_fn *report, void *context,
			 struct ktlb_error *error)
{
	struct hooks *hooks = ktlb_zalloc(sizeof(*hooks), error);
	struct btf *btf;
	int err = -ENOTSUP;

	if (!hooks)
		return NULL;
	libbpf_set_print(getenv("KTLB_BPF_LOG") ? to_stderr : NULL);
	btf = btf__load_vmlinux_btf();
	for (int fexit = !has_word(getenv("KTLB_HOOKS"), "tracepoint"); btf && err && fexit >= 0;
	     fexit--) {
		err = load(hooks, btf, ring_bytes, fexit);
		if (err)
			unload(hooks);
	}
	if (!btf)
		ktlb_error_set(error, ENOTSUP, "this kernel has no BTF, which the eBPF hooks need");
	else if (err)
		ktlb_error_set(error, -err, "the eBPF hooks did not attach (%s)", strerror(-err));
	btf__free(btf);
	if (err) {
		free(hooks);
		return NULL;
	}
	hooks->report = report;
	hooks->context = context;
	return hooks;
}

void hooks_close(struct hooks *hooks)
{
	if (!hooks)
		return;
	unload(hooks);
	free(hooks);
}
