// SPDX-License-Identifier: GPL-2.0
#include <sys/mman.h>

#include "sample/ring.h"

/* A page with the head and the tail comes before the records. */
#define HEADER_BYTES (1UL << ktlb_page_shift())

int ring_map(struct ring *ring, int fd, size_t bytes)
{
	for (bytes = ktlb_max(bytes, HEADER_BYTES); bytes >= HEADER_BYTES; bytes /= 2) {
		void *page =
			mmap(NULL, HEADER_BYTES + bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

		if (page != MAP_FAILED) {
			*ring = (struct ring){ page, bytes, fd };
			return 0;
		}
		/* Recent kernels give ENODEV for the event of a thread that has exited. */
		if (errno != EPERM)
			return errno == ENODEV ? -ESRCH : -errno;
	}
	return -ENOBUFS;
}

void ring_read(struct ring *ring, bool consume, record_fn take, void *context)
{
	const size_t mask = ring->bytes / sizeof(u64) - 1;
	const u64 *data;
	u64 head;

	if (!ring->page)
		return;
	data = (const u64 *)((char *)ring->page + HEADER_BYTES);
	head = __atomic_load_n(&ring->page->data_head, __ATOMIC_ACQUIRE);
	for (u64 tail = ring->page->data_tail; tail < head;) {
		struct perf_event_header header;
		u64 words[MAX_RECORD_WORDS] = { 0 };
		size_t nr;

		/* Records are whole words, and may wrap around the end of the ring. */
		memcpy(&header, &data[tail / sizeof(u64) & mask], sizeof(header));
		if (header.size < sizeof(header))
			break;
		nr = ktlb_min(header.size / sizeof(u64) - 1, MAX_RECORD_WORDS);
		for (size_t i = 0; i < nr; i++)
			words[i] = data[(tail / sizeof(u64) + 1 + i) & mask];
		take(context, header.type, words, nr);
		tail += header.size;
	}
	if (consume)
		__atomic_store_n(&ring->page->data_tail, head, __ATOMIC_RELEASE);
}

void ring_unmap(struct ring *ring)
{
	if (ring->page)
		munmap(ring->page, HEADER_BYTES + ring->bytes);
	*ring = (struct ring){ 0 };
}
