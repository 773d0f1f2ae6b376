// SPDX-License-Identifier: GPL-2.0
/*
 * x86 instructions vary in length, so code cannot be read backwards, and generated or stripped
 * code has no symbol to start from. This finds where instructions start from the bytes alone.
 */
#include "sample/x86/flow.h"

#define NOT_CODE 0xff
/* How far back a vote starts. A wrong start falls into step within a few instructions. */
#define VOTE_FAR 64
#define VOTE_NEAR 36

/* Fails on what no compiler emits, which is how data usually gives itself away. */
static bool decode_at(const struct listing *listing, size_t at, ZydisDecodedInstruction *found)
{
	if (ZYAN_FAILED(ZydisDecoderDecodeInstruction(&listing->decoder, NULL, listing->code + at,
						      listing->size - at, found)))
		return false;
	/* Two zero bytes read as "add [rax], al". */
	if (found->mnemonic == ZYDIS_MNEMONIC_ADD && !found->opcode && !found->raw.modrm.mod &&
	    !found->raw.modrm.reg && !found->raw.modrm.rm)
		return false;
	/* HotSpot pads its code with hlt. */
	return found->mnemonic == ZYDIS_MNEMONIC_HLT ||
	       (!(found->attributes & ZYDIS_ATTRIB_IS_PRIVILEGED) &&
		found->meta.category != ZYDIS_CATEGORY_IO &&
		found->meta.category != ZYDIS_CATEGORY_IOSTRINGOP &&
		found->meta.branch_type != ZYDIS_BRANCH_TYPE_FAR);
}

static size_t length_at(struct listing *listing, size_t at)
{
	ZydisDecodedInstruction instruction;

	if (!listing->lengths[at])
		listing->lengths[at] =
			decode_at(listing, at, &instruction) ? instruction.length : NOT_CODE;
	return listing->lengths[at];
}

/* Whether decoding from @at gives valid instructions, of which one is the sampled one. */
static bool leads_to_sample(struct listing *listing, size_t at)
{
	while (at < listing->sampled && length_at(listing, at) != NOT_CODE)
		at += listing->lengths[at];
	return at == listing->sampled;
}

/* Counts the jump that @instruction makes, if any. Returns its target, or SIZE_MAX. */
static size_t note_jump(struct listing *listing, size_t at,
			const ZydisDecodedInstruction *instruction)
{
	size_t target = at + instruction->length + instruction->raw.imm[0].value.s;

	if (!instruction->raw.imm[0].is_relative || target >= listing->size)
		return SIZE_MAX;
	listing->jumps_to[target] += listing->jumps_to[target] < UINT8_MAX;
	return target;
}

/* The first few of these may be misread, but a jump that is not there only costs a sample. */
static void note_jumps_behind(struct listing *listing)
{
	for (size_t at = 0; at < listing->sampled;) {
		ZydisDecodedInstruction instruction;
		bool valid = decode_at(listing, at, &instruction);

		listing->lengths[at] = valid ? instruction.length : NOT_CODE;
		if (valid)
			note_jump(listing, at, &instruction);
		at += valid ? instruction.length : 1;
	}
}

/*
 * What follows the sampled instruction is certain until the flow ends, so a jump back from there
 * shows where an earlier instruction starts. Returns the nearest such place, or SIZE_MAX.
 */
static size_t note_jumps_ahead(struct listing *listing)
{
	size_t known = SIZE_MAX;
	bool certain = true;

	for (size_t at = listing->sampled; at < listing->size;) {
		ZydisDecodedInstruction instruction;
		bool valid = decode_at(listing, at, &instruction);
		size_t target = valid ? note_jump(listing, at, &instruction) : SIZE_MAX;

		if (certain && target < listing->sampled && (known == SIZE_MAX || target > known))
			known = target;
		certain = certain && valid && !ends_flow(&instruction);
		at += valid ? instruction.length : 1;
	}
	return known;
}

/*
 * One of any 15 bytes in a row starts an instruction. Decodes from each of the 15 at @distance
 * before the sampled instruction, and returns the first place that all of those which reach it
 * pass through. Returns SIZE_MAX if none reaches it.
 */
static size_t vote(struct listing *listing, size_t distance)
{
	u8 votes[CODE_BEHIND] = { 0 }, voters = 0;
	size_t first = listing->sampled - distance, agreed = first;

	if (listing->sampled < distance)
		return SIZE_MAX;
	for (size_t from = first; from < first + ZYDIS_MAX_INSTRUCTION_LENGTH; from++) {
		if (!leads_to_sample(listing, from))
			continue;
		voters++;
		for (size_t at = from; at < listing->sampled; at += listing->lengths[at])
			votes[at]++;
	}
	while (agreed < listing->sampled && votes[agreed] != voters)
		agreed++;
	return voters ? agreed : SIZE_MAX;
}

/* What comes before the target of a jump may not have run. */
static void list_before(struct listing *listing, size_t at)
{
	for (; at < listing->sampled; at += listing->lengths[at]) {
		memmove(listing->before + 1, listing->before,
			(LOOK_BACK - 1) * sizeof(*listing->before));
		listing->before[0] = at;
		listing->nr_before = listing->jumps_to[at + listing->lengths[at]] ?
					     0 :
					     ktlb_min(listing->nr_before + 1, LOOK_BACK);
	}
}

bool listing_init(struct listing *listing)
{
	size_t known;

	ZydisDecoderInit(&listing->decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	note_jumps_behind(listing);
	known = note_jumps_ahead(listing);
	if (known == SIZE_MAX || !leads_to_sample(listing, known))
		known = vote(listing, VOTE_FAR);
	if (known == SIZE_MAX)
		known = vote(listing, VOTE_NEAR);
	list_before(listing, known);
	return true;
}

void listing_destroy(struct listing *listing)
{
}
