/* SPDX-License-Identifier: GPL-2.0 */
#ifndef KTLB_SAMPLE_X86_FLOW_H
#define KTLB_SAMPLE_X86_FLOW_H

#include "sample/listing.h"

/* Whether the bytes after @instruction may be something other than its successor. */
static inline bool ends_flow(const ZydisDecodedInstruction *instruction)
{
	ZydisInstructionCategory category = instruction->meta.category;

	return category == ZYDIS_CATEGORY_UNCOND_BR || category == ZYDIS_CATEGORY_RET ||
	       category == ZYDIS_CATEGORY_INTERRUPT ||
	       instruction->mnemonic == ZYDIS_MNEMONIC_HLT ||
	       instruction->mnemonic == ZYDIS_MNEMONIC_UD2;
}

#endif
