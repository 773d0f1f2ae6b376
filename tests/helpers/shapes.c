// SPDX-License-Identifier: GPL-2.0
/* shapes NAME[=VALUE]...: builds memory of known shapes, prints "ready", and stops itself. */
#include <pthread.h>

#include "helper.h"

#define RESERVATION (20UL << 40)

static bool stops = true;

static void show(const char *name, const char *block)
{
	printf("%s %p\n", name, (const void *)block);
}

static void plain(const char *size)
{
	show("plain", touch(map_aligned(parse_amount(size), MADV_NOHUGEPAGE), parse_amount(size)));
}

/* Every other page, so each is a chunk of its own. */
static void scattered(const char *size)
{
	char *block = map_aligned(2 * parse_amount(size), MADV_NOHUGEPAGE);

	for (size_t offset = 0; offset < 2 * parse_amount(size); offset += 2 * PAGE)
		block[offset] = 1;
}

static void thp(const char *size)
{
	size_t bytes = size ? parse_amount(size) : HUGE > 16 << 20 ? HUGE : 16 << 20;

	show("thp", touch(map_aligned(bytes, MADV_HUGEPAGE), bytes));
}

/* The first huge page is cut in three. The second is whole again, but mapped by PTEs. */
static void split(const char *unused)
{
	char *block = touch(map_aligned(3 * HUGE, MADV_HUGEPAGE), 3 * HUGE);

	must(!madvise(block, 3 * HUGE, MADV_NOHUGEPAGE));
	must(!mprotect(block + 100 * PAGE, 7 * PAGE, PROT_READ));
	must(!mprotect(block + HUGE + PAGE, PAGE, PROT_READ));
	must(!mprotect(block + HUGE + PAGE, PAGE, READ_WRITE));
	show("split", block);
}

/* Too short for a huge page. Each touch brings in a folio of @size, with a gap after it. */
static void folios(const char *size)
{
	size_t bytes = parse_amount(size);
	char *block = map_aligned(15 * bytes, MADV_HUGEPAGE);

	for (size_t i = 0; i < 8; i++)
		block[2 * i * bytes] = 1;
	show("folios", block);
}

/* Four pages of @size, or one if they are very large. */
static void hugetlb(const char *size)
{
	size_t bytes = parse_amount(size), nr = bytes > 32 << 20 ? 1 : 4;
	char *block = map(NULL, nr * bytes, READ_WRITE,
			  ANONYMOUS | MAP_HUGETLB | __builtin_ctzl(bytes) << MAP_HUGE_SHIFT, -1);

	for (size_t i = 0; i < nr; i++)
		block[i * bytes] = 1;
	show("hugetlb", block);
}

static void file(const char *path)
{
	int fd = path ? open(path, O_RDWR | O_CREAT, 0600) : memfd_create("shapes", 0);

	must(fd >= 0 && !ftruncate(fd, 300 * PAGE));
	show("file", touch(map(NULL, 300 * PAGE, READ_WRITE, MAP_SHARED, fd), 300 * PAGE));
	touch(map(NULL, 300 * PAGE, READ_WRITE, MAP_PRIVATE | MAP_POPULATE, fd), 10 * PAGE);
}

static void shared(const char *unused)
{
	show("shared",
	     touch(map(NULL, 200 * PAGE, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1), 200 * PAGE));
}

static void forked(const char *unused)
{
	char *block = touch(map_aligned(2 * HUGE, MADV_NOHUGEPAGE), 2 * HUGE);

	if (!fork()) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		pause();
	}
	show("fork", touch(block, HUGE / 2));
}

static void zero(const char *unused)
{
	volatile char *small = map_aligned(HUGE, MADV_NOHUGEPAGE),
		      *huge = map_aligned(HUGE, MADV_HUGEPAGE);

	for (size_t offset = 0; offset < 64 * PAGE; offset += PAGE)
		must(!small[offset] && !huge[offset]);
	show("zero", (char *)small);
}

