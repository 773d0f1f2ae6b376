// SPDX-License-Identifier: GPL-2.0
#include "common/text.h"
#include "unit.h"

static void test_controls_and_invalid_bytes_are_spelled_out(void **state)
{
	assert_string_equal(text_safe("a\033[2J\n\x7f", false).s, "a\\x1b[2J\\x0a\\x7f");
	assert_string_equal(text_safe("\xc2\x9b \xff \xc0\xaf \xed\xa0\x80 \xe2\x82", false).s,
			    "\\xc2\\x9b \\xff \\xc0\\xaf \\xed\\xa0\\x80 \\xe2\\x82");
	assert_string_equal(text_safe("\xe2\x80\x8f", false).s, "\\xe2\\x80\\x8f");
	assert_string_equal(text_safe("θ→😀", false).s, "θ→😀");
	assert_string_equal(text_safe("θ", true).s, "\\xce\\xb8");
}

static void assert_written(void (*write)(FILE *, const char *), const char *text, const char *want)
{
	char got[64] = "";
	FILE *out = fmemopen(got, sizeof(got), "w");

	write(out, text);
	fclose(out);
	assert_string_equal(got, want);
}

static void test_formulas_and_markup_stay_text(void **state)
{
	assert_written(text_csv, "plain", "plain");
	assert_written(text_csv, "=1+\"2\"", "\"'=1+\"\"2\"\"\"");
	assert_written(text_csv, " @x", "\"' @x\"");
	assert_written(text_csv, "\t=1", "\\x09=1");
	assert_written(text_html, "<b a='&'>", "&#60;b a=&#39;&#38;&#39;&#62;");
}

static void test_numbers_round_into_the_next_unit(void **state)
{
	assert_string_equal(word_count(1234567).s, "1,234,567");
	assert_string_equal(word_brief(999950).s, "1.00M");
	assert_string_equal(word_pages(262144).s, "1.00 GiB");
	assert_string_equal(word_pages(1).s, "4 KiB");
}

TESTS(TEST(controls_and_invalid_bytes_are_spelled_out), TEST(formulas_and_markup_stay_text),
      TEST(numbers_round_into_the_next_unit))
