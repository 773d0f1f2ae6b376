// SPDX-License-Identifier: GPL-2.0
/* Chooses a kind of sampler, and keeps its events on the threads of each process. */
#include <time.h>
#include <unistd.h>

#include "sample/sampled.h"
#include "sample/sampler.h"

/* In a virtual machine, a sample can cost its target 35 microseconds. */
#define DEFAULT_RATE_HZ 400
#define HOTPLUG_TICKS 20

static int init_perf(struct sampler *sampler, const struct cpus *online)
{
	u64 samples_a_tick = (u64)sampler->options.rate_hz * KTLB_SAMPLE_TICK_MS / 1000;

	return perf_init(&sampler->perf, online, samples_a_tick * SAMPLE_BYTES);
}

/* Tries @plan on the caller, since there may be no process to sample yet. */
static int try_plan(struct sampler *sampler, const struct plan *plan)
{
	struct attachment trial;
	int err = plan->nr ? perf_attach(&sampler->perf, &trial, getpid(), plan) : -ENOENT;

	if (!err)
		perf_detach(&sampler->perf, &trial);
	return err;
}

static void plan_steady(struct sampler *sampler, const struct sampler_kind *kind)
{
	const struct sampler_options *options = &sampler->options;

	kind_plan(kind, options->rate_hz, options->sysfs, &sampler->steady);
	/* With just one register, a sample has no address. */
	if (options->only_threads)
		sampler->steady.events[0].attr.sample_regs_user = 1;
}

static void plan_windows(struct sampler *sampler)
{
	struct perf_event_attr *attr = &sampler->windowed.events[0].attr;

	if (!sampler->kind->timed || sampler->options.rate_hz > WINDOW_RATE_HZ / 2)
		return;
	/* A period, since a frequency is refused once the kernel has lowered its limit on those. */
	sampler->windowed = sampler->steady;
	attr->freq = 0;
	attr->sample_period = 1000000000 / WINDOW_RATE_HZ;
	attr->disabled = 1;
	sampler->windows.rate_hz = sampler->options.rate_hz;
}

static int choose_kind(struct sampler *sampler, struct ktlb_error *error)
{
	const struct sampler_options *options = &sampler->options;

	ktlb_error_set(error, EINVAL,
		       "unknown sampler '%s': choose burst, pebs, ibs, task-clock or page-faults",
		       options->name ? options->name : "");
	for (const struct sampler_kind *kind = sampler_kinds; kind->name; kind++) {
		int err;

		if (options->name ? strcmp(options->name, kind->name) != 0 : kind->on_request)
			continue;
		plan_steady(sampler, kind);
		err = try_plan(sampler, &sampler->steady);
		if (!err) {
			sampler->kind = kind;
			plan_windows(sampler);
			return 0;
		}
		kind_error(kind, options->rate_hz, -err, error);
		ktlb_error_set(error, -err, "no samples: %s", error->message);
	}
	return ktlb_error_code(error);
}

struct sampler *sampler_open(const struct sampler_options *options, struct ktlb_stream_info *info,
			     struct ktlb_error *error)
{
	struct sampler *sampler = ktlb_zalloc(sizeof(*sampler), error);
	struct cpus online;

	if (!sampler)
		return NULL;
	sampler->options = *options;
	sampler->options.rate_hz = options->rate_hz ? options->rate_hz : DEFAULT_RATE_HZ;
	sampler->options.sysfs = options->sysfs ? options->sysfs : "/sys";
	sampler->info = info;
	sampler->code = code_cache_new();
	pmu_online_cpus(sampler->options.sysfs, &online);
	if (!sampler->code || init_perf(sampler, &online)) {
		ktlb_no_memory(error);
	} else if (!choose_kind(sampler, error)) {
		info->sampler = sampler->kind->name;
		if (sampler->options.rate_hz != DEFAULT_RATE_HZ)
			stream_setting(info, "rate=%u", sampler->options.rate_hz);
		return sampler;
	}
	sampler_close(sampler);
	return NULL;
}

void sampler_close(struct sampler *sampler)
{
	if (!sampler)
		return;
	while (sampler->nr)
		sampler_remove(sampler, sampler->processes[sampler->nr - 1]);
	perf_destroy(&sampler->perf);
	code_cache_free(sampler->code);
	free(sampler->processes);
	free(sampler->samples);
	free(sampler->exits);
	free(sampler);
}

/* The index of the first process whose PID is not below @pid. */
static size_t place_of(const struct sampler *sampler, pid_t pid)
{
	size_t low = 0;

	for (size_t high = sampler->nr; low < high;) {
		size_t mid = (low + high) / 2;

		if (sampler->processes[mid]->pid < pid)
			low = mid + 1;
		else
			high = mid;
	}
	return low;
}

struct sampled *sampler_find(const struct sampler *sampler, pid_t pid)
{
	size_t i = place_of(sampler, pid);

	return i < sampler->nr && sampler->processes[i]->pid == pid ? sampler->processes[i] : NULL;
}

/* Replaces the process's events. */
static int attach(struct sampler *sampler, struct sampled *sampled, const struct plan *plan)
{
	struct ktlb_error ignored;
	int err;

	perf_detach(&sampler->perf, &sampled->attachment);
	err = perf_attach(&sampler->perf, &sampled->attachment, sampled->pid, plan);
	/* perf attached by PID, and PIDs are reused. If the process still runs, its PID was not. */
	if (!err && process_check(sampled->process, &ignored) == -ESRCH) {
		perf_detach(&sampler->perf, &sampled->attachment);
		err = -ESRCH;
	}
	return err;
}

struct sampled *sampler_add(struct sampler *sampler, struct ktlb_process *process,
			    struct layout *layout, struct ktlb_error *error)
{
	size_t place = place_of(sampler, process->info.pid);
	struct sampled *sampled = calloc(1, sizeof(*sampled));
	int err = -ENOMEM;

