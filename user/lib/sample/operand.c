// SPDX-License-Identifier: GPL-2.0
/* Which operand near a sampled instruction gives an address that the registers still hold. */
#include "sample/listing.h"

static u32 recipe_reads(const struct recipe *recipe)
{
	return register_bit(recipe->base) | register_bit(recipe->index);
}

/* The access that was just made, if its registers are intact; else the one about to be made. */
static struct recipe look_back(const struct listing *listing)
{
	struct step current = listing_step(listing, listing->sampled);
	u32 written = 0;

	for (size_t i = 0; !current.repeats && i < listing->nr_before; i++) {
		struct step step = listing_step(listing, listing->before[i]);

		written |= step.writes;
		if (step.leaves)
			break;
		if (step.recipe.valid && !(recipe_reads(&step.recipe) & written))
			return step.recipe;
		if (step.recipe.valid || current.recipe.valid)
			break;
	}
	return current.recipe;
}

/* At the head of a short loop, the registers are those that its last access left. */
static struct recipe look_around_loop(const struct listing *listing)
{
	size_t end = ktlb_min(listing->size, listing->sampled + CODE_NEAR);
	struct recipe last = { 0 };

	if (listing->jumps_to[listing->sampled] != 1)
		return last;
	for (size_t at = listing->sampled; at < end;) {
		struct step step = listing_step(listing, at);

		if (step.leaves)
			break;
		/* Some other path joins here, on which the last access is not made. */
		if (listing->jumps_to[at])
			last.valid = false;
		if (step.branch == listing->start + listing->sampled)
			return last;
		last = step.recipe.valid ? step.recipe : last;
		if (recipe_reads(&last) & step.writes)
			last.valid = false;
		at += step.length;
	}
	return (struct recipe){ 0 };
}

struct recipe decode_recipe(const u8 *code, size_t size, u64 start, u64 ip)
{
	struct listing listing;
	struct recipe recipe;

	if (ip - start >= size || ip - start > CODE_BEHIND)
		return (struct recipe){ 0 };
	listing = (struct listing){
		.code = code,
		.size = ktlb_min(size, ip - start + CODE_AHEAD),
		.sampled = ip - start,
		.start = start,
	};
	if (!listing_init(&listing))
		return (struct recipe){ 0 };
	recipe = look_back(&listing);
	if (!recipe.valid)
		recipe = look_around_loop(&listing);
	listing_destroy(&listing);
	return recipe;
}
