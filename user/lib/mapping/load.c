// SPDX-License-Identifier: GPL-2.0
/* Mappings and histograms from files: ktlb's own exports, or what a spreadsheet made of them. */
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "mapping/mapping.h"
#include "util/json.h"

#define MAX_ROWS (1UL << 26)

enum {
	VADDR,
	PFN,
	PAGES,
	PERMS,
	PAGE_SIZE
};
enum {
	SIZE,
	COUNT,
	TIME,
	PID
};

const struct table_layout mapping_layout = {
	(const char *const[]){ "vaddr", "pfn", "pages", "perms", "page_size", NULL }, 5, true
};
const struct table_layout histogram_layout = {
	(const char *const[]){ "size", "count", "time", "pid", NULL }, 2, true
};

/* Until the last row is in, e.vpn is an address, and e.reserved marks numbers that had no 0x. */
struct row {
	struct ktlb_extent e;
	u64 place;
};

struct rows {
	struct row *at;
	size_t nr, capacity;
	bool bare_hex; /* some number with no 0x has hex letters, so all of those are hex */
	const char *name, *unit; /* for messages: "FILE: line" */
};

static bool parse_address(struct rows *rows, struct row *row, int column, const char *text)
{
	u64 *value = column == VADDR ? &row->e.vpn : &row->e.pfn;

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
	const char *units = "KMG", *scale;

	unit += *unit == ' ';
	scale = *unit ? strchr(units, toupper((u8)*unit)) : NULL;
	if (scale && bytes < 1 << 30) {
		bytes <<= 10 * (scale - units + 1);
		unit++;
	}
	*leaf = bytes == 1 << 30 ? KTLB_LEAF_1G : (bytes == 1 << 21) * KTLB_LEAF_2M;
	return bytes == 4096ULL << *leaf &&
	       (!*unit || !strcasecmp(unit, "B") || !strcasecmp(unit, "iB"));
}

/* Returns the column that is wrong, or -1. The page count is the caller's. */
static int parse_row(struct rows *rows, struct row *row, const char *const text[],
		     const char **remedy)
{
	*remedy =
		"write hexadecimal after 0x, in the range of 64 bits (in a spreadsheet, format the column as text)";
	if (!parse_address(rows, row, VADDR, text[VADDR]))
		return VADDR;
	if (!parse_address(rows, row, PFN, text[PFN]))
		return PFN;
	*remedy = "write the letters r, w and x, as in rw-";
	if (!parse_perms(text[PERMS], &row->e.perms))
		return PERMS;
	*remedy = "write 4K, 2M or 1G";
	return parse_leaf(text[PAGE_SIZE], &row->e.leaf) ? -1 : PAGE_SIZE;
}

static int too_many_rows(const char *name, struct ktlb_error *error)
{
	return ktlb_fail(error, E2BIG, "%s has more than %lu rows: split it", name, MAX_ROWS);
}

