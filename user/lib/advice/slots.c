// SPDX-License-Identifier: GPL-2.0
#include <search.h>

#include "advice/slots.h"

#define MAX_SLOTS (1U << 22)
#define FIRST_TABLE_SIZE 1024

static size_t bitmap_words(const struct slots *slots)
{
	return slot_pages(slots) / 64;
}

/* ---- The table ---- */

static struct slot **bucket_of(const struct slots *slots, const struct owner *owner, u64 vpn)
{
	u64 start = ktlb_floor(vpn, slots->paging->huge_order), mask = slots->table_size - 1;
	u64 at = ((start + owner->number * 0x632be59bd9b4e019ULL) * 0x9e3779b97f4a7c15ULL) >> 36;

	for (;; at++) {
		struct slot **bucket = &slots->table[at & mask];

		if (!*bucket || ((*bucket)->vpn == start && (*bucket)->owner == owner))
			return bucket;
	}
}

struct slot *slots_find(const struct slots *slots, const struct owner *owner, u64 vpn)
{
	return slots->table ? *bucket_of(slots, owner, vpn) : NULL;
}

static int make_room(struct slots *slots, struct owner *owner)
{
	size_t size = ktlb_max(2 * slots->table_size, FIRST_TABLE_SIZE);
	struct slot **table;

	/* NOLINTBEGIN(bugprone-sizeof-expression): they are arrays of pointers */
	if (ktlb_reserve(slots->at, slots->capacity, slots->nr + 1) ||
	    ktlb_reserve(owner->slots, owner->slots_capacity, owner->nr_slots + 1))
		return -ENOMEM;
	/* NOLINTEND(bugprone-sizeof-expression) */
	if (2 * slots->nr < slots->table_size)
		return 0;
	table = calloc(size, sizeof(struct slot *));
	if (!table)
		return -ENOMEM;
	free(slots->table);
	slots->table = table;
	slots->table_size = size;
	for (size_t i = 0; i < slots->nr; i++)
		*bucket_of(slots, slots->at[i]->owner, slots->at[i]->vpn) = slots->at[i];
	return 0;
}

static int fail_too_many(struct ktlb_error *error)
{
	return ktlb_fail(
		error, E2BIG,
		"the processes use over %u ranges of a huge page's size: advise on fewer of them",
		MAX_SLOTS);
}

struct slot *slots_get(struct slots *slots, struct owner *owner, u64 vpn, struct ktlb_error *error)
{
	struct slot *slot = slots_find(slots, owner, vpn);

	if (slot)
		return slot;
	if (slots->nr == MAX_SLOTS && fail_too_many(error))
		return NULL;
	if (!make_room(slots, owner))
		slot = calloc(1, sizeof(*slot) + 2 * bitmap_words(slots) * sizeof(u64));
	if (!slot) {
		ktlb_no_memory(error);
		return NULL;
	}
	slot->owner = owner;
	slot->vpn = ktlb_floor(vpn, slots->paging->huge_order);
	slot->index = slots->nr;
	slot->leader = slot;
	*bucket_of(slots, owner, vpn) = slot;
	slots->at[slots->nr++] = slot;
	owner->slots[owner->nr_slots++] = slot;
	return slot;
}

void slots_destroy(struct slots *slots)
{
	for (size_t i = 0; i < slots->nr; i++)
		free(slots->at[i]);
	free(slots->at);
	free(slots->table);
	tdestroy(slots->names, free);
}

/* ---- Pages ---- */

/* Returns how many of the bits from @start to @end it has changed. */
static u32 fill_bits(u64 *bits, u64 start, u64 end, bool value)
{
	u32 changed = 0;

	for (u64 stop; start < end; start = stop) {
		u64 *word = &bits[start / 64], mask;

		stop = ktlb_min(end, ktlb_floor(start, 6) + 64);
		mask = (~0ULL >> (64 - (stop - start)) << start % 64) & (value ? ~*word : *word);
		changed += __builtin_popcountll(mask);
		*word ^= mask;
	}
	return changed;
}

static bool has_bit(const u64 *bits, u64 index)
{
	return bits[index / 64] >> index % 64 & 1;
}

