// SPDX-License-Identifier: GPL-2.0
#include "copy/engine/pages.h"
#include "copy/engine/snapshot.h"

#define STACK_PAGES 4
#define RED_ZONE 128
#define NR_HABITS 256

/* The pages that a thread has written lately, those most likely to be written again first. */
static struct habit {
	u32 thread;
	size_t nr;
	u64 pages[MAX_WANTED - STACK_PAGES];
} habits[NR_HABITS];

static struct habit *habit_of(u32 thread)
{
	struct habit *habit = &habits[thread % NR_HABITS];

	if (habit->thread != thread)
		*habit = (struct habit){ thread };
	return habit;
}

void snapshot_take(u32 thread)
{
	const struct habit *habit = habit_of(thread);
	u64 numbers[MAX_WANTED];

	for (size_t i = 0; i < STACK_PAGES; i++)
		numbers[i] = (cpu.gpr[RSP] - RED_ZONE) / PAGE_BYTES + i;
	memcpy(numbers + STACK_PAGES, habit->pages, habit->nr * sizeof(*numbers));
	pages_fetch(numbers, STACK_PAGES + habit->nr);
}

static bool has(const struct habit *habit, u64 number)
{
	for (size_t i = 0; i < habit->nr; i++) {
		if (habit->pages[i] == number)
			return true;
	}
	return false;
}

static void add(struct habit *habit, u64 number)
{
	if (habit->nr < ARRAY_SIZE(habit->pages) && !has(habit, number))
		habit->pages[habit->nr++] = number;
}

void snapshot_learn(u32 thread)
{
	struct habit *habit = habit_of(thread), old = *habit;
	const u64 *written;
	size_t nr = ktlb_min(pages_written(&written), MAX_WANTED);

	habit->nr = 0;
	for (size_t i = 0; i < nr; i++) {
		if (has(&old, written[i]))
			add(habit, written[i]);
	}
	for (size_t i = 0; i < nr; i++)
		add(habit, written[i]);
	for (size_t i = 0; i < old.nr; i++)
		add(habit, old.pages[i]);
}
