// SPDX-License-Identifier: GPL-2.0
/* Every trace format, by content and by name. The vector readers must agree with the plain ones. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct word path = file_with(data, size);
	const char *format = ktlb_trace_format(size % 16);
	u64 vector;

	unsetenv("KTLB_PORTABLE");
	vector = drain(path.s, format, NULL);
	setenv("KTLB_PORTABLE", "1", 1);
	if (drain(path.s, format, NULL) != vector)
		abort();
	return 0;
}
