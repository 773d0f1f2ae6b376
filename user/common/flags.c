// SPDX-License-Identifier: GPL-2.0
/* Every flag, and how its value is read. */
#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <strings.h>

#include "common/options.h"
#include "common/this_cpu.h"

#define MAX_NUMBER (1ULL << 62)

static struct ktlb_error error;

/* "1000", "0x1000", "1e9" and "5G", where a suffix is a power of @thousand. */
static bool parse_number(const char *text, double thousand, u64 *number)
{
	const char *units = "KMGT", *unit;
	long double value;
	char *end;

	value = strtold(text, &end);
	unit = *end ? strchr(units, toupper((u8)*end)) : NULL;
	if (unit) {
		value *= pow(thousand, (double)(unit - units + 1));
		end += 1 + (thousand == 1024 && end[1] == 'i');
		end += thousand == 1024 && toupper((u8)*end) == 'B';
	}
	if (!isdigit((u8)*text) || *end || value > UINT64_MAX ||
	    fabsl(value - roundl(value)) > 1e-6L)
		return false;
	*number = (u64)roundl(value);
	return true;
}

static const char *set_switch(struct settings *settings, void *field, const char *value)
{
	/* Only a sweep gives a switch a value. */
	*(bool *)field = !value || !strcasecmp(value, "true");
	return *(bool *)field || !strcasecmp(value, "false") ? NULL : "choose true or false";
}

static const char *set_text(struct settings *settings, void *field, const char *value)
{
	*(const char **)field = value;
	return *value ? NULL : "give a value that is not empty";
}

static const char *set_number(struct settings *settings, void *field, const char *value)
{
	return parse_number(value, 1000, field) && *(u64 *)field <= MAX_NUMBER ?
		       NULL :
		       "give a whole number up to 2^62, such as 1000, 1e9 or 5G";
}

static const char *set_positive(struct settings *settings, void *field, const char *value)
{
	return !set_number(settings, field, value) && *(u64 *)field ?
		       NULL :
		       "give a whole number from 1 to 2^62, such as 1000, 1e9 or 5G";
}

static const char *set_seed(struct settings *settings, void *field, const char *value)
{
	settings->seed_given = true;
	return parse_number(value, 1000, field) ? NULL : "give a whole number below 2^64";
}

static const char *set_small(struct settings *settings, void *field, const char *value)
{
	u64 number = 0;
	bool valid = parse_number(value, 1000, &number) && number <= 100000;

	*(unsigned int *)field = number;
	return valid ? NULL : "give a whole number from 0 to 100000";
}

static const char *set_size(struct settings *settings, void *field, const char *value)
{
	u64 *bytes = field;

	return parse_number(value, 1024, bytes) && *bytes && *bytes <= 1ULL << 47 &&
			       *bytes % 4096 == 0 ?
		       NULL :
		       "give a multiple of 4K up to 128T, such as 256M or 8G";
}

static const char *set_address(struct settings *settings, void *field, const char *value)
{
	u64 *address = field;

	return parse_number(value, 1024, address) && *address <= 1ULL << 57 &&
			       *address % 4096 == 0 ?
		       NULL :
		       "give a multiple of 4096 up to 2^57, such as 0x7f0000000000";
}

static const char *set_ring(struct settings *settings, void *field, const char *value)
{
	u64 bytes = 0;
	bool valid =
		!set_size(settings, &bytes, value) && bytes <= 1 << 30 && !(bytes & (bytes - 1));

	*(unsigned int *)field = bytes;
	return valid ? NULL : "give a power of two from 4K to 1G";
}

static bool parse_between(const char *text, double least, double most, double *number)
{
	char *end;

	*number = strtod(text, &end);
	return end != text && !*end && *number >= least && *number <= most;
}

static const char *set_seconds(struct settings *settings, void *field, const char *value)
{
	double seconds;

	if (!parse_between(value, 0.001, 1e6, &seconds))
		return "give seconds from 0.001 to 1000000, such as 0.5";
	*(unsigned int *)field = lround(seconds * 1000);
	return NULL;
}

