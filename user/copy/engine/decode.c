// SPDX-License-Identifier: GPL-2.0
#include "copy/engine/decode.h"
#include "copy/engine/mmu.h"

static ZydisDecoder decoder;

void decode_init(void)
{
	ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	/* The instructions of these extensions are NOPs where they are off, as in the engine. */
	ZydisDecoderEnableMode(&decoder, ZYDIS_DECODER_MODE_MPX, ZYAN_FALSE);
	ZydisDecoderEnableMode(&decoder, ZYDIS_DECODER_MODE_CET, ZYAN_FALSE);
	ZydisDecoderEnableMode(&decoder, ZYDIS_DECODER_MODE_CLDEMOTE, ZYAN_FALSE);
}

/* Reads up to the end of the page, so that the next page is touched only if the code goes there. */
static bool read_more(struct code_reader *reader)
{
	u64 address = reader->address + reader->read;
	size_t bytes = ktlb_min(MAX_BLOCK_BYTES - reader->read, PAGE_BYTES - address % PAGE_BYTES);
	const u8 *code = mmu_code(address, &reader->stable);

	if (!code)
		return false;
	memcpy(reader->bytes + reader->read, code, bytes);
	reader->read += bytes;
	return true;
}

enum decoded decode_next(struct code_reader *reader, struct instruction *instruction)
{
	ZyanStatus status = ZYDIS_STATUS_NO_MORE_DATA;

	instruction->ip = reader->address + reader->decoded;
	instruction->bytes = reader->bytes + reader->decoded;
	for (;;) {
		if (reader->read > reader->decoded)
			status = ZydisDecoderDecodeFull(&decoder, instruction->bytes,
							reader->read - reader->decoded,
							&instruction->info, instruction->operands);
		if (status != ZYDIS_STATUS_NO_MORE_DATA)
			break;
		if (!read_more(reader)) {
			reader->stable = false; /* the page may be there next time */
			return DECODED_NO_CODE;
		}
	}
	if (!ZYAN_SUCCESS(status))
		return DECODED_UNKNOWN;
	reader->decoded += instruction->info.length;
	return DECODED;
}

u8 gpr_number(ZydisRegister reg)
{
	ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg);

	return whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15 ?
		       whole - ZYDIS_REGISTER_RAX :
		       NO_REGISTER;
}

bool has_register_operand(const struct instruction *instruction, u8 number)
{
	for (size_t i = 0; i < instruction->info.operand_count; i++) {
		const ZydisDecodedOperand *operand = &instruction->operands[i];

		if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
		    gpr_number(operand->reg.value) == number)
			return true;
	}
	return false;
}
