// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "mapping/extent_rows.h"
#include "mapping/mapping.h"

#define PAGE_BYTES_REMEDY "write 4096, 16384 or 65536"

/*
 * Until the last row is in, e.vpn holds the address, e.leaf is log2 of the leaf's bytes, and
 * e.reserved has bit 1 << column set for a number that had no 0x and was read as decimal.
 */
struct extent_row {
	struct ktlb_extent e;
	u64 place; /* the number of its line, or of its item in JSON */
};

static bool parse_address(struct extent_rows *rows, struct extent_row *row, int column,
			  const char *text)
{
	u64 *value = column == MAPPING_VADDR ? &row->e.vpn : &row->e.pfn;

	if (!strncasecmp(text, "0x", 2))
		return parse_digits(text + 2, 16, value);
	if (parse_digits(text, 10, value)) {
		row->e.reserved |= 1 << column;
		return true;
	}
	rows->bare_hex = true;
	return parse_digits(text, 16, value);
}

static bool parse_perms(const char *text, u8 *perms)
{
	size_t length = strspn(text, "rwxRWX-");

	*perms = (strpbrk(text, "rR") ? KTLB_PERM_R : 0) | (strpbrk(text, "wW") ? KTLB_PERM_W : 0) |
		 (strpbrk(text, "xX") ? KTLB_PERM_X : 0);
	/* /proc/PID/maps adds a letter for private or shared. */
	return length && length <= 3 &&
	       (!text[length] || (strchr("psPS", text[length]) && !text[length + 1]));
}

static bool parse_leaf(const char *text, u8 *leaf)
{
	char *unit;
	u64 bytes = strtoull(text, &unit, 10);
	const char *units = "KMGT", *scale;

	unit += *unit == ' ';
	scale = *unit ? strchr(units, toupper((u8)*unit)) : NULL;
	if (scale && bytes < 1 << 22) {
		bytes <<= 10 * (scale - units + 1);
		unit++;
	}
	*leaf = __builtin_ctzll(bytes | 1ULL << 63);
	return bytes == 1ULL << *leaf && *leaf >= 12 && *leaf <= 42 &&
	       (!*unit || !strcasecmp(unit, "B") || !strcasecmp(unit, "iB"));
}

/* Returns the column that is wrong, or -1. The page count is the caller's. */
static int parse_row(struct extent_rows *rows, struct extent_row *row, const char *const text[],
		     const char **remedy)
{
	*remedy =
		"write hexadecimal after 0x, in the range of 64 bits (in a spreadsheet, format the column as text)";
	if (!parse_address(rows, row, MAPPING_VADDR, text[MAPPING_VADDR]))
		return MAPPING_VADDR;
	if (!parse_address(rows, row, MAPPING_PFN, text[MAPPING_PFN]))
		return MAPPING_PFN;
	*remedy = "write the letters r, w and x, as in rw-";
	if (!parse_perms(text[MAPPING_PERMS], &row->e.perms))
		return MAPPING_PERMS;
	*remedy = "write a size such as 4K, 2M or 1G";
	return parse_leaf(text[MAPPING_PAGE_SIZE], &row->e.leaf) ? -1 : MAPPING_PAGE_SIZE;
}

static int add_row(struct extent_rows *rows, const struct extent_row *row, struct ktlb_error *error)
{
	if (rows->nr == MAX_ROWS)
		return fail_too_many_rows(rows->name, error);
	if (ktlb_reserve(rows->at, rows->capacity, rows->nr + 1))
		return ktlb_no_memory(error);
	rows->at[rows->nr++] = *row;
	return 0;
}

static bool reread_as_hex(u64 *value)
{
	char digits[24];

	snprintf(digits, sizeof(digits), "%llu", *value);
	return parse_digits(digits, 16, value);
}

static const char *settle_row(const struct extent_rows *rows, struct ktlb_extent *e)
{
	const struct ktlb_paging *paging = rows->paging;

	if (rows->bare_hex && ((e->reserved & 1 << MAPPING_VADDR && !reread_as_hex(&e->vpn)) ||
			       (e->reserved & 1 << MAPPING_PFN && !reread_as_hex(&e->pfn))))
		return "the file mixes decimal and hexadecimal: write 0x before each hexadecimal number";
	if (e->leaf < paging->page_shift || !paging_has_leaf(paging, e->leaf - paging->page_shift))
		return paging->page_shift == KTLB_PAGE_SHIFT ?
			       "there is no such page_size with 4K base pages: write 4K, 2M or 1G, or give the base page size as page_bytes" :
			       "there is no such page_size with this page_bytes: correct one of them";
	if (e->vpn % (1 << paging->page_shift))
		return "vaddr is not a multiple of the base page size: give the page's address, in hexadecimal after 0x";
	e->leaf -= paging->page_shift;
	/* This is how a file of 64K base pages shows that it has lost its page_bytes. */
	if (e->leaf == paging->contiguous_order &&
	    (e->vpn >> paging->page_shift | e->pfn | e->pages) % (1 << e->leaf))
		return "contiguous leaves must be whole and aligned: if page_size is the base page size, give it in bytes as page_bytes";
	e->vpn >>= paging->page_shift;
	e->leaf = paging_model_leaf(paging, e->leaf);
	e->reserved = 0;
	return extent_fault_in(paging, e);
}

static int by_address(const void *a, const void *b)
{
	const struct extent_row *x = a, *y = b;

	return (x->e.vpn > y->e.vpn) - (x->e.vpn < y->e.vpn);
}

