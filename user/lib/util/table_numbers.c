// SPDX-License-Identifier: GPL-2.0
/* The numbers in a table's fields, as people and spreadsheets write them. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>

#include "util/table.h"

bool parse_digits(const char *text, unsigned int base, u64 *value)
{
	size_t length = strspn(text, base == 16 ? "0123456789abcdefABCDEF" : "0123456789");

	errno = 0;
	*value = strtoull(text, NULL, (int)base);
	return length && !text[length] && !errno;
}

/* "5.12E+02" has every digit. "5E+02" may have been rounded. */
static bool parse_exponent(const char *text, u64 *value)
{
	size_t decimals = text[1] == '.' ? strspn(text + 2, "0123456789") : 0;
	const char *mark = text + 1 + (text[1] == '.') + decimals;
	char digits[32] = { text[0] };
	u64 exponent;

	if (tolower((u8)*mark) != 'e' ||
	    !parse_digits(mark + 1 + (mark[1] == '+'), 10, &exponent) || exponent > decimals ||
	    decimals > 20 || (decimals && strspn(text + 2 + exponent, "0") != decimals - exponent))
		return false;
	memcpy(digits + 1, mark - decimals, exponent);
	return parse_digits(digits, 10, value);
}

/* Takes "1024", "1,024", "1 024" and "1024.00". "1.000" could be one or a thousand. */
static bool parse_count(const char *text, char separator, u64 *value)
{
	size_t length = strspn(text += *text == '+', "0123456789"), nr = length;
	const char *rest = text + length;
	char digits[32], mark = *rest;

	if (!strncasecmp(text, "0x", 2))
		return parse_digits(text + 2, 16, value);
	if (length > 20 || (!strcmp(rest, ".000") && length <= 3) ||
	    (!strcmp(rest, ",000") && length <= 3 && separator != ','))
		return false;
	if (length == 1 && strpbrk(rest, "eE"))
		return parse_exponent(text, value);
	memcpy(digits, text, length);
	while (length - 1 < 3 && *text != '0' && mark && strchr(",. '", mark) && *rest == mark &&
	       strspn(rest + 1, "0123456789") == 3 && nr < 24) {
		memcpy(digits + nr, rest + 1, 3);
		nr += 3;
		rest += 4;
	}
	digits[nr] = 0;
	if ((*rest == '.' || *rest == ',') && rest[1] == '0')
		rest += 1 + strspn(rest + 1, "0");
	return !*rest && parse_digits(digits, 10, value);
}

int table_count(const struct table *table, size_t column, u64 min, u64 max, u64 *value,
		struct ktlb_error *error)
{
	if (parse_count(table_field(table, column), table->separator, value) && *value >= min &&
	    *value <= max)
		return 0;
	ktlb_error_set(error, ERANGE,
		       "write a whole number in plain digits, in the range %llu to %llu", min, max);
	return table_fail(table, column, error->message, error);
}

int table_number(const struct table *table, size_t column, double *number, struct ktlb_error *error)
{
	char text[64], *comma, *end;

	snprintf(text, sizeof(text), "%s", table_field(table, column));
	comma = strchr(text, ',');
	if (comma)
		*comma = '.';
	*number = strtod(text, &end);
	if (end > text && (!strcmp(end, "%") || !strcmp(end, " %")))
		*number /= 100;
	else if (*end)
		*number = NAN;
	if (!(*number >= 0 && *number < 1e18))
		return table_fail(table, column, "write a plain number that is not negative",
				  error);
	*number = *text ? *number : NAN;
	return 0;
}