	/* NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers */
	if (sampled && !ktlb_reserve(sampler->processes, sampler->capacity, sampler->nr + 1)) {
		*sampled = (struct sampled){ process->info.pid, process, layout,
					     ++sampler->nr_spaces };
		err = attach(sampler, sampled, &sampler->steady);
	}
	if (err) {
		free(sampled);
		kind_error(sampler->kind, sampler->options.rate_hz, -err, error);
		ktlb_error_set(error, -err, "no samples of process %d: %s", process->info.pid,
			       err == -ESRCH ? "it has exited: choose a running one" :
					       error->message);
		return NULL;
	}
	for (size_t i = sampler->nr++; i > place; i--)
		sampler->processes[i] = sampler->processes[i - 1];
	sampler->processes[place] = sampled;
	return sampled;
}

void sampler_remove(struct sampler *sampler, struct sampled *sampled)
{
	size_t i = 0;

	if (!sampled)
		return;
	while (sampler->processes[i] != sampled)
		i++;
	for (sampler->nr--; i < sampler->nr; i++)
		sampler->processes[i] = sampler->processes[i + 1];
	perf_detach(&sampler->perf, &sampled->attachment);
	batch_destroy(&sampled->batch);
	free(sampled);
}

/* The stream goes on without the threads that could not be attached, and says so. */
static void report(struct sampler *sampler, const struct sampled *sampled, int err)
{
	struct ktlb_error error;

	if (!err || err == -ESRCH || sampler->told_failure)
		return;
	sampler->told_failure = true;
	kind_error(sampler->kind, sampler->options.rate_hz, -err, &error);
	stream_notice(sampler->info, "samples are missing, first of process %d: %s", sampled->pid,
		      error.message);
}

void sampler_restart(struct sampler *sampler, struct sampled *sampled)
{
	sampler->info->samples_with_address -= sampled->batch.nr - sampled->batch.taken;
	batch_destroy(&sampled->batch);
	sampled->space = ++sampler->nr_spaces;
	sampled->turnover = (struct turnover){ 0 };
	/* The kernel removes the events of a process that runs a set-user-ID program. */
	report(sampler, sampled, attach(sampler, sampled, &sampler->steady));
}

static void follow_hotplug(struct sampler *sampler)
{
	struct cpus online;
	int err;

	pmu_online_cpus(sampler->options.sysfs, &online);
	if (!memcmp(&online, &sampler->perf.online, sizeof(online)))
		return;
	for (size_t i = 0; i < sampler->nr; i++)
		perf_detach(&sampler->perf, &sampler->processes[i]->attachment);
	perf_destroy(&sampler->perf);
	err = init_perf(sampler, &online);
	/* A hybrid CPU's PMUs list only the CPUs that are online. */
	plan_steady(sampler, sampler->kind);
	for (size_t i = 0; i < sampler->nr; i++)
		report(sampler, sampler->processes[i],
		       err ? err : attach(sampler, sampler->processes[i], &sampler->steady));
}

static void adapt(struct sampler *sampler, struct sampled *sampled)
{
	struct attachment *attachment = &sampled->attachment;
	bool has_windows = attachment->plan == &sampler->windowed;
	bool needs_windows = turnover_needs_windows(&sampled->turnover, has_windows);

	if (attachment->by_thread && sampled->has_new_threads) {
		report(sampler, sampled, perf_attach_new_threads(&sampler->perf, attachment));
		if (!sampler->told_by_thread)
			stream_notice(
				sampler->info,
				"some new threads are not sampled in their first %d ms, since that would take over %zu descriptors",
				KTLB_SAMPLE_TICK_MS, sampler->perf.fd_budget);
		sampler->told_by_thread = true;
	}
	sampled->has_new_threads = false;
	needs_windows = needs_windows && sampler->windowed.nr && !attachment->by_thread;
	if (attachment->plan && needs_windows != has_windows)
		report(sampler, sampled,
		       attach(sampler, sampled,
			      needs_windows ? &sampler->windowed : &sampler->steady));
}

void sampler_adapt(struct sampler *sampler)
{
	if (sampler->tick % HOTPLUG_TICKS == 0)
		follow_hotplug(sampler);
	for (size_t i = 0; i < sampler->nr; i++)
		adapt(sampler, sampler->processes[i]);
}

static void enable_windows(void *context, bool on)
{
	const struct sampler *sampler = context;

	for (size_t i = 0; i < sampler->nr; i++) {
		if (sampler->processes[i]->attachment.plan == &sampler->windowed)
			attachment_enable(&sampler->processes[i]->attachment, on);
	}
}

void sampler_sleep(struct sampler *sampler)
{
	size_t nr_fds = 0;

	for (size_t i = 0; i < sampler->nr; i++) {
		if (sampler->processes[i]->attachment.plan == &sampler->windowed)
			nr_fds += sampler->processes[i]->attachment.nr_fds;
	}
	if (nr_fds)
		windows_sleep(&sampler->windows, nr_fds, enable_windows, sampler);
	else
		ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
}

const struct ktlb_process *sampler_pick(const struct sampler *sampler, u64 random, pid_t *tid)
{
	const struct raw_sample *sample;
	const struct sampled *sampled;

	if (!sampler->nr_samples)
		return NULL;
	sample = &sampler->samples[random % sampler->nr_samples];
	sampled = sampler_find(sampler, sample->pid);
	*tid = sample->tid;
	return sampled ? sampled->process : NULL;
}

int sampler_follow_thread(struct sampled *sampled, pid_t tid)
{
	return batch_note_thread(&sampled->batch, tid);
}

u64 sampler_now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}