static int rows_to_mapping(struct extent_rows *rows, struct ktlb_mapping *mapping,
			   struct ktlb_error *error)
{
	size_t at_frame_zero = 0;
	bool sorted = true;

	for (struct extent_row *row = rows->at; row < rows->at + rows->nr; row++) {
		const char *fault = settle_row(rows, &row->e);

		if (fault)
			return ktlb_fail(error, EINVAL, "%s: %s %llu: %s", rows->name, rows->unit,
					 row->place, fault);
		sorted &= row == rows->at || row[-1].e.vpn < row->e.vpn;
		at_frame_zero += !row->e.pfn;
	}
	/* One extent may start there, in a mapping that was made up. */
	if (at_frame_zero > 1 && at_frame_zero > rows->nr / 2)
		return ktlb_fail(
			error, EINVAL,
			"%s: %zu of its %zu extents have the pfn 0, which is what pagemap shows without CAP_SYS_ADMIN: take the mapping again with that capability",
			rows->name, at_frame_zero, rows->nr);
	if (!sorted)
		qsort(rows->at, rows->nr, sizeof(*rows->at), by_address);
	for (size_t i = 0; i < rows->nr; i++) {
		const struct extent_row *row = &rows->at[i];

		if (i && ktlb_extent_end(&row[-1].e) > row->e.vpn)
			return ktlb_fail(
				error, EINVAL,
				"%s: %s %llu overlaps %s %llu at 0x%llx: remove or shorten one of the extents",
				rows->name, rows->unit, row->place, rows->unit, row[-1].place,
				row->e.vpn << rows->paging->page_shift);
		if (ktlb_mapping_append(mapping, &row->e))
			return ktlb_no_memory(error);
	}
	return 0;
}

struct ktlb_survey *extent_rows_survey(struct extent_rows *rows, struct ktlb_error *error)
{
	struct ktlb_mapping mapping = { 0 };
	int err =
		rows->nr ? rows_to_mapping(rows, &mapping, error) : fail_no_rows(rows->name, error);

	if (!err)
		return ktlb_survey_new_paged(&mapping, rows->paging, error);
	ktlb_mapping_free(&mapping);
	return NULL;
}

int paging_of_row(const struct table *table, size_t column, const struct ktlb_paging **paging,
		  struct ktlb_error *error)
{
	const struct ktlb_paging *own;
	u64 bytes = 0;

	if (*table_field(table, column) && table_count(table, column, 1, 1 << 30, &bytes, error))
		return ktlb_error_code(error);
	own = paging_of_bytes(bytes);
	if (!own)
		return table_fail(table, column, PAGE_BYTES_REMEDY, error);
	if (*paging && *paging != own)
		return table_fail(table, column,
				  "the rows above have other base pages, so split the file", error);
	*paging = own;
	return 0;
}

int paging_of_json(const json_t *object, const char *name, const struct ktlb_paging **paging,
		   struct ktlb_error *error)
{
	const json_t *value = json_object_get(object, "page_bytes");
	u64 bytes = 0;

	*paging = !value || json_whole(value, &bytes) ? paging_of_bytes(bytes) : NULL;
	return *paging ? 0 :
			 ktlb_fail(error, EINVAL, "%s: bad page_bytes: " PAGE_BYTES_REMEDY, name);
}

int extent_rows_add_csv(struct extent_rows *rows, const struct table *table,
			struct ktlb_error *error)
{
	struct extent_row row = { .place = table->input->line };
	const char *text[NR_MAPPING_COLUMNS], *remedy;
	u64 pages;
	int bad;

	for (size_t column = 0; column < ARRAY_SIZE(text); column++)
		text[column] = table_field(table, column);
	bad = parse_row(rows, &row, text, &remedy);
	if (bad >= 0)
		return table_fail(table, bad, remedy, error);
	if (table_count(table, MAPPING_PAGES, 1, KTLB_EXTENT_MAX_PAGES, &pages, error) ||
	    paging_of_row(table, NR_MAPPING_COLUMNS, &rows->paging, error))
		return ktlb_error_code(error);
	row.e.pages = pages;
	return add_row(rows, &row, error);
}

int extent_rows_add_json(void *context, const json_t *extent, struct ktlb_error *error)
{
	struct extent_rows *rows = context;
	struct extent_row row = { .place = rows->nr + 1 };
	const char *text[NR_MAPPING_COLUMNS], *remedy = "write a whole number from 1 to 2^32 - 1";
	char numbers[NR_MAPPING_COLUMNS][24];
	u64 number;
	int bad = MAPPING_PAGES;

	for (size_t column = 0; column < ARRAY_SIZE(text); column++) {
		const json_t *value = json_object_get(extent, mapping_layout.columns[column]);

		*numbers[column] = 0;
		if (json_is_number(value) && json_whole(value, &number))
			snprintf(numbers[column], sizeof(*numbers),
				 column <= MAPPING_PFN ? "0x%llx" : "%llu", number);
		text[column] = json_is_string(value) ? json_string_value(value) : numbers[column];
	}
	if (parse_digits(text[MAPPING_PAGES], 10, &number) && number - 1 < KTLB_EXTENT_MAX_PAGES)
		bad = parse_row(rows, &row, text, &remedy);
	if (bad >= 0)
		return ktlb_fail(error, EINVAL, "%s: extent %llu: missing or bad %s '%.40s': %s",
				 rows->name, row.place, mapping_layout.columns[bad], text[bad],
				 remedy);
	row.e.pages = number;
	return add_row(rows, &row, error);
}
