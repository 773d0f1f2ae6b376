// SPDX-License-Identifier: GPL-2.0
/* The list of processes to choose from. */
#include "top/processes.h"
#include "top/view.h"

#define REDRAW_MS 300
#define KEY_CONTROL_T ('T' & 0x1f)

enum column {
	BY_PID,
	BY_SIZE,
	BY_MEAN,
	BY_K,
	BY_COMMAND,
	NR_COLUMNS
};

static const struct {
	const char *name;
	int width; /* negative to align left */
} columns[NR_COLUMNS] = {
	{ "PID", 8 }, { "size", 9 }, { "mean chunk", 12 }, { "K", -12 }, { "command", -8 }
};

struct picker {
	struct process_list list;
	enum column sort;
	bool reversed, searching, done, whole_tree;
	char search[64];
	pid_t selected; /* 0 for whichever is first */
	int row, top;
};

static double sort_value(const struct process_row *row, enum column column)
{
	if (column == BY_SIZE)
		return -(double)row->pages;
	if (column == BY_MEAN)
		return row->chunks ? -(double)row->pages / (double)row->chunks : 0;
	return column == BY_K ? -(double)row->k_mask : 0;
}

static int compare(const void *a, const void *b, void *context)
{
	const struct process_row *x = a, *y = b;
	const struct picker *picker = context;
	double difference = sort_value(x, picker->sort) - sort_value(y, picker->sort);
	int order = (difference > 0) - (difference < 0);

	if (picker->sort == BY_COMMAND)
		order = strcmp(x->command, y->command);
	if (!order)
		order = x->pid - y->pid;
	return picker->reversed ? -order : order;
}

static void update(struct picker *picker, struct processes *processes, int rows)
{
	processes_copy(processes, picker->search, &picker->list);
	if (picker->list.nr)
		qsort_r(picker->list.rows, picker->list.nr, sizeof(*picker->list.rows), compare,
			picker);
	picker->row = 0;
	for (int i = 0; i < (int)picker->list.nr; i++)
		picker->row = picker->list.rows[i].pid == picker->selected ? i : picker->row;
	if (picker->row < picker->top)
		picker->top = picker->row;
	else if (picker->row >= picker->top + rows)
		picker->top = picker->row - rows + 1;
}

static void draw_picker(const struct picker *picker)
{
	struct area area = { 0, 0, COLS, LINES };

	attrset(A_NORMAL);
	erase();
	put(area, 0, 0, STRONG, "ktlbtop: choose a process (%zu listed)", picker->list.nr);
	put_row(area, 1, HEADING);
	for (int i = 0, x = 1; i < NR_COLUMNS; i++) {
		const char *mark = picker->reversed ? " ^" : " v";

		x = put(area, x, 1, i == (int)picker->sort ? SELECTED : HEADING, "%*s",
			columns[i].width,
			word_of("%s%s", columns[i].name, i == (int)picker->sort ? mark : "").s) +
		    2;
	}
	for (int y = 2, i = picker->top; y < area.height - 1 && i < (int)picker->list.nr;
	     y++, i++) {
		const struct process_row *row = &picker->list.rows[i];
		enum style style = i == picker->row ? SELECTED : PLAIN;

		put_row(area, y, style);
		put(area, 0, y, style, "%c%8d  %9s  %12s  %-12s  %s", i == picker->row ? '>' : ' ',
		    row->pid, word_pages(row->pages).s,
		    row->chunks ? word_brief((double)row->pages / (double)row->chunks).s : "-",
		    word_k(row->k_mask).s, row->command);
	}
	put_row(area, area.height - 1, HEADING);
	if (picker->searching)
		put(area, 0, area.height - 1, HEADING,
		    "Search: %s_   Enter Watch  Ctrl-T With descendants  Esc Clear",
		    picker->search);
	else
		put(area, 0, area.height - 1, HEADING,
		    "Enter Watch  t Watch with descendants  / Search  s Sort column  r Reverse  q Quit");
	refresh();
}

static void move_by(struct picker *picker, int rows)
{
	int row = picker->row + rows, last = (int)picker->list.nr - 1;

	if (last >= 0)
		picker->selected = picker->list.rows[row < 0 ? 0 : ktlb_min(row, last)].pid;
}

static void edit_search(struct picker *picker, int key)
{
	size_t length = strlen(picker->search);

	if (key == KEY_ESCAPE) {
		picker->searching = false;
		length = 0;
	} else if (key == KEY_BACKSPACE || key == 127 || key == '\b') {
		length -= length > 0;
	} else if (key >= ' ' && key < 256 && length + 1 < sizeof(picker->search)) {
		picker->search[length++] = (char)key;
	}
	picker->search[length] = 0;
}

static void press(struct picker *picker, int key)
{
	picker->whole_tree = key == KEY_CONTROL_T || (key == 't' && !picker->searching);
	if (key == KEY_UP || key == KEY_DOWN) {
		move_by(picker, key == KEY_UP ? -1 : 1);
	} else if (key == KEY_PPAGE || key == KEY_NPAGE) {
		move_by(picker, key == KEY_PPAGE ? 3 - LINES : LINES - 3);
	} else if (key == '\r' || key == '\n' || key == KEY_ENTER || picker->whole_tree) {
		move_by(picker, 0);
		picker->done = picker->list.nr;
	} else if (picker->searching) {
		edit_search(picker, key);
	} else if (key == 's' || key == KEY_RIGHT || key == KEY_LEFT) {
		picker->sort = (picker->sort + (key == KEY_LEFT ? NR_COLUMNS - 1 : 1)) % NR_COLUMNS;
	} else if (key == 'q' || key == KEY_F(10)) {
		picker->selected = 0;
		picker->done = true;
	} else {
		picker->reversed ^= key == 'r';
		picker->searching = key == '/';
	}
}

bool pick_target(struct settings *settings)
{
	static struct processes processes;
	struct picker picker = { .sort = BY_SIZE };

	processes.source = settings->watch.source;
	processes.knobs = settings->config.knobs;
	picker.done = processes_start(&processes);
	while (!picker.done) {
		update(&picker, &processes, LINES - 3);
		draw_picker(&picker);
		press(&picker, screen_key(-1, picker.list.nr ? REDRAW_MS : REDRAW_MS / 6));
	}
	processes.stopping = true;
	free(picker.list.rows);
	if (!picker.selected)
		return false;
	settings->pids[0] = settings->trees[0] = picker.selected;
	settings->targets.nr_pids = settings->nr_pids = !picker.whole_tree;
	settings->targets.nr_trees = settings->nr_trees = picker.whole_tree;
	return true;
}
