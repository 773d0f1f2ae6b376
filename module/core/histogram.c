// SPDX-License-Identifier: GPL-2.0
#include "histogram.h"

int ktlb_histogram_reserve(struct ktlb_histogram *hist, u64 chunks, u64 pages)
{
	size_t capacity = hist->capacity ? hist->capacity : 16;
	struct ktlb_bin *bins;

	/* n distinct sizes take at least n * n / 2 pages, which bounds the table. */
	while (capacity < hist->nr + chunks && (u64)capacity * capacity / 2 < hist->pages + pages)
		capacity *= 2;
	if (capacity == hist->capacity)
		return 0;

	bins = ktlb_core_alloc(capacity * sizeof(*bins));
	if (!bins)
		return -ENOMEM;
	if (hist->nr)
		memcpy(bins, hist->bins, hist->nr * sizeof(*bins));
	ktlb_core_free(hist->bins, hist->capacity * sizeof(*bins));
	hist->bins = bins;
	hist->capacity = capacity;
	return 0;
}

size_t ktlb_histogram_search(const struct ktlb_histogram *hist, u64 size)
{
	size_t low = 0, high = hist->nr;

	/* Small sizes are the common ones and rarely leave gaps. */
	if (size - 1 < hist->nr && hist->bins[size - 1].size == size)
		return size - 1;
	while (low < high) {
		size_t mid = low + (high - low) / 2;

		if (hist->bins[mid].size < size)
			low = mid + 1;
		else
			high = mid;
	}
	return low;
}

void ktlb_histogram_add(struct ktlb_histogram *hist, u64 size, s64 count)
{
	size_t i = ktlb_histogram_search(hist, size);
	struct ktlb_bin *bin = &hist->bins[i];

	if (i == hist->nr || bin->size != size) {
		memmove(bin + 1, bin, (hist->nr++ - i) * sizeof(*bin));
		*bin = (struct ktlb_bin){ .size = size };
	}
	bin->count += count;
	if (!bin->count)
		memmove(bin, bin + 1, (--hist->nr - i) * sizeof(*bin));
	hist->chunks += count;
	hist->pages += size * count;
}

void ktlb_histogram_add_chunks(struct ktlb_histogram *hist, struct ktlb_extents list, int sign)
{
	s64 singles = 0;

	ktlb_for_each_chunk(chunk, list) {
		if (chunk.end - chunk.start == 1)
			singles += sign;
		else
			ktlb_histogram_add(hist, chunk.end - chunk.start, sign);
	}
	if (singles)
		ktlb_histogram_add(hist, 1, singles);
}

void ktlb_histogram_destroy(struct ktlb_histogram *hist)
{
	ktlb_core_free(hist->bins, hist->capacity * sizeof(*hist->bins));
	memset(hist, 0, sizeof(*hist));
}
