/* SPDX-License-Identifier: GPL-2.0 */
/* The functions of one ELF file, by file offset. */
#ifndef KTLB_SAMPLE_IMAGE_H
#define KTLB_SAMPLE_IMAGE_H

#include <libelf.h>

#include "util/util.h"

struct function {
	u64 offset, size;
	const char *name; /* NULL for one known only from the unwind table */
};

struct image {
	int fd;
	Elf *elf;
	struct function *functions;
	size_t nr, capacity;
};

/* Takes over @fd, which may be -1. What cannot be read leaves the image with fewer functions. */
void image_open(struct image *image, int fd);
/* The last function that starts at or before @offset, or NULL. */
const struct function *image_find(const struct image *image, u64 offset);
void image_close(struct image *image);

#endif
