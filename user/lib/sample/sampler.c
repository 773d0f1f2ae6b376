// SPDX-License-Identifier: GPL-2.0
#include <asm/perf_regs.h>

#include "sample/decode.h"
#include "sample/perf.h"
#include "sample/sampler.h"
#include "sample/symbols.h"

/* In a virtual machine, a sample can cost its target 35 microseconds. */
#define DEFAULT_RATE_HZ 400
#define MAX_SAMPLES 65536
#define CACHE_BITS 13
#define MAX_FUNCTION_BYTES (256 << 10)

/* A sample's words: these two, then the address, or the ABI and the registers. */
enum {
	WORD_IP,
	WORD_IDS,
	WORD_ADDRESS,
	WORD_ABI = WORD_ADDRESS,
	WORD_REGISTERS
};

/* perf gives ax, bx, cx, dx, si, di, bp, sp, r8 to r15. */
#define REGISTER_MASK (0xffULL << PERF_REG_X86_AX | 0xffULL << PERF_REG_X86_R8)
static const u8 perf_position[NR_REGISTERS] = {
	0, 2, 3, 1, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15
};

struct sampler {
	pid_t pid;
	struct perf perf;
	struct ktlb_stream_info *info;
	bool decodes;

	struct ktlb_symbols *symbols;
	u64 code_hash;
	struct cached {
		u64 ip;
		struct recipe recipe;
	} cache[1 << CACHE_BITS];
	u8 code[MAX_FUNCTION_BYTES + CODE_AHEAD];

	size_t nr;
	uint64_t pages[MAX_SAMPLES], ips[MAX_SAMPLES];
};

static bool task_clock(const char *directory, struct perf_event_attr *event,
		       struct perf_event_attr *leader)
{
	event->type = PERF_TYPE_SOFTWARE;
	event->config = PERF_COUNT_SW_TASK_CLOCK;
	event->exclude_kernel = event->exclude_hv = 1;
	event->sample_type ^= PERF_SAMPLE_ADDR | PERF_SAMPLE_REGS_USER;
	event->sample_regs_user = REGISTER_MASK;
	return true;
}

/* Its records are those of PEBS and IBS, on any machine. */
static bool page_faults(const char *directory, struct perf_event_attr *event,
			struct perf_event_attr *leader)
{
	event->type = PERF_TYPE_SOFTWARE;
	event->config = PERF_COUNT_SW_PAGE_FAULTS;
	event->exclude_kernel = event->exclude_hv = 1;
	event->freq = 0;
	event->sample_period = 1;
	return true;
}

static const struct kind {
	const char *name;
	bool (*describe)(const char *directory, struct perf_event_attr *event,
			 struct perf_event_attr *leader);
	bool on_request;
} kinds[] = {
	{ "pebs", pmu_pebs, false },
	{ "ibs", pmu_ibs, false },
	{ "task-clock", task_clock, false },
	{ "page-faults", page_faults, true },
};

const char *ktlb_sampler_name(size_t index)
{
	if (index < ARRAY_SIZE(kinds))
		return kinds[index].name;
	return index == ARRAY_SIZE(kinds) ? "none" : NULL;
}

static int open_kind(struct sampler *sampler, const struct kind *kind, unsigned int rate_hz)
{
	struct perf_event_attr leader = { 0 }, event = {
		.sample_type = PERF_SAMPLE_IP | PERF_SAMPLE_TID | PERF_SAMPLE_ADDR,
		.freq = 1,
		.sample_freq = rate_hz ? rate_hz : DEFAULT_RATE_HZ,
	};

	if (!kind->describe(PMU_DIRECTORY, &event, &leader))
		return -ENOENT;
	sampler->decodes = event.sample_type & PERF_SAMPLE_REGS_USER;
	return perf_open(&sampler->perf, sampler->pid, &event, leader.config ? &leader : NULL);
}

static const char *remedy(int code)
{
	switch (code) {
	case EACCES:
	case EPERM:
		return "run as root, lower kernel.perf_event_paranoid, or let the container call perf_event_open";
	case EMFILE:
		return "raise ulimit -n";
	case EINVAL:
		return "keep --rate within kernel.perf_event_max_sample_rate";
	default:
		return "this kernel or CPU lacks the event, so use another sampler or 'ktlb run'";
	}
}

