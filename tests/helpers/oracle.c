// SPDX-License-Identifier: GPL-2.0
/*
 * oracle histogram|k|aligned PID [THETA_MILLI PSI]: the model, worked out a page at a time from
 * pagemap, with none of ktlb's code. Of a VMA over 1 TiB it reads only the first, the middle and
 * the last page, which is where shapes touches one.
 */
#include "helper.h"

#define MAX_CHUNKS (1 << 20)

static struct chunk {
	uint64_t vpn, pfn, pages;
	char perms[4];
} chunks[MAX_CHUNKS];
static size_t nr;

static void add_page(uint64_t vpn, uint64_t entry, const char *perms)
{
	uint64_t pfn = entry & ((1ULL << 55) - 1);
	struct chunk *last = &chunks[nr - !!nr];

	if (!(entry >> 63))
		return;
	if (nr && last->vpn + last->pages == vpn && last->pfn + last->pages == pfn &&
	    !strncmp(last->perms, perms, 3)) {
		last->pages++;
		return;
	}
	must(nr < MAX_CHUNKS);
	chunks[nr++] = (struct chunk){ vpn, pfn, 1, { perms[0], perms[1], perms[2] } };
}

static void read_pages(int pagemap, uint64_t vpn, uint64_t end, const char *perms)
{
	uint64_t entries[512];

	while (vpn < end) {
		size_t count = end - vpn < 512 ? end - vpn : 512;

		must(pread(pagemap, entries, count * 8, (off_t)vpn * 8) == (ssize_t)count * 8);
		for (size_t i = 0; i < count; i++)
			add_page(vpn++, entries[i], perms);
	}
}

static void read_process(const char *pid)
{
	char line[4200];
	int pagemap;
	FILE *maps;

	must(!chdir("/proc") && !chdir(pid));
	maps = fopen("maps", "r");
	pagemap = open("pagemap", O_RDONLY);
	must(maps && pagemap >= 0);
	while (fgets(line, sizeof(line), maps) && !strstr(line, "[vsyscall]")) {
		char *at;
		uint64_t start = strtoull(line, &at, 16) / PAGE,
			 end = strtoull(at + 1, &at, 16) / PAGE;

		if (end - start > (1UL << 40) / PAGE) {
			read_pages(pagemap, start, start + 1, at + 1);
			read_pages(pagemap, (start + end) / 2, (start + end) / 2 + 1, at + 1);
			start = end - 1;
		}
		read_pages(pagemap, start, end, at + 1);
	}
	fclose(maps);
}

static void choose_k(bool *in_k, uint64_t theta_milli, uint64_t psi)
{
	static const uint64_t largest[] = {
		[4] = 16, [6] = 64, [7] = 128, [8] = 256, [9] = 512, [10] = 1024, [11] = UINT64_MAX
	};
	uint64_t weight[12] = { 0 }, total = 0, taken = 0;

	for (size_t i = 0; i < nr; i++) {
		int k = 0;

		if (chunks[i].pages == 1)
			continue;
		while (chunks[i].pages > largest[k])
			k++;
		weight[k] += chunks[i].pages;
		total += chunks[i].pages;
	}
	while (psi-- && taken < total && taken * 1000 <= theta_milli * total) {
		int best = 0;

		for (int k = 1; k < 12; k++)
			best = weight[k] >= weight[best] ? k : best;
		in_k[best] = true;
		taken += weight[best];
		weight[best] = 0;
	}
}

static int by_size(const void *a, const void *b)
{
	const struct chunk *x = a, *y = b;

	return (x->pages > y->pages) - (x->pages < y->pages);
}

static void print_histogram(void)
{
	qsort(chunks, nr, sizeof(*chunks), by_size);
	for (size_t i = 0, first = 0; i < nr; i++) {
		if (i + 1 < nr && chunks[i + 1].pages == chunks[i].pages)
			continue;
		printf("%lu %zu\n", chunks[i].pages, i + 1 - first);
		first = i + 1;
	}
}

static void print_aligned(const bool *in_k)
{
	for (size_t i = 0; i < nr; i++) {
		for (uint64_t v = chunks[i].vpn, end = v + chunks[i].pages; v < end; v++) {
			int k = 16;

			while (k && !(in_k[k] && v % (1UL << k) == 0))
				k--;
			if (k)
				printf("0x%lx %d %lu\n", v * PAGE, k,
				       end - v < 1UL << k ? end - v : 1UL << k);
		}
	}
}

int main(int argc, char **argv)
{
	bool in_k[17] = { 0 };

	must(argc == 3 || argc == 5);
	read_process(argv[2]);
	choose_k(in_k, argc == 5 ? parse_amount(argv[3]) : 900,
		 argc == 5 ? parse_amount(argv[4]) : 4);
	if (!strcmp(argv[1], "aligned")) {
		print_aligned(in_k);
	} else if (!strcmp(argv[1], "histogram")) {
		print_histogram();
	} else {
		for (int k = 1, printed = 0; k <= 16; k++) {
			if (in_k[k])
				printf("%s%d", printed++ ? " " : "", k);
		}
		putchar('\n');
	}
	return 0;
}
