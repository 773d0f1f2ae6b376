/* SPDX-License-Identifier: GPL-2.0 */
/* Errors, growing arrays and time, for the whole library. */
#ifndef KTLB_UTIL_H
#define KTLB_UTIL_H

#include <stdlib.h>

#include "core/extent.h"
#include "ktlb.h"

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

#define HUGE_PAGES (1ULL << KTLB_LEAF_2M)

void ktlb_error_set(struct ktlb_error *error, int code, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

/* Fills in @error and gives -@code, which is never 0. */
#define ktlb_fail(error, code, ...) \
	(ktlb_error_set(error, code, __VA_ARGS__), ktlb_error_code(error))

static inline int ktlb_error_code(const struct ktlb_error *error)
{
	return error->code > 0 ? -error->code : -EIO;
}

#define KTLB_NO_MEMORY "out of memory: free some, or use a smaller input"

static inline int ktlb_no_memory(struct ktlb_error *error)
{
	ktlb_error_set(error, ENOMEM, KTLB_NO_MEMORY);
	return -ENOMEM;
}

/* calloc() that fills in @error. */
void *ktlb_zalloc(size_t bytes, struct ktlb_error *error);

/*
 * Copies a struct that starts with its size from the caller, who may have been compiled against
 * an older or newer release. Fields that @from lacks are zero, and a NULL @from lacks all.
 * Fails if @from sets a field that this release does not know.
 */
int ktlb_copy_sized(void *to, size_t size, const void *from, struct ktlb_error *error);

/* Makes room for @nr items in *@array, a pointer to the array's pointer. Returns 0 or -ENOMEM. */
int ktlb_grow(void *array, size_t *capacity, size_t nr, size_t item_bytes);
#define ktlb_reserve(array, capacity, nr) \
	((nr) <= (capacity) ? 0 : ktlb_grow(&(array), &(capacity), nr, sizeof(*(array))))

static inline struct ktlb_extents ktlb_extents_of(const struct ktlb_mapping *mapping)
{
	return (struct ktlb_extents){ mapping->extents, mapping->nr };
}

/* Reads a small file or one of /proc whole, and adds a NUL. Returns NULL and sets errno. */
char *ktlb_read_file(int dir, const char *path);

u64 ktlb_now_ms(void);
void ktlb_sleep_ms(unsigned int ms);
unsigned int ktlb_nr_cpus(void);
/* Whether the code in the *_avx2.c files can run. */
bool ktlb_have_avx2(void);

/* Names a function from an x86/ folder, which is built only for that CPU. */
#ifdef __x86_64__
#define ON_X86(function) function
#else
#define ON_X86(function) NULL
#endif

#endif
