// SPDX-License-Identifier: GPL-2.0
/* Reading part of a live mapping: the test's own. */
#include <sys/mman.h>
#include <unistd.h>

#include "util/util.h"
#include "unit.h"

#define PAGES 1024

static void test_a_range_is_read_to_its_last_page(void **unused)
{
	char *memory = mmap(NULL, PAGES << KTLB_PAGE_SHIFT, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	u64 start = ktlb_ceil((uintptr_t)memory >> KTLB_PAGE_SHIFT, KTLB_LEAF_2M) + 3;
	struct ktlb_mapping mapping = { 0 };
	struct ktlb_process *process;
	struct ktlb_error error;

	assert_ptr_not_equal(memory, MAP_FAILED);
	process = ktlb_process_open(getpid(), KTLB_SOURCE_PAGEMAP, &error);
	if (!process && error.code == EPERM)
		skip();
	assert_non_null(process);
	assert_int_equal(ktlb_process_read(process, (struct ktlb_range){ start, start + 100 },
					   &mapping, &error),
			 0);
	assert_int_equal(ktlb_mapping_shape(&mapping, KTLB_WHOLE_SPACE).pages, 100);
	assert_int_equal(mapping.extents[0].vpn, start);
	ktlb_mapping_free(&mapping);
	ktlb_process_close(process);
}

TESTS(TEST(a_range_is_read_to_its_last_page))
