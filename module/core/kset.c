// SPDX-License-Identifier: GPL-2.0
#include "kset.h"

unsigned int ktlb_kset_k_of_size(u64 size)
{
	unsigned int k = 6;

	if (size <= 16)
		return size > 1 ? 4 : 0;
	while (k < 11 && size > 1ULL << k)
		k++;
	return k;
}

u32 ktlb_kset_choose(const struct ktlb_histogram *hist, unsigned int theta_milli, unsigned int psi)
{
	u64 weight[KTLB_K_MAX + 1] = { 0 };
	u64 total, taken = 0;
	u32 k_mask = 0;

	for (size_t i = 0; i < hist->nr; i++) {
		const struct ktlb_bin *bin = &hist->bins[i];

		weight[ktlb_kset_k_of_size(bin->size)] += bin->size * bin->count;
	}
	total = hist->pages - weight[0];

	while (psi-- && taken < total && taken * KTLB_THETA_ONE <= total * theta_milli) {
		unsigned int best = KTLB_K_MAX;

		for (unsigned int k = KTLB_K_MAX; k; k--) {
			if (weight[k] > weight[best])
				best = k;
		}
		k_mask |= 1U << best;
		taken += weight[best];
		weight[best] = 0;
	}
	return k_mask;
}

static bool at_end(const char *text)
{
	return !text[*text == '\n'];
}

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

int ktlb_theta_parse(const char *text, unsigned int *theta_milli)
{
	unsigned int value = 0, unit = KTLB_THETA_ONE;

	if (*text == '0' || *text == '1')
		value = (*text++ - '0') * unit;
	if (*text == '.') {
		for (text++; is_digit(*text); text++) {
			unit /= 10;
			if (!unit && *text != '0')
				return -EINVAL;
			value += (*text - '0') * unit;
		}
	}
	if (!at_end(text) || !value || value > KTLB_THETA_ONE)
		return -EINVAL;
	*theta_milli = value;
	return 0;
}

int ktlb_psi_parse(const char *text, unsigned int *psi)
{
	if (*text < '1' || *text > '0' + KTLB_PSI_MAX || !at_end(text + 1))
		return -EINVAL;
	*psi = *text - '0';
	return 0;
}
