// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <sys/wait.h>

#include "stream/stream.h"
#include "tracer/outcome.h"
#include "tracer/programs.h"

#define THP_SETTING "/sys/kernel/mm/transparent_hugepage/enabled"

struct words {
	char s[160];
};

void fate_add(struct fate *fate, const char *name)
{
	if (!fate->nr++)
		snprintf(fate->first, sizeof(fate->first), "%s", name);
}

void outcome_add_program(struct outcome *outcome, const struct member *member)
{
	outcome->forks += member->forks;
	outcome->had_huge_page |= member->capture.had_huge_page;
	if (!member->trouble.kind)
		return;
	if (!outcome->coped.nr)
		outcome->coped_with = member->trouble;
	fate_add(&outcome->coped, member->name);
}

#ifdef __aarch64__
#define REBUILD "build it for plain Armv8-A, or "

static void describe_instruction(struct words *words, u32 bytes)
{
	snprintf(words->s, sizeof(words->s),
		 "uses an instruction (%08x) of SVE or another set that Valgrind lacks", bytes);
}
#else
#define REBUILD "build it for AVX2 at most, or "
#define EVEX_PREFIX 0x62

static void describe_instruction(struct words *words, u32 bytes)
{
	if ((u8)bytes == EVEX_PREFIX)
		snprintf(words->s, sizeof(words->s), "uses AVX-512");
	else
		snprintf(
			words->s, sizeof(words->s),
			"uses an instruction (bytes %08x) of AVX-512 or another set that Valgrind lacks",
			__builtin_bswap32(bytes));
}
#endif

static struct words describe(struct trouble trouble)
{
	double gib = (double)trouble.detail / (1 << 30);
	struct words words;

	if (trouble.kind == TROUBLE_INSTRUCTION)
		describe_instruction(&words, (u32)trouble.detail);
	else if (trouble.kind == TROUBLE_MAPPING)
		snprintf(
			words.s, sizeof(words.s),
			"asks for a mapping of %.1f GiB, too large for what is left of Valgrind's address space",
			gib);
	else if (trouble.kind == TROUBLE_STATIC_DATA)
		snprintf(words.s, sizeof(words.s),
			 "has %.1f GiB of static arrays, and Valgrind has room for 1.3", gib);
	else if (trouble.kind == TROUBLE_THREADS)
		snprintf(words.s, sizeof(words.s), "has more than %d threads", MAX_TRACED_THREADS);
	else
		snprintf(words.s, sizeof(words.s), "needs more than %d GiB of stack",
			 MAX_STACK_GIB);
	return words;
}

int outcome_refuse(const char *name, struct trouble trouble, struct ktlb_error *error)
{
	return ktlb_fail(error, ENOTSUP, "Valgrind cannot run '%s', which %s: %s" SAMPLE_INSTEAD,
			 name, describe(trouble).s,
			 trouble.kind == TROUBLE_INSTRUCTION ? REBUILD : "");
}

static struct words name_of(const struct fate *fate)
{
	struct words words;

	if (fate->nr > 1)
		snprintf(words.s, sizeof(words.s), "%u processes ('%s' and others)", fate->nr,
			 fate->first);
	else
		snprintf(words.s, sizeof(words.s), "1 process ('%s')", fate->first);
	return words;
}

static void report_children(const struct outcome *outcome,
			    const struct ktlb_command_options *options, bool ended_all,
			    struct ktlb_stream_info *info)
{
	u64 missed = outcome->forks - ktlb_min(outcome->children, outcome->forks);

	if (outcome->killed.nr)
		stream_notice(
			info,
			"the last accesses of %s are missing: it was killed, or Valgrind failed",
			name_of(&outcome->killed).s);
	if (outcome->native.nr)
		stream_notice(
			info,
			"%s ran a program that is not traced, since it is set-user-ID, not for " TRACED_CPU
			", or has no /proc",
			name_of(&outcome->native).s);
	if (outcome->outliving.nr)
		stream_notice(info, "%s outlived the command and will run on, not traced",
			      name_of(&outcome->outliving).s);
	if (missed && (options->no_children || !ended_all))
		stream_notice(info, "%llu forked process%s not traced%s", missed,
			      missed == 1 ? " was" : "es were",
			      options->no_children ? "" : ", and may outlive the command");
	info->incomplete |= outcome->killed.nr || outcome->native.nr || outcome->outliving.nr ||
			    (missed && !options->no_children && !ended_all);
}

static void report_no_huge_pages(const struct ktlb_command_options *options,
				 struct ktlb_stream_info *info)
{
	char *setting = ktlb_read_file(AT_FDCWD, THP_SETTING);

	if (options->no_mapping)
		stream_notice(info, "--thp on does not change a synthetic mapping");
	else if (!setting || strstr(setting, "[never]"))
		stream_notice(
			info,
			"--thp on gave the program no huge pages, since this machine has THP off: write madvise to " THP_SETTING);
	else
		stream_notice(
			info,
			"--thp on gave the program no huge pages: they need an aligned %llu MiB of private memory from mmap, and as much free RAM in one piece",
			KTLB_REGION_PAGES << ktlb_page_shift() >> 20);
	free(setting);
}

int outcome_report(const struct outcome *outcome, const struct ktlb_command_options *options,
		   bool interrupted, struct ktlb_stream_info *info, struct ktlb_error *error)
{
	bool cut_short = interrupted || outcome->reached_limit;
	bool vanished =
		!cut_short && (!outcome->command_ending || outcome->command_ending == END_EXEC);

	if (!outcome->command_greeted)
		return ktlb_fail(error, ENOEXEC,
				 "Valgrind did not start '%s': see its message, or " SAMPLE_INSTEAD,
				 info->command);
	if (vanished && !WIFSIGNALED(info->wait_status))
		return ktlb_fail(error, ENOEXEC,
				 "Valgrind gave up on '%s': see its message, or " SAMPLE_INSTEAD,
				 info->command);
	info->incomplete = interrupted || vanished || outcome->command_ending == END_NATIVE_EXEC ||
			   outcome->coped.nr;
	if (interrupted)
		stream_notice(info, "interrupted: the figures are for what has run so far");
	else if (vanished)
		stream_notice(info, "the program was killed, so its last accesses are missing");
	if (outcome->command_ending == END_NATIVE_EXEC)
		stream_notice(
			info,
			"the figures end at an exec that Valgrind could not follow, of a program that is set-user-ID, not for " TRACED_CPU
			", or has no /proc");
	if (outcome->reached_limit && !options->finish)
		stream_notice(info, "the program was ended at the limit");
	if (outcome->unskipped)
		stream_notice(info,
			      "the program ran only %llu instructions, all skipped: lower --skip",
			      ktlb_min((u64)options->skip, (u64)INT64_MAX) - outcome->unskipped);
	if (outcome->coped.nr)
		stream_notice(info,
			      "%s went on without something that it would have natively: it %s",
			      name_of(&outcome->coped).s, describe(outcome->coped_with).s);
	report_children(outcome, options, cut_short, info);
	if (options->thp == KTLB_THP_ON && !outcome->had_huge_page && !outcome->unskipped)
		report_no_huge_pages(options, info);
	return 0;
}
