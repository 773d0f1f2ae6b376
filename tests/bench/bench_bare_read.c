// SPDX-License-Identifier: GPL-2.0
/* bench_bare_read PAGEMAP ADDRESS SIZE: reads that part of a pagemap file and looks at nothing. */
#include "bench.h"

int main(int argc, char **argv)
{
	static u64 entries[8192];
	u64 first, end;
	int fd;

	must(argc == 4);
	fd = open(argv[1], O_RDONLY);
	first = strtoull(argv[2], NULL, 0) / PAGE;
	end = first + parse_amount(argv[3]) / PAGE;
	for (u64 page = first; page < end; page += ARRAY_SIZE(entries))
		must(pread(fd, entries, sizeof(entries), (off_t)page * 8) == sizeof(entries));
	return 0;
}
