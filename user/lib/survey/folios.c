// SPDX-License-Identifier: GPL-2.0
/* The folios behind a mapping, from /proc/kpageflags. A large one is a head frame, then tails. */
#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <unistd.h>

#include "util/util.h"

#define WINDOW_FRAMES 1024
#define MAX_ORDER 24
#define FLAG(name) (1ULL << KPF_##name)

struct reader {
	int fd;
	u64 first, nr; /* the frames in the window */
	u64 window[WINDOW_FRAMES];
};

struct folio {
	u64 pfn, pages;
	enum ktlb_memory_kind kind;
};

/* A frame that the kernel does not describe has no flags. */
static void read_flags(const struct reader *reader, u64 pfn, u64 *flags, size_t nr)
{
	ssize_t got = pread(reader->fd, flags, nr * sizeof(*flags), (off_t)(pfn * sizeof(*flags)));

	for (size_t i = ktlb_max(got, 0) / sizeof(*flags); i < nr; i++)
		flags[i] = FLAG(NOPAGE);
}

static u64 flags_of(const struct reader *reader, u64 pfn)
{
	u64 flags = 0;

	if (pfn - reader->first < reader->nr)
		return reader->window[pfn - reader->first];
	read_flags(reader, pfn, &flags, 1);
	return flags;
}

static enum ktlb_memory_kind kind_of(u64 flags)
{
	if (flags & FLAG(ZERO_PAGE))
		return KTLB_MEMORY_ZERO;
	if (flags & FLAG(HUGE))
		return KTLB_MEMORY_HUGETLB;
	if (flags & FLAG(ANON))
		return KTLB_MEMORY_ANON;
	if (flags & FLAG(SWAPBACKED))
		return KTLB_MEMORY_SHMEM;
	return flags & FLAG(NOPAGE) ? KTLB_MEMORY_OTHER : KTLB_MEMORY_FILE;
}

/* A folio is a power of two frames, and aligned to its size. */
static struct folio folio_of(const struct reader *reader, u64 pfn)
{
	u64 flags = flags_of(reader, pfn);
	struct folio folio = { pfn, 1, kind_of(flags) };

	for (unsigned int order = 1; flags & FLAG(COMPOUND_TAIL) && order <= MAX_ORDER; order++) {
		folio.pfn = ktlb_floor(pfn, order);
		flags = flags_of(reader, folio.pfn);
	}
	while (flags & FLAG(COMPOUND_HEAD) && folio.pages < 1ULL << MAX_ORDER &&
	       flags_of(reader, folio.pfn + folio.pages) & FLAG(COMPOUND_TAIL))
		folio.pages *= 2;
	/* It was split while we looked. */
	if (pfn - folio.pfn >= folio.pages)
		return (struct folio){ pfn, 1, folio.kind };
	folio.kind = kind_of(flags);
	return folio;
}

static int compare_rows(const struct ktlb_folio_row *a, const struct ktlb_folio_row *b)
{
	if (a->kind != b->kind)
		return (int)a->kind - (int)b->kind;
	if (a->order != b->order)
		return (int)a->order - (int)b->order;
	return (int)a->mapped_by - (int)b->mapped_by;
}

int ktlb_folios_add_row(struct ktlb_folios *folios, const struct ktlb_folio_row *row)
{
	size_t at = 0;

	while (at < folios->nr && compare_rows(&folios->rows[at], row) < 0)
		at++;
	if (at < folios->nr && !compare_rows(&folios->rows[at], row)) {
		folios->rows[at].pages += row->pages;
		return 0;
	}
	if (ktlb_reserve(folios->rows, folios->capacity, folios->nr + 1))
		return -ENOMEM;
	memmove(&folios->rows[at + 1], &folios->rows[at], (folios->nr++ - at) * sizeof(*row));
	folios->rows[at] = *row;
	return 0;
}

static enum ktlb_mapped_by mapped_by(const struct ktlb_extent *e, const struct folio *folio)
{
	if (e->leaf >= KTLB_REGION_ORDER)
		return KTLB_BY_PMD;
	if (folio->pfn < e->pfn || folio->pfn + folio->pages > e->pfn + e->pages)
		return KTLB_BY_PTE_PARTIAL;
	return (e->vpn - e->pfn) % folio->pages ? KTLB_BY_PTE_UNALIGNED : KTLB_BY_PTE;
}

static int add_extent(struct ktlb_folios *folios, struct reader *reader,
		      const struct ktlb_extent *e)
{
	u64 end = e->pfn + e->pages;

	for (u64 pfn = e->pfn; pfn < end;) {
		struct ktlb_folio_row row;
		struct folio folio;

		/* The kernel's time goes by the frame, so a huge leaf is not read whole. */
		if (e->leaf < KTLB_REGION_ORDER && pfn - reader->first >= reader->nr) {
			reader->first = pfn;
			reader->nr = ktlb_min(end - pfn, WINDOW_FRAMES);
			read_flags(reader, pfn, reader->window, reader->nr);
		}
		folio = folio_of(reader, pfn);
		row = (struct ktlb_folio_row){ folio.kind, mapped_by(e, &folio),
					       __builtin_ctzll(folio.pages),
					       ktlb_min(end, folio.pfn + folio.pages) - pfn };
		if (ktlb_folios_add_row(folios, &row))
			return -ENOMEM;
		pfn += row.pages;
	}
	return 0;
}

int ktlb_folios_read(struct ktlb_folios *folios, const struct ktlb_mapping *mapping,
		     struct ktlb_error *error)
{
	struct reader reader = { open("/proc/kpageflags", O_RDONLY | O_CLOEXEC) };
	int err = 0;

	if (reader.fd < 0)
		return ktlb_fail(
			error, errno,
			"cannot read /proc/kpageflags: %m: folios need root, and a kernel with CONFIG_PROC_PAGE_MONITOR");
	for (size_t i = 0; !err && i < mapping->nr; i++)
		err = add_extent(folios, &reader, &mapping->extents[i]);
	close(reader.fd);
	return err ? ktlb_no_memory(error) : 0;
}

void ktlb_folios_free(struct ktlb_folios *folios)
{
	if (!folios)
		return;
	free(folios->rows);
	*folios = (struct ktlb_folios){ 0 };
}
