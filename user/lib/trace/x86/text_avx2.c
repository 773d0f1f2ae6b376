// SPDX-License-Identifier: GPL-2.0
/*
 * The lines that tools write, 16 digits at a time. Each function takes only what text.c would
 * take the same way, and leaves the first line that it doubts to text.c.
 */
#include <immintrin.h>

#include "trace/text.h"

#define SPAN 4096
#define DIGITS 16

enum line_kind {
	LINE_BAD,
	LINE_INSTRUCTION,
	LINE_DATA,
};

/* Finds the newlines in the first SPAN bytes. */
static size_t find_newlines(const struct input *input, u16 *ends)
{
	size_t size = ktlb_min(input_left(input), SPAN), nr = 0;
	const __m256i newline = _mm256_set1_epi8('\n');

	for (size_t offset = 0; offset < size; offset += 64) {
		const __m256i *at = (const __m256i *)(input->at + offset);
		u64 low = (u32)_mm256_movemask_epi8(
			_mm256_cmpeq_epi8(_mm256_loadu_si256(at), newline));
		u64 high = (u32)_mm256_movemask_epi8(
			_mm256_cmpeq_epi8(_mm256_loadu_si256(at + 1), newline));
		u64 bits = _bzhi_u64(high << 32 | low, ktlb_min(size - offset, 64));
		size_t end = nr + __builtin_popcountll(bits);

		/* Storing a few too many costs less than a branch that cannot be predicted. */
		do {
#pragma GCC unroll 6
			for (size_t i = 0; i < 6; i++) {
				ends[nr + i] = offset + _tzcnt_u64(bits);
				bits = _blsr_u64(bits);
			}
			nr += 6;
		} while (bits);
		nr = end;
	}
	return nr;
}

/* The hexadecimal digits that end at @end, 16 at most: their number and their value. */
static inline size_t hex_before(const char *end, u64 *value)
{
	__m128i text = _mm_loadu_si128((const __m128i *)(end - DIGITS));
	__m128i digit = _mm_sub_epi8(text, _mm_set1_epi8('0'));
	__m128i alpha = _mm_sub_epi8(_mm_or_si128(text, _mm_set1_epi8(0x20)), _mm_set1_epi8('a'));
	__m128i is_digit = _mm_cmpeq_epi8(_mm_min_epu8(digit, _mm_set1_epi8(9)), digit);
	__m128i is_alpha = _mm_cmpeq_epi8(_mm_min_epu8(alpha, _mm_set1_epi8(5)), alpha);
	__m128i nibbles = _mm_add_epi8(_mm_and_si128(text, _mm_set1_epi8(15)),
				       _mm_and_si128(is_alpha, _mm_set1_epi8(9)));
	__m128i bytes = _mm_maddubs_epi16(nibbles, _mm_set1_epi16(0x0110));
	size_t nr =
		__builtin_clz(~((u32)_mm_movemask_epi8(_mm_or_si128(is_digit, is_alpha)) << 16));

	bytes = _mm_shuffle_epi8(bytes, _mm_set_epi64x(0, 0x00020406080a0c0e));
	*value = _bzhi_u64(_mm_cvtsi128_si64(bytes), nr * 4);
	return nr;
}

/* Blanks, maybe 0x, and digits. */
static inline enum line_kind addr_line(const char *line, const char *end, u64 *address)
{
	size_t digits = hex_before(end, address);
	ptrdiff_t rest = end - line - (ptrdiff_t)digits;
	u32 blanks = _mm_movemask_epi8(
		_mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)line), _mm_set1_epi8(' ')));
	ptrdiff_t indent = _tzcnt_u32(~blanks);
	bool prefixed = rest == indent + 2 && !memcmp(line + indent, "0x", 2);

	return digits && (rest == indent || prefixed) ? LINE_DATA : LINE_BAD;
}

/* Blanks and digits in 16 columns. The first digit is not 0, so the sample has an address. */
static inline enum line_kind perf_addr_line(const char *line, const char *end, u64 *address)
{
	size_t digits = hex_before(end, address);
	u32 blanks = _mm_movemask_epi8(
		_mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)line), _mm_set1_epi8(' ')));
	bool padded = end - line == DIGITS && digits && _tzcnt_u32(~blanks) + digits == DIGITS;

	return padded && *(end - digits) != '0' ? LINE_DATA : LINE_BAD;
}

/* "I  ", " L ", " S " or " M ", digits, a comma, and a size of one or two digits. */
static inline enum line_kind lackey_line(const char *line, const char *end, u64 *address)
{
	const char *comma = end - 2 - (end[-2] != ',');
	size_t digits = hex_before(comma, address);
	u32 head = load_u64(line) & 0xffffff;
	bool fetch = head == 0x202049;
	bool data = ((head | 0x100) == 0x204d20) | (head == 0x205320);
	bool size = (*comma == ',') & ((u8)(comma[1] - '0') < 10) & ((u8)(end[-1] - '0') < 10);

	if (!((fetch | data) & size & (digits != 0) & (comma - digits == line + 3)))
		return LINE_BAD;
	return LINE_INSTRUCTION + data;
}

static inline __attribute__((always_inline)) void
read_lines(struct input *input, struct trace_block *block,
	   enum line_kind (*parse)(const char *, const char *, u64 *))
{
	u16 ends[SPAN + 8];
	size_t lines, taken;

	do {
		const char *base = input->at, *line = base;
		size_t nr = block->nr;

		lines = ktlb_min(find_newlines(input, ends), BLOCK_PAGES - nr);
		for (taken = 0; taken < lines; taken++) {
			const char *end = base + ends[taken];
			u64 address;
			enum line_kind kind = parse(line, end - (end[-1] == '\r'), &address);

			if (kind == LINE_BAD)
				break;
			block->pages[nr] = address >> KTLB_PAGE_SHIFT;
			nr += kind == LINE_DATA;
			line = end + 1;
		}
		block->instructions += taken - (nr - block->nr);
		block->nr = nr;
		input->line += taken;
		input->at += line - base;
	} while (lines && taken == lines);
}

void addr_read_avx2(struct input *input, struct trace_block *block)
{
	read_lines(input, block, addr_line);
}

void perf_addr_read_avx2(struct input *input, struct trace_block *block)
{
	read_lines(input, block, perf_addr_line);
}

void lackey_read_avx2(struct input *input, struct trace_block *block)
{
	read_lines(input, block, lackey_line);
}
