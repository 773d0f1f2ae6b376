// SPDX-License-Identifier: GPL-2.0
/* All that ktlb report reads, through to the page. */
#include "cli/commands.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct settings settings = { .nr_operands = 1, .output = "/dev/null" };
	char *path = file_with(data, size);

	settings.operands = (char *[]){ path, NULL };
	ktlb_config_init(&settings.config);
	command_report.run(&settings);
	settings.operands = NULL;
	return 0;
}
