// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "top/frame.h"
#include "util/json.h"

void map_build(struct map *map, const struct ktlb_mapping *mapping)
{
	u64 total = ktlb_mapping_shape(mapping, KTLB_WHOLE_SPACE).pages, done = 0, begin = 0,
	    end = 0;
	size_t cells = ktlb_min(total, MAP_CELLS);

	map->nr = 0;
	ktlb_for_each_chunk(chunk, ktlb_extents_of(mapping)) {
		float level = log2f((float)(chunk.end - chunk.start));

		for (u64 vpn = chunk.start, pages; vpn < chunk.end; vpn += pages, done += pages) {
			if (done == end) {
				map->cells[map->nr++] = (struct cell){ vpn, 0, 0 };
				begin = end;
				end = total * map->nr / cells;
			}
			pages = ktlb_min(chunk.end - vpn, end - done);
			map->cells[map->nr - 1].level +=
				level * (float)pages / (float)(end - begin);
		}
	}
}

void map_add_heat(struct map *map, const uint64_t *pages, size_t nr)
{
	for (size_t i = 0; i < nr && map->nr; i++) {
		size_t low = 0, high = map->nr;

		while (high - low > 1) {
			size_t mid = (low + high) / 2;

			if (map->cells[mid].vpn > pages[i])
				high = mid;
			else
				low = mid;
		}
		map->cells[low].heat++;
	}
}

u32 frame_k(const struct frame *frame, struct ktlb_knobs knobs)
{
	struct ktlb_error error;
	struct ktlb_survey *survey = survey_from_json(frame->object, "the frame", &error);
	u32 k_mask = survey ? ktlb_survey_summary(survey, knobs).k_mask : 0;

	ktlb_survey_free(survey);
	return k_mask;
}

void frame_free(struct frame *frame)
{
	if (frame)
		json_decref(frame->object);
	free(frame);
}
