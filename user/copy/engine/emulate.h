/* SPDX-License-Identifier: GPL-2.0 */
/* The instructions that are done in C, on the registers in @cpu. */
#ifndef KTLB_COPY_EMULATE_H
#define KTLB_COPY_EMULATE_H

#include "copy/engine/decode.h"

/* Keeps in @site, whose kind is set, what the functions below need of the instruction. */
void emulate_describe(struct site *site, const struct instruction *instruction,
		      const ZydisDecodedOperand *memory);

/* movs, stos, lods, cmps and scas */
void emulate_string(const struct site *site);
/* bt, bts, btr and btc, on memory and with the offset in a register */
void emulate_bit(const struct site *site);

/* vectors.c: gathers and scatters */
void vectors_init(void);
void describe_gather(struct site *site, const struct instruction *instruction,
		     const ZydisDecodedOperand *memory);
void emulate_gather(const struct site *site);

#endif
