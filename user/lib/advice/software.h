/* SPDX-License-Identifier: GPL-2.0 */
/* Programs and allocators that have a switch of their own for huge pages. */
#ifndef KTLB_ADVICE_SOFTWARE_H
#define KTLB_ADVICE_SOFTWARE_H

#include "advice/obstacles.h"

/* Adds what @owner's VMAs show to its mask of software. */
void software_note(struct owner *owner);
/* The switch that would remove @obstacle from @slot, or NULL if none is known. */
const char *software_remedy(const struct slot *slot, enum obstacle obstacle);

#endif