static int add_row(struct rows *rows, const struct row *row, struct ktlb_error *error)
{
	if (rows->nr == MAX_ROWS)
		return too_many_rows(rows->name, error);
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

static const char *settle_row(const struct rows *rows, struct ktlb_extent *e)
{
	if (rows->bare_hex && ((e->reserved & 1 << VADDR && !reread_as_hex(&e->vpn)) ||
			       (e->reserved & 1 << PFN && !reread_as_hex(&e->pfn))))
		return "the file mixes decimal and hexadecimal: write 0x before each hexadecimal number";
	if (e->vpn % (1 << KTLB_PAGE_SHIFT))
		return "vaddr is not a multiple of 4096: give the page's address, in hexadecimal after 0x";
	e->vpn >>= KTLB_PAGE_SHIFT;
	e->reserved = 0;
	return extent_fault(e);
}

static int by_address(const void *a, const void *b)
{
	const struct row *x = a, *y = b;

	return (x->e.vpn > y->e.vpn) - (x->e.vpn < y->e.vpn);
}

static int rows_to_mapping(struct rows *rows, struct ktlb_mapping *mapping,
			   struct ktlb_error *error)
{
	bool sorted = true;

	for (struct row *row = rows->at; row < rows->at + rows->nr; row++) {
		const char *fault = settle_row(rows, &row->e);

		if (fault)
			return ktlb_fail(error, EINVAL, "%s: %s %llu: %s", rows->name, rows->unit,
					 row->place, fault);
		sorted &= row == rows->at || row[-1].e.vpn < row->e.vpn;
	}
	if (!sorted)
		qsort(rows->at, rows->nr, sizeof(*rows->at), by_address);
	for (size_t i = 0; i < rows->nr; i++) {
		const struct row *row = &rows->at[i];

		if (i && ktlb_extent_end(&row[-1].e) > row->e.vpn)
			return ktlb_fail(
				error, EINVAL,
				"%s: %s %llu overlaps %s %llu at 0x%llx: remove or shorten one of the extents",
				rows->name, rows->unit, row->place, rows->unit, row[-1].place,
				row->e.vpn << KTLB_PAGE_SHIFT);
		if (ktlb_mapping_append(mapping, &row->e))
			return ktlb_no_memory(error);
	}
	return 0;
}

int load_no_rows(const char *name, struct ktlb_error *error)
{
	return ktlb_fail(error, ENODATA, "%s is empty after its header line: export it again",
			 name);
}

/* Frees the rows. */
static struct ktlb_survey *survey_rows(struct rows *rows, int err, struct ktlb_error *error)
{
	struct ktlb_mapping mapping = { 0 };

	if (!err)
		err = rows->nr ? rows_to_mapping(rows, &mapping, error) :
				 load_no_rows(rows->name, error);
	free(rows->at);
	if (!err)
		return ktlb_survey_new(&mapping, error);
	ktlb_mapping_free(&mapping);
	return NULL;
}

static struct ktlb_survey *mapping_from_table(struct table *table, struct ktlb_error *error)
{
	struct rows rows = { .name = table->input->name, .unit = "line" };
	int err;

	while ((err = table_next(table, error)) > 0) {
		struct row row = { .place = table->input->line };
		const char *text[PAGE_SIZE + 1], *remedy;
		u64 pages = 0;
		int bad;

		for (size_t column = 0; column < ARRAY_SIZE(text); column++)
			text[column] = table_field(table, column);
		bad = parse_row(&rows, &row, text, &remedy);
		err = bad >= 0 ? table_fail(table, bad, remedy, error) :
				 table_count(table, PAGES, 1, KTLB_EXTENT_MAX_PAGES, &pages, error);
		row.e.pages = pages;
		err = err ? err : add_row(&rows, &row, error);
		if (err)
			break;
	}
	return survey_rows(&rows, err, error);
}

static int several_histograms(const char *name, struct ktlb_error *error)
{
	return ktlb_fail(
		error, EINVAL,
		"%s holds several histograms: keep one of them, or plot them all with 'ktlb report'",
		name);
}

struct bins {
	struct ktlb_bin *at;
	size_t nr, capacity;
};

/* Frees the bins. */
static struct ktlb_survey *survey_bins(struct bins *bins, const char *name, int err,
				       struct ktlb_error *error)
{
	struct ktlb_survey *survey = NULL;

	if (!err && !bins->nr)
		err = load_no_rows(name, error);
	if (!err)
		survey = ktlb_survey_from_bins(bins->at, bins->nr, error);
	if (!err && !survey)
		ktlb_error_set(error, error->code, "%s: %s", name, error->message);
	free(bins->at);
	return survey;
}

static int add_bin(struct bins *bins, struct ktlb_bin bin, const char *name,
		   struct ktlb_error *error)
{
	if (bins->nr == MAX_ROWS)
		return too_many_rows(name, error);
	if (ktlb_reserve(bins->at, bins->capacity, bins->nr + 1))
		return ktlb_no_memory(error);
	bins->at[bins->nr++] = bin;
	return 0;
}

static struct ktlb_survey *histogram_from_table(struct table *table, struct ktlb_error *error)
{
	const char *name = table->input->name;
	struct bins bins = { 0 };
	char first[64], this[64];
	int err;

	while ((err = table_next(table, error)) > 0) {
		struct ktlb_bin bin;

		snprintf(bins.nr ? this : first, sizeof(this), "%s %s", table_field(table, TIME),
			 table_field(table, PID));
		if (bins.nr && strcmp(first, this) != 0)
			err = several_histograms(name, error);
		else if (table_count(table, SIZE, 1, KTLB_VPN_END, &bin.size, error) ||
			 table_count(table, COUNT, 0, KTLB_VPN_END / bin.size, &bin.count, error))
			err = -EINVAL;
		else
			err = add_bin(&bins, bin, name, error);
		if (err)
			break;
	}
	return survey_bins(&bins, name, err, error);
}

struct ktlb_survey *survey_from_table(struct table *table, struct ktlb_error *error)
{
	return table->layout->columns == mapping_layout.columns ?
		       mapping_from_table(table, error) :
		       histogram_from_table(table, error);
}

static struct ktlb_survey *mapping_from_json(const json_t *list, const char *name,
					     struct ktlb_error *error)
{
	struct rows rows = { .name = name, .unit = "extent" };
	int err = 0;

	for (size_t i = 0; i < json_array_size(list) && !err; i++) {
		const char *text[PAGE_SIZE + 1], *remedy;
		struct row row = { .place = i + 1 };
		json_int_t pages;

		if (json_unpack(json_array_get(list, i), "{s:s, s:s, s:I, s:s, s:s}", "vaddr",
				&text[VADDR], "pfn", &text[PFN], "pages", &pages, "perms",
				&text[PERMS], "page_size", &text[PAGE_SIZE]) ||
		    (u64)pages > KTLB_EXTENT_MAX_PAGES ||
		    parse_row(&rows, &row, text, &remedy) >= 0) {
			err = ktlb_fail(
				error, EINVAL,
				"%s: extent %zu has a field missing or out of range: export it again",
				name, i + 1);
			break;
		}
		row.e.pages = pages;
		err = add_row(&rows, &row, error);
	}
	return survey_rows(&rows, err, error);
}

struct ktlb_survey *survey_from_json(const json_t *object, const char *name,
				     struct ktlb_error *error)
{
	const json_t *list = json_object_get(object, "histogram");
	struct bins bins = { 0 };
	int err = 0;

	if (json_object_get(object, "extents"))
		return mapping_from_json(json_object_get(object, "extents"), name, error);
	if (!list)
		err = ktlb_fail(
			error, EINVAL,
			"%s has no histogram and no extents: use the output of 'ktlb scan' or 'ktlb dump'",
			name);
	for (size_t i = 0; i < json_array_size(list) && !err; i++) {
		json_int_t size, count;

		if (json_unpack(json_array_get(list, i), "{s:I, s:I}", "size", &size, "count",
				&count))
			err = ktlb_fail(
				error, EINVAL,
				"%s: histogram row %zu needs a whole size and count: export it again",
				name, i + 1);
		else
			err = add_bin(&bins, (struct ktlb_bin){ size, count }, name, error);
	}
	return survey_bins(&bins, name, err, error);
}

static struct ktlb_survey *load_json(struct input *input, struct ktlb_error *error)
{
	json_t *list = input_json(input, error);
	struct ktlb_survey *survey = NULL;

	if (json_array_size(list) > 1)
		several_histograms(input->name, error);
	else if (list)
		survey = survey_from_json(json_array_get(list, 0), input->name, error);
	json_decref(list);
	return survey;
}

static struct ktlb_survey *load_table(struct input *input, struct ktlb_error *error)
{
	const struct table_layout layouts[] = { mapping_layout, histogram_layout };
	struct table *table = ktlb_zalloc(sizeof(*table), error);
	struct ktlb_survey *survey = NULL;

	if (table && table_open(table, input, layouts, ARRAY_SIZE(layouts),
				"'vaddr,pfn,pages,perms,page_size' or 'size,count'", error) >= 0)
		survey = survey_from_table(table, error);
	free(table);
	return survey;
}

struct ktlb_survey *ktlb_survey_load(const char *path, struct ktlb_error *error)
{
	struct ktlb_survey *survey = NULL;
	struct input input;

	if (!input_open(&input, path, error) && !input_as_text(&input, error))
		survey = input_is_json(&input) ? load_json(&input, error) :
						 load_table(&input, error);
	input_close(&input);
	return survey;
}
