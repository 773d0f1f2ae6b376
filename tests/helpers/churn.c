// SPDX-License-Identifier: GPL-2.0
/*
 * churn SEED ROUNDS OPERATIONS [exec]: changes its own mapping in every way it can. It stops
 * itself before the first round and after each, unless ROUNDS is 0: then it runs one round
 * without stopping and exits, or with "exec" starts anew. It writes nothing outside itself.
 */
#include <linux/mempolicy.h>

#include "helper.h"

#define SLOTS 16
#define MAX_BYTES (2 * HUGE)

static struct slot {
	char *at;
	size_t bytes;
	bool is_file;
} slots[SLOTS];
static uint64_t seed;
static int zero_fd, file_fd;

static size_t below(size_t limit)
{
	return scale_down(next_random(&seed), limit);
}

/* Up to 64 pages of the slot. */
static struct slot part_of(const struct slot *slot)
{
	size_t first = below(slot->bytes / PAGE), left = slot->bytes / PAGE - first;

	return (struct slot){ slot->at + first * PAGE, (1 + below(left < 64 ? left : 64)) * PAGE };
}

static struct slot writable_part(const struct slot *slot)
{
	struct slot part = part_of(slot);

	must(!mprotect(part.at, part.bytes, READ_WRITE));
	return part;
}

static void create(struct slot *slot)
{
	size_t kind = below(6);

	slot->is_file = kind == 0;
	slot->bytes = kind < 3 ? (1 + below(300)) * PAGE : MAX_BYTES;
	if (slot->is_file) {
		slot->at = map(NULL, slot->bytes, READ_WRITE, below(2) ? MAP_SHARED : MAP_PRIVATE,
			       file_fd);
		return;
	}
	slot->at =
		map(NULL, slot->bytes, READ_WRITE, ANONYMOUS | (kind == 1 ? MAP_POPULATE : 0), -1);
	madvise(slot->at, slot->bytes, kind == 3 ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

static void replace(struct slot *slot)
{
	must(!munmap(slot->at, slot->bytes));
	create(slot);
}

static void write_pages(struct slot *slot)
{
	struct slot part = writable_part(slot);

	touch(part.at, part.bytes);
}

static void read_pages(struct slot *slot)
{
	struct slot part = writable_part(slot);

	for (size_t offset = 0; offset < part.bytes; offset += PAGE)
		(void)((volatile char *)part.at)[offset];
}

static void read_into(struct slot *slot)
{
	struct slot part = writable_part(slot);

	must(read(zero_fd, part.at, part.bytes) > 0);
}

static void protect(struct slot *slot)
{
	static const int choices[] = { PROT_NONE, PROT_READ, READ_WRITE };
	struct slot part = part_of(slot);

	must(!mprotect(part.at, part.bytes, choices[below(ARRAY_SIZE(choices))]));
}

static void advise(struct slot *slot)
{
	static const int choices[] = { MADV_DONTNEED,  MADV_PAGEOUT,	 MADV_MERGEABLE,
				       MADV_MERGEABLE, MADV_UNMERGEABLE, MADV_REMOVE };
	struct slot part = part_of(slot);

	madvise(part.at, part.bytes, choices[below(ARRAY_SIZE(choices))]);
}

static void map_over(struct slot *slot)
{
	struct slot part = part_of(slot);

	map(part.at, part.bytes, READ_WRITE, ANONYMOUS | MAP_FIXED | MAP_POPULATE, -1);
}

/* Moves a part onto another slot, and maps its old place anew. It fails if the part spans VMAs. */
static void move(struct slot *slot)
{
	struct slot from = part_of(slot), *other = &slots[below(SLOTS)], to = part_of(other);
	size_t bytes = from.bytes < to.bytes ? from.bytes : to.bytes;

	if (other == slot)
		return;
	if (mremap(from.at, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, to.at) == MAP_FAILED)
		from.at = to.at;
	map(from.at, bytes, READ_WRITE, ANONYMOUS | MAP_FIXED, -1);
}

static void move_break(struct slot *slot)
{
	static intptr_t grown;
	intptr_t change = (intptr_t)(below(64) * PAGE) - grown;
	char *old = sbrk(change);

	must((intptr_t)old != -1);
	grown += change;
	touch(old, change > 0 ? change : 0);
}

static void migrate(struct slot *slot)
{
	struct slot part = below(8) ? part_of(slot) : *slot;
	unsigned long nodes = 1 + below(2);

	syscall(SYS_mbind, part.at, part.bytes, MPOL_PREFERRED, &nodes, 8, MPOL_MF_MOVE);
}

/* Leaves a huge page for a later operation to split or migrate, by itself or through khugepaged. */
static void collapse(struct slot *slot)
{
	char *start;

	if (slot->bytes < MAX_BYTES)
		return;
	start = map(slot->at, slot->bytes, READ_WRITE, ANONYMOUS | MAP_FIXED, -1);
	start += -(uintptr_t)start % HUGE;
	must(!madvise(slot->at, slot->bytes, MADV_NOHUGEPAGE));
	touch(start, 20 * PAGE);
	must(!madvise(slot->at, slot->bytes, MADV_HUGEPAGE));
	if (below(2))
		madvise(start, HUGE, MADV_COLLAPSE);
}

static void copy_on_write(struct slot *slot)
{
	pid_t child = fork();

	if (!child) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		alarm(10);
		pause();
	}
	must(child > 0);
	write_pages(slot);
	kill(child, SIGKILL);
	waitpid(child, NULL, 0);
}

static const struct {
	void (*run)(struct slot *slot);
	size_t weight;
} operations[] = {
	{ write_pages, 26 }, { read_pages, 6 }, { read_into, 8 }, { protect, 10 },
	{ advise, 18 },	     { map_over, 5 },	{ move, 7 },	  { move_break, 4 },
	{ migrate, 9 },	     { replace, 4 },	{ collapse, 2 },  { copy_on_write, 1 },
};

static void run_round(uint64_t nr)
{
	while (nr--) {
		size_t draw = below(100), i = 0;

		for (; draw >= operations[i].weight; i++)
			draw -= operations[i].weight;
		operations[i].run(&slots[below(SLOTS)]);
	}
	/* End on plain faults, which only the hooks can see, in several page tables. */
	for (int i = 0; i < 8; i++)
		touch(map_aligned(HUGE, MADV_NOHUGEPAGE), (1 + below(16)) * PAGE);
}

int main(int argc, char **argv)
{
	uint64_t rounds;

	must(argc >= 4);
	seed = parse_amount(argv[1]) * 0x9e3779b97f4a7c15 | 1;
	rounds = parse_amount(argv[2]);
	zero_fd = open("/dev/zero", O_RDONLY | O_CLOEXEC);
	file_fd = memfd_create("churn", MFD_CLOEXEC);
	must(zero_fd >= 0 && file_fd >= 0 && !ftruncate(file_fd, MAX_BYTES));
	for (size_t i = 0; i < SLOTS; i++)
		create(&slots[i]);
	if (!rounds)
		run_round(parse_amount(argv[3]));
	if (!rounds && argc > 4)
		execl("/proc/self/exe", argv[0], argv[1], argv[2], argv[3], NULL);
	for (uint64_t round = 0; rounds && !raise(SIGSTOP) && round < rounds; round++)
		run_round(parse_amount(argv[3]));
	return 0;
}