static const char *set_pause(struct settings *settings, void *field, const char *value)
{
	double ms;

	if (!parse_between(value, 0.5, 100, &ms))
		return "give milliseconds from 0.5 to 100";
	settings->sample.max_pause_us = lround(ms * 1000);
	return NULL;
}

static const char *set_overhead(struct settings *settings, void *field, const char *value)
{
	return parse_between(value, 0.01, 50, &settings->sample.overhead_percent) ?
		       NULL :
		       "give a percentage from 0.01 to 50, with no % sign";
}

static const char *set_refresh(struct settings *settings, void *field, const char *value)
{
	*(unsigned int *)field = KTLB_REFRESH_NEVER;
	return strcmp(value, "0") != 0 ? set_seconds(settings, field, value) : NULL;
}

/* Adds the PIDs in @value to @pids, leaving out those that it has already. */
static const char *add_pids(pid_t *pids, size_t *nr, const char *value)
{
	char *end;

	do {
		long pid = strtol(value, &end, 10);
		bool repeated = false;

		if (!isdigit((u8)*value) || pid < 1 || pid > INT_MAX ||
		    (*end && !strchr(", \n", *end)))
			return "give a process ID, or several with commas between";
		if (*nr == MAX_PIDS)
			return "give at most 4096 PIDs, or use --cgroup";
		for (size_t i = 0; i < *nr; i++)
			repeated |= pids[i] == pid;
		if (!repeated)
			pids[(*nr)++] = (pid_t)pid;
		value = end + 1;
	} while (*end);
	return NULL;
}

static const char *set_pids(struct settings *settings, void *field, const char *value)
{
	return add_pids(settings->pids, &settings->nr_pids, value);
}

static const char *set_trees(struct settings *settings, void *field, const char *value)
{
	return add_pids(settings->trees, &settings->nr_trees, value);
}

static const char *set_radix(struct settings *settings, void *field, const char *value)
{
	*(unsigned int *)field = !strcmp(value, "10") ? 10 : !strcmp(value, "16") ? 16 : 0;
	return *(unsigned int *)field ? NULL : "choose 10 or 16";
}

static const char *set_tlb_per(struct settings *settings, void *field, const char *value)
{
	*(bool *)field = !strcasecmp(value, "thread");
	return *(bool *)field || !strcasecmp(value, "process") ? NULL : "choose process or thread";
}

/* Sets an enum to the position of @value among @names, counted from @first. */
static bool set_choice(void *field, const char *value, const char *const names[3],
		       unsigned int first)
{
	for (unsigned int i = 0; i < 3; i++) {
		if (!strcasecmp(value, names[i])) {
			*(unsigned int *)field = first + i;
			return true;
		}
	}
	return false;
}

/* Sets @field to the library's spelling of @value, among the names that @name_at lists. */
static const char *set_listed(const char **field, const char *value,
			      const char *(*name_at)(size_t index))
{
	size_t used = 0;

	for (size_t i = 0; (*field = name_at(i)); i++) {
		if (!strcasecmp(value, *field))
			return NULL;
		used += snprintf(error.message + used, sizeof(error.message) - used, "%s%s",
				 i ? ", " : "choose from ", *field);
	}
	return error.message;
}

static const char *set_format(struct settings *settings, void *field, const char *value)
{
	static const char *const names[] = { "text", "json", "csv" };

	if (strcasecmp(value, "prometheus") != 0)
		return set_choice(field, value, names, FORMAT_TEXT) ? NULL :
								      "choose text, json or csv";
	settings->format = FORMAT_PROMETHEUS;
	return NULL;
}

static const char *set_source(struct settings *settings, void *field, const char *value)
{
	static const char *const names[] = { "auto", "module", "pagemap" };

	return set_choice(field, value, names, KTLB_SOURCE_AUTO) ? NULL :
								   "choose auto, module or pagemap";
}

static const char *set_thp(struct settings *settings, void *field, const char *value)
{
	static const char *const names[] = { "system", "off", "on" };

	return set_choice(field, value, names, KTLB_THP_SYSTEM) ? NULL : "choose system, off or on";
}

