// SPDX-License-Identifier: GPL-2.0
/* Reads a tick's records from perf, and gives each process its samples, as addresses. */
#include "sample/sampled.h"
#include "sample/sampler.h"

/* In one tick. Any more count as lost. */
#define MAX_SAMPLES 65536

static void take_sample(struct sampler *sampler, const u64 *words, size_t nr)
{
	size_t next = sampler->nr_samples;

	if (next == MAX_SAMPLES ||
	    ktlb_reserve(sampler->samples, sampler->samples_capacity, next + 1)) {
		sampler->info->samples_lost++;
	} else if (kind_parse(sampler->kind, words, nr, &sampler->samples[next])) {
		sampler->samples[next].order = sampler->nr_samples++;
		if (sampler->options.merge_threads)
			sampler->samples[next].tid = 0;
	}
}

/* Records of forks and exits hold the PID and the parent's, then the TID and the parent's. */
static void take_record(void *context, u32 type, const u64 *words, size_t nr)
{
	struct sampler *sampler = context;
	struct sampled *sampled;

	if (type == PERF_RECORD_SAMPLE)
		take_sample(sampler, words, nr);
	if (type == PERF_RECORD_LOST)
		sampler->info->samples_lost += words[1];
	if (type != PERF_RECORD_FORK && type != PERF_RECORD_EXIT)
		return;
	sampled = sampler_find(sampler, (pid_t)words[0]);
	if (!sampled)
		return;
	sampled->has_new_threads |= type == PERF_RECORD_FORK && (pid_t)words[1] != sampled->pid;
	sampled->turnover.exits += type == PERF_RECORD_EXIT;
	/* The thread's own ring is being read, so it is closed afterwards. */
	if (type == PERF_RECORD_EXIT && sampled->attachment.by_thread &&
	    !ktlb_reserve(sampler->exits, sampler->exits_capacity, sampler->nr_exits + 1))
		sampler->exits[sampler->nr_exits++] =
			(struct thread_exit){ sampled, (pid_t)words[1] };
}

static void read_records(struct sampler *sampler)
{
	sampler->nr_samples = sampler->nr_exits = 0;
	perf_read(&sampler->perf, take_record, sampler);
	for (size_t i = 0; i < sampler->nr; i++) {
		struct sampled *sampled = sampler->processes[i];
		u64 lost = sampler->info->samples_lost;

		batch_begin(&sampled->batch);
		if (!sampled->attachment.by_thread)
			continue;
		attachment_read(&sampled->attachment, take_record, sampler);
		/* A lost record may have been that of a new thread. */
		sampled->has_new_threads |= sampler->info->samples_lost != lost;
	}
	for (size_t i = 0; i < sampler->nr_exits; i++)
		perf_detach_thread(&sampler->perf, &sampler->exits[i].of->attachment,
				   sampler->exits[i].tid);
}

static int by_thread(const void *a, const void *b)
{
	const struct raw_sample *x = a, *y = b;

	if (x->pid != y->pid)
		return x->pid > y->pid ? 1 : -1;
	if (x->tid != y->tid)
		return x->tid > y->tid ? 1 : -1;
	return (x->order > y->order) - (x->order < y->order);
}

static int add_addresses(struct sampler *sampler, struct sampled *sampled,
			 const struct raw_sample *samples, size_t nr)
{
	struct code_reader reader = { sampler->code, sampled->process, sampled->layout,
				      sampled->space, sampler->tick };
	int err = 0;

	for (const struct raw_sample *sample = samples; !err && sample < samples + nr; sample++) {
		u64 address = sample->has_registers ?
				      code_address(&reader, sample->ip, sample->registers) :
				      sample->address;

		if (address && !(address >> 63))
			err = batch_add(&sampled->batch, sample->tid, address, sample->ip);
	}
	code_done(&reader);
	sampled->turnover.samples += nr;
	sampler->info->samples += nr;
	sampler->info->samples_with_address += sampled->batch.nr;
	if (reader.denied && !sampler->told_denied)
		stream_notice(
			sampler->info,
			"generated code gives no addresses, since /proc/%d/mem may not be read: that takes CAP_SYS_PTRACE",
			sampled->pid);
	sampler->told_denied |= reader.denied;
	return err;
}

int sampler_read(struct sampler *sampler)
{
	int err = 0;

	sampler->tick++;
	read_records(sampler);
	if (sampler->nr_samples)
		qsort(sampler->samples, sampler->nr_samples, sizeof(*sampler->samples), by_thread);
	for (size_t first = 0, end = 0; !err && first < sampler->nr_samples; first = end) {
		const struct raw_sample *samples = sampler->samples;
		struct sampled *sampled = sampler_find(sampler, samples[first].pid);

		while (end < sampler->nr_samples && samples[end].pid == samples[first].pid)
			end++;
		if (sampled)
			err = add_addresses(sampler, sampled, samples + first, end - first);
	}
	sampler_adapt(sampler);
	return err;
}

bool sampler_next(struct sampler *sampler, struct sampled *sampled, struct ktlb_stream_event *event)
{
	if (!batch_next(&sampled->batch, sampled->process->dir, event))
		return false;
	event->pid = sampled->pid;
	event->timed = event->type == KTLB_EVENT_ACCESSES && sampler->kind->timed;
	return true;
}
