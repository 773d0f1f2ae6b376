/* SPDX-License-Identifier: GPL-2.0 */
/* What each rule makes of an instruction. */
#ifndef KTLB_COPY_TRANSLATE_H
#define KTLB_COPY_TRANSLATE_H

#include "copy/engine/emit.h"

/* Translates up to the first branch, and sets the counts in @block. */
void translate_block(struct emitter *out, struct code_reader *reader, struct block *block);

#endif