struct sampler *sampler_open(pid_t pid, const char *name, unsigned int rate_hz,
			     struct ktlb_stream_info *info, struct ktlb_error *error)
{
	struct sampler *sampler = ktlb_zalloc(sizeof(*sampler), error);

	if (!sampler)
		return NULL;
	sampler->pid = pid;
	sampler->info = info;
	sampler->symbols = ktlb_symbols_open(pid);
	ktlb_error_set(error, EINVAL,
		       "unknown sampler '%s': choose pebs, ibs, task-clock or page-faults",
		       name ? name : "");
	for (const struct kind *kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++) {
		int err;

		if (name ? strcmp(name, kind->name) != 0 : kind->on_request)
			continue;
		err = sampler->symbols ? open_kind(sampler, kind, rate_hz) : -ENOMEM;
		if (!err) {
			info->sampler = kind->name;
			return sampler;
		}
		ktlb_error_set(error, -err, "no samples: perf cannot open %s: %s: %s", kind->name,
			       strerror(-err), remedy(-err));
	}
	sampler_close(sampler);
	return NULL;
}

static const struct recipe *recipe_at(struct sampler *sampler, u64 ip)
{
	struct cached *slot = &sampler->cache[ip * 0x9e3779b97f4a7c15ULL >> (64 - CACHE_BITS)];

	if (slot->ip != ip) {
		u64 start = symbols_function_start(sampler->symbols, ip);
		size_t size;

		start = ip - start > MAX_FUNCTION_BYTES ? ip : start;
		size = symbols_read_code(sampler->symbols, start, sampler->code,
					 ip - start + CODE_AHEAD);
		*slot = (struct cached){ ip, decode_recipe(sampler->code, size, start, ip) };
	}
	return &slot->recipe;
}

/* Returns 0 if the sample gives no address. */
static u64 decode_address(struct sampler *sampler, const u64 *words, size_t nr)
{
	const struct recipe *recipe;
	u64 registers[NR_REGISTERS], address;

	if (nr < WORD_REGISTERS + NR_REGISTERS || words[WORD_ABI] != PERF_SAMPLE_REGS_ABI_64)
		return 0;
	recipe = recipe_at(sampler, words[WORD_IP]);
	if (!recipe->valid)
		return 0;
	for (size_t i = 0; i < NR_REGISTERS; i++)
		registers[i] = words[WORD_REGISTERS + perf_position[i]];
	address = recipe_address(recipe, registers);
	/* After a jump, the instruction before the sampled one did not run. */
	return symbols_is_mapped(sampler->symbols, address) ? address : 0;
}

static void take_sample(void *context, const u64 *words, size_t nr)
{
	struct sampler *sampler = context;
	u64 address;

	if (nr <= WORD_ADDRESS || (pid_t)words[WORD_IDS] != sampler->pid || words[WORD_IP] >> 63 ||
	    sampler->nr == MAX_SAMPLES)
		return;
	sampler->info->samples++;
	address = sampler->decodes ? decode_address(sampler, words, nr) : words[WORD_ADDRESS];
	if (!address || address >> 63)
		return;
	sampler->info->samples_with_address++;
	sampler->pages[sampler->nr] = address >> KTLB_PAGE_SHIFT;
	sampler->ips[sampler->nr++] = words[WORD_IP];
}

void sampler_read(struct sampler *sampler, struct ktlb_stream_event *event)
{
	u64 hash = sampler->decodes ? symbols_refresh(sampler->symbols) : 0;

	if (hash != sampler->code_hash)
		memset(sampler->cache, 0, sizeof(sampler->cache));
	sampler->code_hash = hash;
	sampler->nr = 0;
	perf_drain(&sampler->perf, take_sample, sampler);
	sampler->info->samples_lost = sampler->perf.lost;
	event->nr = sampler->nr;
	event->pages = sampler->pages;
	event->ips = sampler->ips;
	event->timed = sampler->decodes;
}

void sampler_close(struct sampler *sampler)
{
	if (!sampler)
		return;
	perf_close(&sampler->perf);
	ktlb_symbols_close(sampler->symbols);
	free(sampler);
}
