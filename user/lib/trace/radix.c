// SPDX-License-Identifier: GPL-2.0
/*
 * Telling decimal addresses from hexadecimal ones that happen to have no letter.
 *
 * The evidence is counted in bits, and each bit doubles the odds on decimal:
 * - A digit that differs from the last address's is 16/10 times likelier in decimal, since in hex
 *   it could have been a letter. That is 2/3 of a bit.
 * - Addresses are aligned. Each trailing zero bit of the decimal reading is a bit for decimal, and
 *   each of the hex reading is a bit against.
 * - A hex reading that is beyond any user address counts heavily for decimal.
 */
#include "trace/text.h"

#define USER_ADDRESS_BITS 48
#define BITS_FOR_TOO_LARGE 32

/* With this many bits, the addresses are read as decimal. */
#define BITS_CERTAIN 128
/* With this many, the user has to say. A short list gets more benefit of the doubt. */
#define BITS_UNCLEAR 12
#define BITS_UNCLEAR_SHORT 32
#define SHORT_LIST 32
/* In so few addresses, which are likely to be typed, the lack of letters says nothing. */
#define TYPED_LIST 16

static int alignment(u64 address)
{
	return __builtin_ctzll(address | 1ULL << KTLB_PAGE_SHIFT);
}

void radix_weigh(struct radix_evidence *evidence, struct field address)
{
	u64 decimal, hex, *seen;

	if (evidence->hex)
		return;
	/* Nobody pads a decimal address with zeros. */
	evidence->hex = !field_decimal(address, &decimal) || (decimal && *address.text == '0');
	if (evidence->hex)
		return;
	evidence->addresses++;
	seen = &evidence->seen[(decimal * 0x9e3779b97f4a7c15 >> 32) % ARRAY_SIZE(evidence->seen)];
	if (*seen == decimal)
		return;
	*seen = decimal;
	if (!field_hex(address, &hex)) {
		evidence->bits += BITS_CERTAIN;
		return;
	}
	evidence->bits += alignment(decimal) - alignment(hex);
	if (hex >> USER_ADDRESS_BITS && !(decimal >> USER_ADDRESS_BITS))
		evidence->bits += BITS_FOR_TOO_LARGE;
	for (u64 rest = hex, last = evidence->last; rest; rest >>= 4, last >>= 4)
		evidence->digits += rest & 15 && (rest ^ last) & 15;
	evidence->last = hex;
}

static long bits_for_decimal(const struct radix_evidence *evidence)
{
	return evidence->bits + evidence->digits * 2 / 3;
}

unsigned int radix_verdict(const struct radix_evidence *evidence, unsigned int usual)
{
	long bits = evidence->addresses < TYPED_LIST ? evidence->bits : bits_for_decimal(evidence);

	if (usual == 16 || evidence->hex)
		return 16;
	if (usual == 10)
		return bits_for_decimal(evidence) < -BITS_UNCLEAR_SHORT ? 16 : 10;
	if (bits >= BITS_CERTAIN)
		return 10;
	return bits >= (evidence->addresses < SHORT_LIST ? BITS_UNCLEAR_SHORT : BITS_UNCLEAR) ? 0 :
												16;
}

bool radix_is_doubtful(const struct radix_evidence *evidence)
{
	return !evidence->hex && bits_for_decimal(evidence) >= BITS_UNCLEAR;
}