static const char *set_sampler(struct settings *settings, void *field, const char *value)
{
	return set_listed(field, value, ktlb_sampler_name);
}

static const char *set_shootdown(struct settings *settings, void *field, const char *value)
{
	*(bool *)field = !strcasecmp(value, "full");
	return *(bool *)field || !strcasecmp(value, "precise") ? NULL : "choose precise or full";
}

static const char *set_geometry(struct settings *settings, void *field, const char *value)
{
	char *end;
	unsigned long entries = strtoul(value, &end, 10), ways = entries;

	if (*end && strchr(":,x", *end) && isdigit((u8)end[1]))
		ways = strtoul(end + 1, &end, 10);
	*(struct ktlb_geometry *)field = (struct ktlb_geometry){ entries, ways };
	return isdigit((u8)*value) && !*end && entries && (entries | ways) <= UINT_MAX ?
		       NULL :
		       "write ENTRIES:WAYS, such as 1024:8, or ENTRIES alone for fully associative";
}

static const char *set_theta(struct settings *settings, void *field, const char *value)
{
	return ktlb_knobs_set_theta(field, value, &error) ?
		       "give theta from 0.001 to 1, in steps of 0.001" :
		       NULL;
}

static const char *set_psi(struct settings *settings, void *field, const char *value)
{
	return ktlb_knobs_set_psi(field, value, &error) ? "give psi as a whole number from 1 to 8" :
							  NULL;
}

static const char *set_cpu(struct settings *settings, void *field, const char *value)
{
	settings->cpu_name = word_of("%s", value);
	for (char *letter = settings->cpu_name.s; *letter; letter++)
		*letter = (char)tolower((u8)*letter);
	settings->cpu = settings->cpu_name.s;
	if (!strcmp(settings->cpu, "host"))
		return this_cpu_configure(field, &error) ? error.message : NULL;
	return ktlb_config_set_cpu(field, value, &error) ?
		       "choose paper, skylake, sapphire-rapids, zen5, neoverse-v2 or host" :
		       NULL;
}

static const char *set_synth(struct settings *settings, void *field, const char *value)
{
	*(enum ktlb_synth_kind *)field = KTLB_SYNTH_NONE;
	/* A sweep needs a way to name the real mapping. */
	if (!strcasecmp(value, "none"))
		return NULL;
	return ktlb_synth_parse(value, field, &error) ? strrchr(error.message, ':') + 2 : NULL;
}

static const char *set_trace_format(struct settings *settings, void *field, const char *value)
{
	return set_listed(field, value, ktlb_trace_format);
}

static const char *set_walk(struct settings *settings, void *field, const char *value)
{
	*(bool *)field = !strcasecmp(value, "radix");
	return *(bool *)field || !strcasecmp(value, "flat") ? NULL : "choose flat or radix";
}

static const char *set_walk_caches(struct settings *settings, void *field, const char *value)
{
	for (u16 *size = field, *last = size + 2; size <= last; size++) {
		char *end;
		unsigned long entries = strtoul(value, &end, 10);

		if (!isdigit((u8)*value) || entries > 4096 ||
		    (size == last ? *end : !*end || !strchr("+:,", *end)))
			return "write three sizes from 0 to 4096, from the top level down, such as 4+8+32";
		*size = entries;
		value = end + 1;
	}
	return NULL;
}

static const char *set_short(struct settings *settings, void *field, const char *value)
{
	u64 number = 0;
	bool valid = parse_number(value, 1000, &number) && number <= 10000;

	*(u16 *)field = number;
	return valid ? NULL : "give a whole number from 0 to 10000";
}

static const char *set_page_size(struct settings *settings, void *field, const char *value)
{
	u64 bytes = 0;

	if (!parse_number(value, 1024, &bytes) ||
	    (bytes != 4096 && bytes != 16384 && bytes != 65536))
		return "choose 4K, 16K or 64K";
	*(u8 *)field = __builtin_ctzll(bytes);
	return NULL;
}

