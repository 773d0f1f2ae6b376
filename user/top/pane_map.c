// SPDX-License-Identifier: GPL-2.0
/* The mapped pages in address order. Without colour, heat has rows of its own under the sizes. */
#include <math.h>

#include "top/view.h"

#define LABEL_COLUMNS 13

static const struct level {
	float least; /* log2 of the chunk size */
	const char *name, *mark;
} levels[NR_LEVELS] = {
	{ 0, "1", "1" },   { 0.5F, "2+", "2" },	  { 4, "16+", "3" },
	{ 6, "64+", "4" }, { 8.9F, "512+", "5" }, { 12, "4096+", "6" },
};

static const char heat_marks[] = " .o*#";

/* One process's cells, and the recent accesses in each. */
struct map {
	const struct cell *cells;
	size_t nr;
	u32 heat[MAP_CELLS];
};

/* What one place on the screen shows. */
struct place {
	u64 vpn;
	float level;
	u32 heat;
};

/* Processes do not share addresses, so of several the worst is drawn. */
static const struct subject *mapped_process(const struct view *view)
{
	for (size_t i = 0; !view->focus && i < view->frame->nr_processes; i++) {
		const struct subject *process = view->frame->ranked[i];

		if (process->portrait && !(process->figures.exited && view->frame->nr_live))
			return process;
	}
	return view->subject;
}

static void add_heat(struct map *map, const struct recent_pages *recent, pid_t pid)
{
	for (size_t i = 0; i < ktlb_min(recent->seen, RECENT_PAGES) && map->nr; i++) {
		size_t low = 0, high = map->nr;

		if (recent->pids[i] != pid)
			continue;
		while (high - low > 1) {
			size_t mid = (low + high) / 2;

			if (map->cells[mid].vpn > recent->pages[i])
				high = mid;
			else
				low = mid;
		}
		map->heat[low]++;
	}
}

/* The cells that fall to place @i of @places, as one. */
static struct place merge_cells(const struct map *map, size_t i, size_t places)
{
	size_t first = i * map->nr / places, last = ktlb_max((i + 1) * map->nr / places, first + 1);
	struct place sum = { map->cells[first].vpn, 0, 0 };

	for (size_t n = first; n < last; n++) {
		sum.level += map->cells[n].level / (float)(last - first);
		sum.heat += map->heat[n];
	}
	return sum;
}

static void draw_legend(struct area area, int y)
{
	int x = put(area, 0, y, FAINT, "chunk pages ");

	for (int level = 0; level < NR_LEVELS; level++) {
		x = put(area, x + 1, y, LEVEL + level, "%s",
			screen_colour ? " " : levels[level].mark);
		x = put(area, x, y, PLAIN, "%s%s ", screen_colour ? " " : ":", levels[level].name);
	}
	put(area, x, y, FAINT, " heat%s", heat_marks);
}

static void draw_map(const struct view *view, struct area area)
{
	const struct subject *process = mapped_process(view);
	struct map map = { process->portrait->cells, process->portrait->nr_cells };
	int step = screen_colour ? 1 : 2, rows = (area.height - 2) / step,
	    columns = area.width - LABEL_COLUMNS;
	size_t places =
		rows > 0 && columns > 0 && map.nr ? ktlb_min((size_t)rows * columns, map.nr) : 0;
	double hottest = 1;

	put(area, 0, 0, HEADING, "address space%s: mapped pages in order, %s a cell",
	    view_shows_several(view) ? word_of(" of PID %d", process->figures.pid).s : "",
	    word_pages(process->portrait->profile.shape.pages / ktlb_max(places, 1)).s);
	add_heat(&map, &view->frame->recent, process->figures.pid);
	for (size_t i = 0; i < places; i++)
		hottest = fmax(hottest, merge_cells(&map, i, places).heat);
	for (size_t i = 0; i < places; i++) {
		struct place cell = merge_cells(&map, i, places);
		int x = LABEL_COLUMNS + (int)i % columns, y = 1 + (int)i / columns * step,
		    level = NR_LEVELS - 1;
		char heat =
			heat_marks[(int)ceil(sqrt(cell.heat / hottest) * (sizeof(heat_marks) - 2))];

		while (level && cell.level < levels[level].least)
			level--;
		if (x == LABEL_COLUMNS)
			put(area, 0, y, FAINT, "%12llx", cell.vpn << ktlb_page_shift());
		put(area, x, y, PLAIN, "%s", levels[level].mark);
		put(area, x, y + step - 1, LEVEL + level, "%c", heat);
	}
	draw_legend(area, area.height - 1);
}

const struct pane pane_map = { "Map", draw_map, .needs_portrait = true };
