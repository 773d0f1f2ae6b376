// SPDX-License-Identifier: GPL-2.0
#include <asm/perf_regs.h>
#include <fcntl.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "sample/kinds.h"

/* A sample's words: these two, then the address, or the ABI and the registers. */
enum {
	WORD_IP,
	WORD_IDS,
	WORD_ADDRESS,
	WORD_ABI = WORD_ADDRESS,
	WORD_REGISTERS
};

#ifdef __aarch64__
#define REGISTER_MASK ((1ULL << PERF_REG_ARM64_PC) - 1)
#define PERF_POSITION(i) (i)
#else
/* perf gives ax, bx, cx, dx, si, di, bp, sp, r8 to r15. */
#define REGISTER_MASK (0xffULL << PERF_REG_X86_AX | 0xffULL << PERF_REG_X86_R8)
static const u8 perf_position[NR_REGISTERS] = {
	0, 2, 3, 1, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15
};
#define PERF_POSITION(i) perf_position[i]
#endif

static struct perf_event_attr *plan_software(struct plan *plan,
					     const struct perf_event_attr *common, u64 config)
{
	struct perf_event_attr *attr = &plan_add(plan, common)->attr;

	attr->type = PERF_TYPE_SOFTWARE;
	attr->config = config;
	attr->exclude_kernel = attr->exclude_hv = 1;
	return attr;
}

static void plan_task_clock(struct plan *plan, const struct perf_event_attr *common,
			    const char *sysfs)
{
	struct perf_event_attr *attr = plan_software(plan, common, PERF_COUNT_SW_TASK_CLOCK);

	attr->sample_type ^= PERF_SAMPLE_ADDR | PERF_SAMPLE_REGS_USER;
	attr->sample_regs_user = REGISTER_MASK;
}

/* Its records are laid out as those of PEBS and IBS, and any machine has it. */
static void plan_page_faults(struct plan *plan, const struct perf_event_attr *common,
			     const char *sysfs)
{
	struct perf_event_attr *attr = plan_software(plan, common, PERF_COUNT_SW_PAGE_FAULTS);

	attr->freq = 0;
	attr->sample_period = 1;
}

const struct sampler_kind sampler_kinds[] = {
	{ "pebs", plan_pebs },
	{ "ibs", plan_ibs },
	{ "task-clock", plan_task_clock, .timed = true },
	{ "page-faults", plan_page_faults, .on_request = true },
	{ NULL },
};

const char *ktlb_sampler_name(size_t index)
{
	/* Bursts come first, and are no kind of perf event. */
	if (!index--)
		return "burst";
	if (index >= ARRAY_SIZE(sampler_kinds))
		return NULL;
	return sampler_kinds[index].name ? sampler_kinds[index].name : "none";
}

void kind_plan(const struct sampler_kind *kind, unsigned int rate_hz, const char *sysfs,
	       struct plan *plan)
{
	const struct perf_event_attr common = {
		.sample_type = PERF_SAMPLE_IP | PERF_SAMPLE_TID | PERF_SAMPLE_ADDR,
		.freq = 1,
		.sample_freq = rate_hz,
	};

	plan->nr = 0;
	kind->plan(plan, &common, sysfs);
}

bool kind_parse(const struct sampler_kind *kind, const u64 *words, size_t nr,
		struct raw_sample *sample)
{
	if (nr <= WORD_ADDRESS || words[WORD_IP] >> 63)
		return false;
	*sample = (struct raw_sample){
		.pid = (pid_t)words[WORD_IDS],
		.tid = (pid_t)(words[WORD_IDS] >> 32),
		.ip = words[WORD_IP],
		.address = kind->timed ? 0 : words[WORD_ADDRESS],
		.has_registers = kind->timed && nr >= WORD_REGISTERS + NR_REGISTERS &&
				 words[WORD_ABI] == PERF_SAMPLE_REGS_ABI_64,
	};
	for (size_t i = 0; sample->has_registers && i < NR_REGISTERS; i++)
		sample->registers[i] = words[WORD_REGISTERS + PERF_POSITION(i)];
	return true;
}

static bool is_too_fast(unsigned int rate_hz)
{
	char *text = ktlb_read_file(AT_FDCWD, "/proc/sys/kernel/perf_event_max_sample_rate");
	bool too_fast = text && rate_hz > strtoul(text, NULL, 10);

	free(text);
	return too_fast;
}

static bool kernel_is_before(unsigned long major, unsigned long minor)
{
	struct utsname name;
	unsigned long first;
	char *end;

	if (uname(&name))
		return false;
	first = strtoul(name.release, &end, 10);
	return first < major || (first == major && *end && strtoul(end + 1, NULL, 10) < minor);
}

static const char *remedy(const struct sampler_kind *kind, unsigned int rate_hz, int code)
{
	if ((code == EACCES || code == EPERM) && geteuid())
		return "run as root, or lower kernel.perf_event_paranoid";
	if (code == EACCES || code == EPERM)
		return "let the container call perf_event_open and give it CAP_PERFMON, or lower kernel.perf_event_paranoid";
	if (code == EMFILE || code == ENFILE)
		return "each thread takes a descriptor, so raise ulimit -n";
	if (code == ENOBUFS)
		return "its buffers are locked memory, so raise ulimit -l or kernel.perf_event_mlock_kb";
	if (code == EINVAL && is_too_fast(rate_hz))
		return "keep --rate within kernel.perf_event_max_sample_rate";
	if (code == EINVAL && kind->plan == plan_ibs && kernel_is_before(6, 2))
		return "IBS can follow a process only from Linux 6.2 on, so boot a newer kernel or use --sampler task-clock";
	return "this kernel or CPU lacks the event, so use another sampler or 'ktlb run'";
}

int kind_error(const struct sampler_kind *kind, unsigned int rate_hz, int code,
	       struct ktlb_error *error)
{
	if (code == ENOMEM)
		return ktlb_no_memory(error);
	return ktlb_fail(error, code, "perf cannot open %s: %s: %s", kind->name, strerror(code),
			 remedy(kind, rate_hz, code));
}