bool slot_maps(const struct slot *slot, u64 vpn)
{
	return has_bit(slot->bits, vpn - slot->vpn);
}

unsigned int slot_entry_order(const struct slots *slots, const struct slot *slot, u64 vpn)
{
	if (slot->huge && slot->resident)
		return slots->paging->huge_order;
	return has_bit(slot->bits + bitmap_words(slots), vpn - slot->vpn) ? slots->block_order : 0;
}

static void clear_part(const struct slots *slots, struct slot *slot, struct ktlb_range range)
{
	u64 start = ktlb_max(range.start, slot->vpn);
	u64 end = ktlb_min(range.end, slot->vpn + slot_pages(slots));

	if (start >= end)
		return;
	slot->resident -= fill_bits(slot->bits, start - slot->vpn, end - slot->vpn, false);
	fill_bits(slot->bits + bitmap_words(slots), start - slot->vpn, end - slot->vpn, false);
}

static void clear_range(const struct slots *slots, struct owner *owner, struct ktlb_range range)
{
	if ((range.end - range.start) >> slots->paging->huge_order >= owner->nr_slots) {
		for (size_t i = 0; i < owner->nr_slots; i++)
			clear_part(slots, owner->slots[i], range);
		return;
	}
	for (u64 vpn = ktlb_floor(range.start, slots->paging->huge_order); vpn < range.end;
	     vpn += slot_pages(slots)) {
		struct slot *slot = slots_find(slots, owner, vpn);

		if (slot)
			clear_part(slots, slot, range);
	}
}

static void add_part(const struct slots *slots, struct slot *slot, const struct ktlb_extent *e)
{
	u64 start = ktlb_max(e->vpn, slot->vpn) - slot->vpn;
	u64 end = ktlb_min(ktlb_extent_end(e) - slot->vpn, slot_pages(slots));
	unsigned int order = slots->block_order;

	slot->resident += fill_bits(slot->bits, start, end, true);
	slot->most_resident = ktlb_max(slot->most_resident, slot->resident);
	slot->huge = e->leaf >= slots->paging->huge_order;
	if (order && (e->pfn - e->vpn) % (1ULL << order) == 0)
		fill_bits(slot->bits + bitmap_words(slots), ktlb_ceil(start, order),
			  ktlb_floor(end, order), true);
}

int slots_set_mapping(struct slots *slots, struct owner *owner,
		      const struct ktlb_stream_event *mapping, struct ktlb_error *error)
{
	struct slot *slot = NULL;

	clear_range(slots, owner, mapping->range);
	for (const struct ktlb_extent *e = mapping->extents; e < mapping->extents + mapping->nr;
	     e++) {
		if (e->pages >> slots->paging->huge_order > MAX_SLOTS)
			return fail_too_many(error);
		for (u64 vpn = e->vpn; vpn < ktlb_extent_end(e);
		     vpn = slot->vpn + slot_pages(slots)) {
			if (!slot || vpn - slot->vpn >= slot_pages(slots))
				slot = slots_get(slots, owner, vpn, error);
			if (!slot)
				return ktlb_error_code(error);
			add_part(slots, slot, e);
		}
	}
	return 0;
}

/* ---- VMAs ---- */

static int compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

/* Equal names come back as one pointer. */
static const char *keep_name(struct slots *slots, const char *name)
{
	char **found = tfind(name, &slots->names, compare_names), *copy;

	if (found)
		return *found;
	copy = strdup(name);
	if (copy && tsearch(copy, &slots->names, compare_names))
		return copy;
	free(copy);
	return NULL;
}

