// SPDX-License-Identifier: GPL-2.0
/* The samplers, on a child whose accesses are known. */
#include <pthread.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sample/sampler.h"
#include "unit.h"

#define PAGES 3000

static volatile char *block;

static void *touch_odd_pages(void *unused)
{
	for (size_t page = 1; page < PAGES; page += 2)
		block[page << KTLB_PAGE_SHIFT] = 1;
	return NULL;
}

/* Once the gate closes, a thread that did not exist before touches every other page. */
static pid_t start_child(int *gate)
{
	pthread_t thread;
	int ends[2];
	pid_t child;
	char byte;

	assert_int_equal(pipe(ends), 0);
	child = fork();
	if (child) {
		*gate = ends[1];
		close(ends[0]);
		return child;
	}
	alarm(60);
	close(ends[1]);
	_exit(read(ends[0], &byte, 1) || pthread_create(&thread, NULL, touch_odd_pages, NULL) ||
	      pthread_join(thread, NULL));
}

/* These records are laid out as those of PEBS and IBS are. */
static void test_page_fault_records_give_exact_addresses(void **state)
{
	struct ktlb_stream_info info = { 0 };
	u8 seen[PAGES] = { 0 };
	struct sampler *sampler;
	struct ktlb_stream_event event;
	struct ktlb_error error;
	int gate, status;
	pid_t child;

	block = mmap(NULL, PAGES << KTLB_PAGE_SHIFT, PROT_READ | PROT_WRITE,
		     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	madvise((void *)block, PAGES << KTLB_PAGE_SHIFT, MADV_NOHUGEPAGE);
	child = start_child(&gate);
	sampler = sampler_open(child, "page-faults", 0, &info, &error);
	close(gate);
	assert_int_equal(waitpid(child, &status, 0), child);
	if (!sampler && (error.code == EACCES || error.code == EPERM || error.code == ENOSYS))
		skip();
	assert_non_null(sampler);
	sampler_read(sampler, &event);
	for (size_t i = 0; i < event.nr; i++) {
		u64 page = event.pages[i] - ((uintptr_t)block >> KTLB_PAGE_SHIFT);

		if (page >= PAGES)
			continue;
		seen[page]++;
		assert_in_range(event.ips[i], (uintptr_t)touch_odd_pages,
				(uintptr_t)touch_odd_pages + 1024);
	}
	for (size_t page = 0; page < PAGES; page++)
		assert_int_equal(seen[page], page % 2);
	sampler_close(sampler);
}

static void test_symbols_name_a_function(void **state)
{
	struct ktlb_symbols *symbols = ktlb_symbols_open(getpid());

	assert_string_equal(ktlb_symbols_name(symbols, (uintptr_t)touch_odd_pages + 3),
			    "touch_odd_pages");
	assert_string_equal(ktlb_symbols_name(symbols, 4096), "[unknown]");
	ktlb_symbols_close(symbols);
}

TESTS(TEST(page_fault_records_give_exact_addresses), TEST(symbols_name_a_function))
