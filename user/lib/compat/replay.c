// SPDX-License-Identifier: GPL-2.0
/* The replay calls of release 1.0, on top of those that replace them. */
#include "replay/replay.h"

#include "compat/compat.h"

struct compat_result {
	struct ktlb_result result;
	struct ktlb_scheme_result schemes[MAX_SCHEMES];
};

int ktlb_replay_feed(struct ktlb_replay *replay, const struct ktlb_event *old,
		     struct ktlb_error *error)
{
	struct ktlb_stream_event event = compat_event(old);

	return ktlb_replay_add(replay, &event, error);
}

/* The figures of a scheme begin with the fields of release 1.0, in their order. */
_Static_assert(offsetof(struct ktlb_scheme_figures, mpki) == sizeof(struct ktlb_scheme_result),
	       "new fields go last");

const struct ktlb_result *ktlb_replay_result(struct ktlb_replay *replay, struct ktlb_error *error)
{
	const struct ktlb_figures *figures = ktlb_replay_figures(replay, error);

	if (figures && !replay->compat)
		replay->compat = ktlb_zalloc(sizeof(*replay->compat), error);
	if (!figures || !replay->compat)
		return NULL;
	for (size_t i = 0; i < figures->nr_schemes; i++)
		memcpy(&replay->compat->schemes[i], figures->schemes[i],
		       sizeof(struct ktlb_scheme_result));
	replay->compat->result = (struct ktlb_result){
		.accesses = figures->accesses,
		.instructions = figures->instructions,
		.unmapped_accesses = figures->unmapped_accesses,
		.base_misses = figures->base_misses,
		.survey = figures->survey,
		.schemes = replay->compat->schemes,
		.nr_schemes = figures->nr_schemes,
	};
	return &replay->compat->result;
}
