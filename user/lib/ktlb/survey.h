/* SPDX-License-Identifier: GPL-2.0 */
/* A survey is the histogram of a mapping, and what each scheme would need for it. */
#ifndef KTLB_API_SURVEY_H
#define KTLB_API_SURVEY_H

struct ktlb_survey;

struct ktlb_summary {
	uint64_t mapped_pages, chunks;
	const struct ktlb_bin *bins; /* by rising size; owned by the survey */
	size_t nr_bins;
	uint32_t k_mask; /* Algorithm 3's */
};

/* Takes over the extents and leaves @mapping empty, even on failure. */
struct ktlb_survey *ktlb_survey_new(struct ktlb_mapping *mapping, struct ktlb_error *error);
/* The same for a mapping whose pages are not those of this machine. */
struct ktlb_survey *ktlb_survey_new_paged(struct ktlb_mapping *mapping,
					  const struct ktlb_paging *paging,
					  struct ktlb_error *error);
/* A bare histogram. The bins may come in any order, and a size may repeat. */
struct ktlb_survey *ktlb_survey_from_bins(const struct ktlb_bin *bins, size_t nr,
					  struct ktlb_error *error);
struct ktlb_survey *ktlb_survey_from_bins_paged(const struct ktlb_bin *bins, size_t nr,
						const struct ktlb_paging *paging,
						struct ktlb_error *error);
/* Reads a mapping or a histogram, in CSV or JSON; "-" is standard input. */
struct ktlb_survey *ktlb_survey_load(const char *path, struct ktlb_error *error);
const struct ktlb_paging *ktlb_survey_paging(const struct ktlb_survey *survey);
/* NULL for a bare histogram. */
const struct ktlb_mapping *ktlb_survey_mapping(const struct ktlb_survey *survey);
struct ktlb_summary ktlb_survey_summary(const struct ktlb_survey *survey, struct ktlb_knobs knobs);
/* The entries that @scheme needs to translate every mapped page, and its K. */
int ktlb_survey_needs(const struct ktlb_survey *survey, const char *scheme, struct ktlb_knobs knobs,
		      uint64_t *entries, uint32_t *k_mask, struct ktlb_error *error);
/* The pages in runs whose frames fall by one from page to page. Each of them is a chunk of one. */
uint64_t ktlb_survey_falling_pages(const struct ktlb_survey *survey);
void ktlb_survey_free(struct ktlb_survey *survey);

enum ktlb_memory_kind {
	KTLB_MEMORY_ANON,
	KTLB_MEMORY_SHMEM,
	KTLB_MEMORY_FILE,
	KTLB_MEMORY_HUGETLB,
	KTLB_MEMORY_ZERO, /* the kernel's zero pages, which stand in until the first write */
	KTLB_MEMORY_OTHER,
};

enum ktlb_mapped_by {
	KTLB_BY_PTE,	       /* the whole folio, at an address aligned to its size */
	KTLB_BY_PTE_UNALIGNED, /* the whole folio, at another address */
	KTLB_BY_PTE_PARTIAL,   /* only a part of the folio */
	KTLB_BY_PMD,	       /* a huge leaf */
};

/* The mapped pages that lie in folios of 2^order pages. */
struct ktlb_folio_row {
	enum ktlb_memory_kind kind;
	enum ktlb_mapped_by mapped_by;
	unsigned int order;
	uint64_t pages;
};

/* Rows by kind, then order, then how they are mapped. Zeroed, it is empty. */
struct ktlb_folios {
	struct ktlb_folio_row *rows;
	size_t nr, capacity;
};

/* Adds the folios behind a mapping that has just been read on this machine. Needs root. */
int ktlb_folios_read(struct ktlb_folios *folios, const struct ktlb_mapping *mapping,
		     struct ktlb_error *error);
/* Returns 0 or -ENOMEM. */
int ktlb_folios_add_row(struct ktlb_folios *folios, const struct ktlb_folio_row *row);
void ktlb_folios_free(struct ktlb_folios *folios);

#endif
