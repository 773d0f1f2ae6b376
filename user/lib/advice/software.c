// SPDX-License-Identifier: GPL-2.0
#include <fnmatch.h>

#include "advice/software.h"

#define ON(obstacle) (1U << OBSTACLE_##obstacle)
#define NOT_ASKED (ON(MADVISE) | ON(NEVER) | ON(UNKNOWN))
#define V8_CHUNKS \
	"Node: V8 maps its objects in pieces of 256K. Keep bulk data in large typed arrays or Buffers."

/* The first row that fits is taken, so a runtime comes before the allocator under it. */
static const struct software {
	const char *file; /* a pattern for a file that it maps */
	enum backing backing;
	unsigned int obstacles;
	const char *remedy;
} known[] = {
	{ "*/postgres", BACKING_SHMEM, ~0U,
	  "PostgreSQL: set huge_pages = on, with vm.nr_hugepages at least what 'postgres -C shared_memory_size_in_huge_pages' prints." },
	{ "*/libjvm.so", BACKING_ANONYMOUS, NOT_ASKED | ON(NOT_COLLAPSED),
	  "The JVM: add -XX:+UseTransparentHugePages." },
	{ "*/redis-[sc]*", BACKING_ANONYMOUS, ON(PRCTL),
	  "Redis: set 'disable-thp no'. It is yes by default because huge pages make writes slower while a snapshot is saved." },
	{ "*/libjemalloc.so*", BACKING_ANONYMOUS, NOT_ASKED | ON(NOHUGEPAGE),
	  "jemalloc: start the program with MALLOC_CONF=thp:always." },
	{ "*/libmimalloc.so*", BACKING_ANONYMOUS, NOT_ASKED | ON(PRCTL),
	  "mimalloc: start the program with MIMALLOC_ALLOW_LARGE_OS_PAGES=1." },
	{ "*/node", BACKING_ANONYMOUS, ON(SMALL_VMA), V8_CHUNKS },
	{ "*/libnode.so*", BACKING_ANONYMOUS, ON(SMALL_VMA), V8_CHUNKS },
	/* These do not take their heaps from glibc's malloc, so its tunable would do nothing. */
	{ "*/libtcmalloc*.so*", BACKING_ANONYMOUS, ~0U, NULL },
	{ "*/redis-[sc]*", BACKING_ANONYMOUS, ~0U, NULL },
	{ "*/node", BACKING_ANONYMOUS, ~0U, NULL },
	{ "*/libnode.so*", BACKING_ANONYMOUS, ~0U, NULL },
	{ "*/bin/python3*", BACKING_ANONYMOUS, NOT_ASKED,
	  "Python: start it with PYTHONMALLOC=malloc GLIBC_TUNABLES=glibc.malloc.hugetlb=1 (glibc 2.35 or later)." },
	{ "*/libc.so.6", BACKING_ANONYMOUS, NOT_ASKED,
	  "If it comes from glibc's malloc: start the program with GLIBC_TUNABLES=glibc.malloc.hugetlb=1 (glibc 2.35 or later)." },
};

_Static_assert(ARRAY_SIZE(known) <= 32, "an owner has a bit for each row");

void software_note(struct owner *owner)
{
	for (const struct ktlb_vma *vma = owner->vmas; vma < owner->vmas + owner->nr_vmas; vma++) {
		for (size_t i = 0; vma->perms & KTLB_PERM_X && i < ARRAY_SIZE(known); i++)
			owner->software |= (unsigned int)!fnmatch(known[i].file, vma->name, 0) << i;
	}
}

const char *software_remedy(const struct slot *slot, enum obstacle obstacle)
{
	if (slot->vma.name && !strcmp(slot->vma.name, "[stack]"))
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		if (slot->owner->software >> i & 1 && known[i].obstacles >> obstacle & 1 &&
		    known[i].backing == backing_of(&slot->vma))
			return known[i].remedy;
	}
	return NULL;
}