static void protnone(const char *unused)
{
	char *small = touch(map_aligned(HUGE, MADV_NOHUGEPAGE), 100 * PAGE);
	char *run = touch(map_aligned(HUGE, MADV_HUGEPAGE), HUGE);
	char *falling = map_aligned(HUGE, MADV_NOHUGEPAGE);

	must(!mprotect(small, HUGE, PROT_NONE));
	must(!mprotect(touch(map_aligned(HUGE, MADV_HUGEPAGE), HUGE), HUGE, PROT_NONE));
	/* These PTEs hold their frames inverted, so falling frames look like a run. */
	must(!madvise(run, HUGE, MADV_NOHUGEPAGE) &&
	     !madvise(run + 300 * PAGE, PAGE, MADV_DONTNEED));
	for (size_t offset = HUGE; offset; offset -= PAGE)
		falling[offset - 1] = 1;
	must(!mprotect(run, HUGE, PROT_NONE) && !mprotect(falling, HUGE, PROT_NONE));
	show("protnone", small);
}

/* Equal pages for KSM, which no TLB can hold: merging them needs no flush. */
static void twins(const char *unused)
{
	char *block = touch(map_aligned(HUGE, MADV_NOHUGEPAGE), 64 * PAGE);

	must(!madvise(block, HUGE, MADV_MERGEABLE) && !mprotect(block, HUGE, PROT_NONE));
}

static void swapped(const char *unused)
{
	char *block = touch(map_aligned(2 * HUGE, MADV_NOHUGEPAGE), 2 * HUGE);

	must(!madvise(block, HUGE, MADV_PAGEOUT));
	show("swap", block);
}

/* Three pages of 20 TiB. With "open", all of it is writable; else only those three are. */
static void sparse(const char *open)
{
	char *block = map(NULL, RESERVATION, open ? READ_WRITE : PROT_NONE,
			  ANONYMOUS | MAP_NORESERVE, -1);
	const size_t offsets[] = { 0, RESERVATION / 2, RESERVATION - PAGE };

	madvise(block, RESERVATION, MADV_NOHUGEPAGE);
	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
		must(!mprotect(block + offsets[i], PAGE, READ_WRITE));
		show("sparse", touch(block + offsets[i], PAGE));
	}
}

/* Needs five levels. */
static void high(const char *unused)
{
	show("high",
	     touch(map((void *)(1UL << 52), 40 * PAGE, READ_WRITE, ANONYMOUS | MAP_FIXED, -1),
		   40 * PAGE));
}

static void name(const char *text)
{
	must(!prctl(PR_SET_NAME, text));
}

static void running(const char *unused)
{
	stops = false;
}

static void *idle(void *unused)
{
	pause();
	return NULL;
}

/* The main thread exits and another lives on. */
static void leaderless(const char *unused)
{
	pthread_t thread;

	must(!pthread_create(&thread, NULL, idle, NULL));
	puts("ready");
	fflush(stdout);
	syscall(SYS_exit, 0);
}

static const struct {
	const char *name;
	void (*build)(const char *value);
} shapes[] = {
	{ "plain", plain },  { "scattered", scattered }, { "thp", thp },
	{ "split", split },  { "folios", folios },	 { "hugetlb", hugetlb },
	{ "file", file },    { "shared", shared },	 { "fork", forked },
	{ "zero", zero },    { "protnone", protnone },	 { "twins", twins },
	{ "swap", swapped }, { "sparse", sparse },	 { "high", high },
	{ "name", name },    { "running", running },	 { "leaderless", leaderless },
};

int main(int argc, char **argv)
{
	alarm(1200);
	for (int i = 1; i < argc; i++) {
		char *value = argv[i];
		const char *wanted = strsep(&value, "=");
		size_t n = 0;

		while (n < ARRAY_SIZE(shapes) && strcmp(shapes[n].name, wanted) != 0)
			n++;
		if (n == ARRAY_SIZE(shapes))
			errx(2, "unknown shape %s", wanted);
		shapes[n].build(value);
	}
	puts("ready");
	fflush(stdout);
	if (stops)
		raise(SIGSTOP);
	else
		pause();
	return 0;
}