static const char *set_varied(struct settings *settings, void *field, const char *value)
{
	if (settings->nr_varied == MAX_VARIED)
		return "vary at most 8 flags";
	settings->varied[settings->nr_varied++] = value;
	return strchr(value, '=') ? NULL : "write FLAG=A,B, such as l2=512:8,1024:8";
}

static const char *set_shard(struct settings *settings, void *field, const char *value)
{
	char *end;
	unsigned long shard = strtoul(value, &end, 10), nr = 0;

	if (*end == '/' && isdigit((u8)end[1]))
		nr = strtoul(end + 1, &end, 10);
	settings->shard = shard;
	settings->nr_shards = nr;
	return !*end && shard >= 1 && shard <= nr && nr <= 1000000 ?
		       NULL :
		       "write I/N with I from 1 to N, such as 1/4";
}

bool flag_repeats(const struct flag *flag)
{
	return flag->set == set_pids || flag->set == set_trees || flag->set == set_varied;
}

#define AT(field) offsetof(struct settings, field)
#define FILES (FOR_SIM | FOR_SWEEP)
#define PUMPS (FILES | FOR_RUN | FOR_REPORT)
#define MODEL (PUMPS | FOR_TOP)
#define TRACES (FOR_RUN | FOR_RECORD | FOR_TOP | FOR_ADVISE)
#define SAMPLES (FOR_RECORD | FOR_TOP | FOR_ADVISE)
#define WATCHES (SAMPLES | FOR_WATCH)
#define GROUPS (WATCHES | FOR_SCAN)
#define ATTACHES (GROUPS | FOR_DUMP)
#define KNOBS (MODEL | FOR_SCAN | FOR_WATCH)