static size_t first_vma_after(const struct owner *owner, u64 vpn)
{
	size_t low = 0, high = owner->nr_vmas;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (owner->vmas[middle].range.end > vpn)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

static void place_slot(const struct slots *slots, struct slot *slot)
{
	const struct owner *owner = slot->owner;
	u64 end = slot->vpn + slot_pages(slots), most = 0;

	for (size_t i = first_vma_after(owner, slot->vpn);
	     i < owner->nr_vmas && owner->vmas[i].range.start < end; i++) {
		const struct ktlb_vma *vma = &owner->vmas[i];
		u64 pages = ktlb_min(vma->range.end, end) - ktlb_max(vma->range.start, slot->vpn);

		/* A reservation or a guard is not where the accesses went. */
		if (vma->perms && pages > most) {
			most = pages;
			slot->vma = *vma;
		}
	}
}

void slots_place(const struct slots *slots, struct owner *owner)
{
	for (size_t i = 0; i < owner->nr_slots; i++) {
		if (owner->slots[i]->resident || !owner->slots[i]->vma.name)
			place_slot(slots, owner->slots[i]);
	}
}

int slots_set_vmas(struct slots *slots, struct owner *owner, const struct ktlb_vma *vmas, size_t nr)
{
	struct ktlb_vma *copy = calloc(nr + 1, sizeof(*copy));

	if (!copy)
		return -ENOMEM;
	for (size_t i = 0; i < nr; i++) {
		copy[i] = vmas[i];
		copy[i].name = keep_name(slots, vmas[i].name ? vmas[i].name : "");
		if (!copy[i].name) {
			free(copy);
			return -ENOMEM;
		}
	}
	/* For memory that came and went since the last list. */
	slots_place(slots, owner);
	free(owner->vmas);
	owner->vmas = copy;
	owner->nr_vmas = nr;
	slots_place(slots, owner);
	return 0;
}

enum backing backing_of(const struct ktlb_vma *vma)
{
	static const char *const shmem[] = { "/dev/zero (", "/SYSV", "/memfd:", "[anon_shmem:" };

	for (size_t i = 0; vma->name && i < ARRAY_SIZE(shmem); i++) {
		if (!strncmp(vma->name, shmem[i], strlen(shmem[i])))
			return BACKING_SHMEM;
	}
	if (!vma->name || !vma->inode)
		return BACKING_ANONYMOUS;
	return strncmp(vma->name, "/dev/shm/", strlen("/dev/shm/")) ? BACKING_FILE : BACKING_TMPFS;
}

/* ---- Shared memory ---- */

/* A writable file may be mapped privately, and then each process has a copy. */
static bool is_shareable(const struct slot *slot)
{
	enum backing backing = backing_of(&slot->vma);

	return backing != BACKING_ANONYMOUS &&
	       (backing != BACKING_FILE || !(slot->vma.perms & KTLB_PERM_W));
}

struct shared_key {
	u64 device, inode, offset;
	struct slot *slot;
};

static int by_content(const void *a, const void *b)
{
	const struct shared_key *x = a, *y = b;
	int order = memcmp(x, y, offsetof(struct shared_key, slot));

	return order ? order : (int)x->slot->index - (int)y->slot->index;
}

/* The leader's pages become those that any of them maps. */
static void follow_leader(const struct slots *slots, struct slot *leader, struct slot *slot)
{
	u32 resident = 0;

	slot->leader = leader;
	slot->next_sharer = leader->next_sharer;
	leader->next_sharer = slot;
	for (size_t i = 0; i < bitmap_words(slots); i++) {
		leader->bits[i] |= slot->bits[i];
		resident += __builtin_popcountll(leader->bits[i]);
	}
	leader->most_resident =
		ktlb_max(resident, ktlb_max(leader->most_resident, slot->most_resident));
	leader->huge &= slot->huge;
}

int slots_link_sharers(struct slots *slots)
{
	struct shared_key *keys = calloc(slots->nr + 1, sizeof(*keys));
	size_t nr = 0;

	if (!keys)
		return -ENOMEM;
	for (size_t i = 0; i < slots->nr; i++) {
		struct slot *slot = slots->at[i];
		u64 into = (slot->vpn - slot->vma.range.start) << slots->paging->page_shift;

		if (slot->most_resident && is_shareable(slot))
			keys[nr++] = (struct shared_key){ slot->vma.device, slot->vma.inode,
							  slot->vma.offset + into, slot };
	}
	qsort(keys, nr, sizeof(*keys), by_content);
	for (size_t i = 1; i < nr; i++) {
		if (!memcmp(&keys[i - 1], &keys[i], offsetof(struct shared_key, slot)))
			follow_leader(slots, keys[i - 1].slot->leader, keys[i].slot);
	}
	free(keys);
	return 0;
}
