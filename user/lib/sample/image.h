/* SPDX-License-Identifier: GPL-2.0 */
/* The functions of one ELF file. All processes that map the file share one image of it. */
#ifndef KTLB_SAMPLE_IMAGE_H
#define KTLB_SAMPLE_IMAGE_H

#include "util/util.h"

struct image;

/*
 * The image of the file behind @vma, of the process that has the directory @dir in /proc.
 * NULL if the file cannot be opened. An image holds no descriptor, and any thread may use it.
 */
struct image *image_get(int dir, const struct ktlb_vma *vma);
/* The symbol of the function at file offset @offset, or NULL. It lasts until image_put(). */
const char *image_symbol(const struct image *image, u64 offset);
void image_put(struct image *image);

#endif