/* clang-format off */
const struct flag flags[] = {
	{ "pid", "PID", 'p', ATTACHES, set_pids, 0, "a process; repeat it for several" },
	{ "tree", "PID", 0, GROUPS, set_trees, 0, "a process and its descendants" },
	{ "cgroup", "PATH", 0, GROUPS, set_text, AT(cgroup), "every process in a cgroup and below it" },
	{ "mapping", "FILE", 0, FOR_SCAN | FILES, set_text, AT(mapping), "a mapping from dump or synth" },
	{ "synth", "KIND", 0, (FILES | TRACES) & ~FOR_ADVISE, set_synth, AT(config.synth.kind), "a synthetic mapping: small, medium, large, mixed" },
	{ "seed", "N", 0, (FILES | FOR_SYNTH | TRACES) & ~FOR_ADVISE, set_seed, AT(config.synth.seed), "of the synthetic mapping (1)" },
	{ "size", "BYTES", 0, FOR_SYNTH, set_size, AT(size_bytes), "how much to map, such as 8G" },
	{ "base", "ADDRESS", 0, FOR_SYNTH, set_address, AT(base_address), "where the mapping starts (0)" },
	{ "source", "SOURCE", 0, ATTACHES | FOR_RUN, set_source, AT(watch.source), "auto, module or pagemap (auto)" },
	{ "trace-format", "NAME", 0, FILES, set_trace_format, AT(files.format), "in place of telling it by the content" },
	{ "columns", "LIST", 0, FILES, set_text, AT(files.columns), "of a text trace, from 1, such as addr=3,kind=2" },
	{ "radix", "N", 0, FILES, set_radix, AT(files.radix), "of a text trace's addresses: 10 or 16" },
	{ "page-size", "SIZE", 0, PUMPS | FOR_SYNTH, set_page_size, AT(config.page_shift), "of a base page: 4K, 16K or 64K (the input's)" },
	{ "host-mapping", "FILE", 0, PUMPS, set_text, AT(host_mapping), "nested paging, over a dump of the virtual machine's process" },
	{ "host-base", "ADDRESS", 0, PUMPS, set_address, AT(host_base), "where that process has the guest's memory (0)" },
	{ "host-synth", "KIND", 0, PUMPS, set_synth, AT(host_synth), "nested paging, over a synthetic mapping" },
	{ "vary", "FLAG=A,B", 0, FOR_SWEEP, set_varied, 0, "the values of a flag of the model; repeat it for others" },
	{ "shard", "I/N", 0, FOR_SWEEP, set_shard, 0, "do only part I of N, counted from 1" },

	{ "output", "FILE", 'o', ~0U, set_text, AT(output), "write the result to FILE" },
	{ "format", "FORMAT", 0, ~(FOR_RECORD | FOR_REPORT), set_format, AT(format), "text, json or csv; prometheus for scan and ktlbtop -b" },
	{ "label", "TEXT", 0, PUMPS | FOR_ADVISE | FOR_SCAN | FOR_TOP, set_text, AT(label), "what the result calls its input" },
	{ "record", "FILE", 0, FOR_RUN, set_text, AT(record), "save a recording of the same run" },
	{ "svg-dir", "DIR", 0, FOR_REPORT, set_text, AT(svg_dir), "also write each plot there, as SVG" },
	{ "by-vma", NULL, 0, FOR_SCAN, set_switch, AT(by_vma), "break the mapping down by VMA" },
	{ "folios", NULL, 0, FOR_SCAN, set_switch, AT(folios), "break the memory down by folio size and kind" },
	{ "verify", NULL, 0, FOR_WATCH, set_switch, AT(verify), "check the shadow against a fresh walk" },
	{ "batch", NULL, 'b', FOR_TOP, set_switch, AT(batch), "print frames in place of the dashboard" },
	{ "ascii", NULL, 0, FOR_TOP, set_switch, AT(ascii), "draw in ASCII only" },
	{ "log", "FILE", 0, FOR_TOP, set_text, AT(log), "where the command's output goes" },
	{ "interval", "SECONDS", 'd', FOR_SCAN | FOR_WATCH | FOR_TOP, set_seconds, AT(interval_ms), "between results (1)" },
	{ "count", "N", 'n', FOR_SCAN | FOR_WATCH | FOR_TOP, set_positive, AT(count), "stop after N results" },
	{ "duration", "SECONDS", 0, FOR_RECORD | FOR_ADVISE, set_seconds, AT(duration_ms), "stop after this long" },
	{ "budget", "SIZE", 0, FOR_ADVISE, set_size, AT(budget_bytes), "the most memory to make huge, such as 256M" },
	{ "apply", NULL, 0, FOR_ADVISE, set_switch, AT(apply), "collapse the chosen regions into huge pages, and measure again" },

	{ "skip", "N", 0, TRACES, set_number, AT(tracer.skip), "instructions to run before tracing" },
	{ "limit", "N", 0, TRACES, set_positive, AT(tracer.limit), "instructions to trace; then end the command" },
	{ "finish", NULL, 0, TRACES, set_switch, AT(tracer.finish), "let the command run on past the limit" },
	{ "thp", "MODE", 0, TRACES, set_thp, AT(tracer.thp), "the command's huge pages: system, off, on" },
	{ "no-children", NULL, 0, TRACES, set_switch, AT(tracer.no_children), "trace the command's own process alone" },
	{ "user", "NAME", 0, TRACES, set_text, AT(tracer.user), "run the command as this user" },
	{ "sampler", "NAME", 0, SAMPLES, set_sampler, AT(sample.sampler), "burst, pebs, ibs, task-clock, page-faults, none" },
	{ "max-pause", "MS", 0, SAMPLES, set_pause, 0, "the longest that a burst holds a thread (10)" },
	{ "overhead", "PERCENT", 0, SAMPLES, set_overhead, 0, "of the target's time, for all pauses together (2)" },
	{ "rate", "HZ", 0, SAMPLES, set_small, AT(sample.rate_hz), "isolated samples a second, a thread, in place of bursts (400)" },
	{ "no-hooks", NULL, 0, WATCHES, set_switch, AT(watch.no_hooks), "rescan, in place of the eBPF hooks" },
	{ "refresh", "SECONDS", 0, WATCHES, set_refresh, AT(watch.refresh_ms), "between those rescans; 0 for never" },
	{ "ring-size", "BYTES", 0, WATCHES, set_ring, AT(watch.ring_bytes), "of the hooks' buffer" },

	{ "theta", "X", 0, KNOBS, set_theta, AT(watch.knobs), "share of pages that K must cover (0.9)" },
	{ "psi", "N", 0, KNOBS, set_psi, AT(watch.knobs), "most members of K (4)" },
	{ "scheme", "A,B", 0, MODEL | FOR_SCAN, set_text, AT(schemes), "the schemes to compare, from those below" },
	{ "cpu", "NAME", 0, MODEL | FOR_ADVISE, set_cpu, AT(config), "paper, skylake, sapphire-rapids, zen5, neoverse-v2, host" },
	{ "tlb-per", "UNIT", 0, MODEL | FOR_ADVISE, set_tlb_per, AT(config.tlb_per_thread), "who has TLBs of its own: process or thread (process)" },
	{ "shootdown", "MODE", 0, MODEL, set_shootdown, AT(config.full_shootdown), "precise or full (precise)" },
	{ "parallel-walk", NULL, 0, MODEL, set_switch, AT(config.parallel_walk), "later probes overlap the walk" },
	{ "l1", "N:WAYS", 0, MODEL | FOR_ADVISE, set_geometry, AT(config.l1), "L1 for 4K pages (64:4)" },
	{ "l1-huge", "N:WAYS", 0, MODEL | FOR_ADVISE, set_geometry, AT(config.l1_huge), "L1 for 2M pages (32:4)" },
	{ "l2", "N:WAYS", 0, MODEL | FOR_ADVISE, set_geometry, AT(config.l2), "L2 (1024:8)" },
	{ "cluster-regular", "N:WAYS", 0, MODEL, set_geometry, AT(config.cluster_regular), "cluster's regular array (768:6)" },
	{ "cluster", "N:WAYS", 0, MODEL, set_geometry, AT(config.cluster), "cluster's own array (320:5)" },
	{ "ranges", "N", 0, MODEL, set_small, AT(config.ranges), "rmm's ranges (32)" },
	{ "regular-cycles", "N", 0, MODEL, set_small, AT(config.regular_cycles), "a regular L2 hit (7)" },
	{ "coalesced-cycles", "N", 0, MODEL, set_small, AT(config.coalesced_cycles), "a coalesced hit (8)" },
	{ "probe-cycles", "N", 0, MODEL, set_small, AT(config.probe_cycles), "each probe after the first (7)" },
	{ "miss-cycles", "N", 0, MODEL | FOR_ADVISE, set_small, AT(config.miss_cycles), "a page walk (50)" },
	{ "walk", "KIND", 0, MODEL, set_walk, AT(config.radix_walk), "flat, or radix to count the entries that it reads (flat)" },
	{ "walk-caches", "A+B+C", 0, MODEL, set_walk_caches, AT(config.walk_caches), "of a radix walk, from the top level down (4+8+32)" },
	{ "reference-cycles", "N", 0, MODEL, set_short, AT(config.reference_cycles), "each entry that a radix walk reads (12)" },
	{ "k-interval", "N", 0, MODEL, set_positive, AT(config.k_interval), "instructions between choices of K (5e9)" },
	{ "anchor-interval", "N", 0, MODEL, set_positive, AT(config.anchor_interval), "the same for the anchor distance (1e9)" },
	{ "raw-samples", NULL, 0, MODEL & ~FOR_RUN, set_switch, AT(config.raw_samples), "replay samples as they are, with no correction" },
	{ "threads", "N", 0, MODEL, set_small, AT(config.threads), "for the replay (one a CPU, up to 8)" },
	{ 0 },
};
/* clang-format on */

bool flag_is_of_model(const struct flag *flag)
{
	static const size_t others[] = { AT(watch.knobs), AT(mapping), AT(host_mapping),
					 AT(host_base), AT(host_synth) };

	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		if (flag->offset == others[i])
			return true;
	}
	return flag->offset - AT(config) < sizeof(struct ktlb_config) &&
	       flag->offset != AT(config.threads);
}
