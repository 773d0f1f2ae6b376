// SPDX-License-Identifier: GPL-2.0
/* The header, the footer, and where the panes go. */
#include <sys/wait.h>

#include "top/view.h"

#define HEADER_ROWS 3
#define FOOTER_ROWS 2
#define COMPACT_HISTOGRAM_ROWS 9
#define PROCESS_ROWS 9
#define FEWEST_ROWS 4
#define EVENT_ROWS 8
#define TWO_COLUMNS 158

const struct pane *const panes[NR_TABS] = {
	NULL,	    &pane_histogram, &pane_schemes,   &pane_map,
	&pane_vmas, &pane_events,    &pane_functions, &pane_processes,
};

static const char *state_of(const struct view *view)
{
	if (view->paused)
		return "PAUSED";
	return view->frame->exited || (view->focus && view->subject->figures.exited) ? "EXITED" :
										       "";
}

static void draw_title(const struct view *view, struct area area)
{
	const struct frame *frame = view->frame;
	const struct settings *settings = view->settings;
	const char *state = state_of(view);
	int x = put(area, 0, 0, WARNING, "%s%s", state, *state ? " " : "");

	if (view->focus) {
		x = put(area, x, 0, FAINT, "Only PID ");
		put(area, x, 0, STRONG, "%d %s", view->focus, view->subject->name);
	} else if (frame->is_group) {
		put(area, x, 0, STRONG, "%s", target_text(settings).s);
	} else {
		x = put(area, x, 0, FAINT, "PID ");
		put(area, x, 0, STRONG, "%d %s", frame->target.pid,
		    frame->has_watch ? frame->target.name : frame->stream.command);
	}
}

/* Returns the next column. */
static int draw_size(const struct view *view, struct area area)
{
	const struct profile *profile = &view->subject->portrait->profile;
	int x = 0;

	if (view_shows_several(view))
		x = put(area, x, 1, PLAIN, "%zu process%s, ", profile->parts,
			profile->parts == 1 ? "" : "es");
	x = put(area, x, 1, STRONG, "%s", word_pages(profile->shape.pages).s);
	if (view_shows_several(view) && view->frame->nr_live && !view->settings->config.synth.kind)
		x = put(area, x, 1, PLAIN, " (%s distinct)",
			word_pages(view->subject->figures.distinct_pages).s);
	else
		x = put(area, x, 1, PLAIN, " in %s chunks",
			word_brief((double)profile->shape.chunks).s);
	x = put(area, x, 1, PLAIN, "  %s=%g %s=%u ", glyph("θ", "theta"),
		view->knobs.theta_milli / 1000.0, glyph("ψ", "psi"), view->knobs.psi);
	return put(area, x, 1, GOOD, "K={%s}", view->k_mask ? word_k(view->k_mask).s : "");
}

static void draw_header(const struct view *view, struct area area)
{
	const struct frame *frame = view->frame;
	struct word sources =
		word_of("source %s  sampler %s", frame->target.source, frame->stream.sampler);
	struct word hooks =
		word_of("hooks %s", frame->watch.hooks ? frame->watch.hooks : "none: rescans");
	struct area left = area;
	int x;

	left.width -= (int)strlen(sources.s) + 1;
	draw_title(view, left);
	put(area, left.width + 1, 0, PLAIN, "%s", sources.s);
	x = view->subject->portrait ? draw_size(view, area) : 0;
	if (frame->has_watch && x + (int)strlen(hooks.s) < area.width)
		put(area, area.width - (int)strlen(hooks.s), 1, PLAIN, "%s", hooks.s);
}

/* The brackets of the chosen tab take the spaces on either side, so that all fit in 80 columns. */
static void draw_tabs(const struct view *view, struct area area)
{
	int x = 0, gap = area.width > 84;

	for (int tab = 0; tab < NR_TABS; tab++, x += gap) {
		const char *name = panes[tab] ? panes[tab]->name : "Overview";

		if (tab == (int)view->tab)
			x = put(area, x, 2, SELECTED, "[%d %s]", tab + 1, name) - 1;
		else
			x = put(area, x + 1, 2, FAINT, "%d %s", tab + 1, name);
	}
}

static void draw_burst_status(const struct view *view, const struct evidence *evidence,
			      struct area area, int x)
{
	if (!evidence->has_coverage)
		x = put(area, x, 0, WARNING, "Too few yet. ");
	else if (!evidence->has_relative)
		x = put(area, x, 0, WARNING, "Too few misses. ");
	else
		x = put(area, x, 0, FAINT, "%s: 90%% interval. ", plus_minus());
	put(area, x, 0, PLAIN, "%s", pauses_text(&view->frame->pauses).s);
}

/* Whatever else it says, the line starts with the number of samples. */
static void draw_status(const struct view *view, struct area area)
{
	const struct frame *frame = view->frame;
	const struct ktlb_figures *figures = view_figures(view);
	struct evidence evidence = evidence_of(&frame->stream, figures);
	int status = frame->stream.wait_status, x = 0;

	if (evidence.sampled)
		x = put(area, 0, 0, PLAIN, "%s %s. ", word_brief((double)evidence.samples).s,
			evidence.bursts ? "bursts" : "samples");
	/* A notice takes the place of the sentence about the pauses. */
	if (frame->pauses.nr && !frame->exited && (*frame->hint || *frame->stream.notice))
		x = put(area, x, 0, PLAIN, "Pauses %.1f%%, %.1f ms. ",
			pauses_percent(&frame->pauses), (double)frame->pauses.longest_ns / 1e6);
	if (frame->exited && WIFSIGNALED(status))
		put(area, x, 0, WARNING, "The target died of signal %d. This is its last frame.",
		    WTERMSIG(status));
	else if (frame->exited)
		put(area, x, 0, WARNING, "The target has exited. This is its last frame. %s",
		    frame->stream.notice);
	else if (*frame->hint || *frame->stream.notice)
		put(area, x, 0, WARNING, "%s", *frame->hint ? frame->hint : frame->stream.notice);
	else if (evidence.bursts)
		draw_burst_status(view, &evidence, area, x);
	else if (!evidence.has_coverage)
		put(area, x, 0, WARNING, "Too few: the estimates are withheld below %d.",
		    MIN_SAMPLES);
	else if (!evidence.has_relative)
		put(area, x, 0, WARNING, "Too few missed: relative misses are withheld below %d.",
		    MIN_SAMPLE_MISSES);
	else if (evidence.sampled)
		put(area, x, 0, FAINT, "%s",
		    strlen(ESTIMATE_NOTE) + x <= (size_t)area.width ?
			    ESTIMATE_NOTE :
			    "~ is an estimate, and can be far off; h says how far.");
	else
		put(area, x, 0, FAINT, "Exact figures: %s accesses in %s instructions.",
		    word_count(figures->accesses).s, word_count(figures->instructions).s);
}

static void draw_footer(const struct view *view, struct area area)
{
	const char *middle = "t/T theta  p/P psi  c Chunks/pages";

	if (*view->message.s)
		put(area, 0, 0, WARNING, "%s", view->message.s);
	else if (view->frame)
		draw_status(view, area);
	if (view->focus)
		middle = "Esc All processes  t/T theta  p/P psi";
	else if (view->frame && view_shows_several(view))
		middle = "Enter Look at one  t/T theta  p/P psi";
	put_row(area, 1, HEADING);
	put(area, 0, 1, HEADING, "h Help  %s  Space Pause  e Export  q Quit", middle);
}

static void draw_help(const struct view *view, struct area area)
{
	const char *notice = view->frame ? view->frame->stream.notice : "";
	int y = 1;

	put_row(area, 0, HEADING);
	put(area, 0, 0, HEADING, "Keys (any key returns)");
	for (const struct key *key = keys; key->name; key++, y++) {
		put(area, 1, y, STRONG, "%s", key->name);
		put(area, 12, y, PLAIN, "%s", key->help);
	}
	/* The notice comes first, since a small screen has no room for both. */
	for (const char *at = notice; *at && area.width > 2; at += strnlen(at, area.width - 2))
		put(area, 1, y++, WARNING, "%.*s", area.width - 2, at);
	if (view->frame && view->frame->stream.sampled && !view->frame->pauses.max_pause_us)
		put(area, 1, y++, PLAIN, ESTIMATE_NOTE);
	else
		put(area, 1, y++, PLAIN,
		    "~ marks an estimate. MPKI is misses per 1,000 instructions.");
	put(area, 1, y++, PLAIN,
	    "A chunk is contiguous in virtual and physical memory. Relative misses are a");
	put(area, 1, y++, PLAIN,
	    "share of base's. In the distinct size, a frame that is shared counts once.");
	put(area, 1, y, PLAIN, "'ktlbtop -- CMD' traces a command, and so counts every access.");
}

/* Cuts the first @rows off @area. */
static struct area take_rows(struct area *area, int rows)
{
	struct area top = *area;

	top.height = rows < area->height ? rows : area->height;
	area->y += top.height;
	area->height -= top.height;
	return top;
}

static void draw_pane(const struct view *view, const struct pane *pane, struct area area)
{
	if (area.height < 2)
		return;
	put_row(area, 0, HEADING);
	if (pane->needs_portrait && !view->subject->portrait)
		put(area, 0, 1, FAINT, "This process has exited, and its mapping was not kept.");
	else
		pane->draw(view, area);
}

static void draw_lists(const struct view *view, struct area area)
{
	if (area.height >= 18)
		draw_pane(view, &pane_events, take_rows(&area, EVENT_ROWS));
	if (area.height >= 8)
		draw_pane(view, &pane_functions, take_rows(&area, area.height / 2));
	draw_pane(view, &pane_vmas, area);
}

/* The lead, the schemes, and the processes or else the histogram. The rest come as there is room.
 */
static void draw_overview(const struct view *view, struct area area)
{
	int schemes = 1 + (int)view->subject->figures.nr_schemes;
	bool wide = area.width >= TWO_COLUMNS;
	struct area right;

	draw_lead(view, take_rows(&area, LEAD_ROWS));
	right = area;
	if (wide) {
		area.width = area.width / 2 - 1;
		right.x += area.width + 2;
		right.width -= area.width + 2;
		draw_lists(view, right);
	}
	if (view_shows_several(view)) {
		int rows = (int)ktlb_min(ktlb_max(view->frame->nr_processes, 1) + 1,
					 ktlb_max(PROCESS_ROWS, area.height / 3));

		/* Where the histogram does not fit, the processes get what the schemes leave. */
		if (area.height - rows < schemes + COMPACT_HISTOGRAM_ROWS)
			rows = area.height - schemes > FEWEST_ROWS ? area.height - schemes :
								     FEWEST_ROWS;
		draw_pane(view, &pane_processes, take_rows(&area, rows));
	}
	draw_pane(view, &pane_schemes, take_rows(&area, schemes));
	if (!view_shows_several(view) || area.height >= COMPACT_HISTOGRAM_ROWS)
		draw_pane(view, &pane_histogram, take_rows(&area, COMPACT_HISTOGRAM_ROWS));
	if (area.height >= 5)
		draw_pane(view, &pane_map,
			  take_rows(&area, wide || area.height < 10 ? area.height : 6));
	draw_lists(view, area);
}

void draw(const struct view *view)
{
	struct area body = { 0, 0, COLS, LINES }, header = take_rows(&body, HEADER_ROWS),
		    footer = body;

	body = take_rows(&footer, body.height > FOOTER_ROWS ? body.height - FOOTER_ROWS : 0);
	attrset(A_NORMAL);
	erase();
	if (view->frame)
		draw_header(view, header);
	else
		put(header, 0, 0, STRONG, "Scanning...");
	draw_tabs(view, header);
	if (view->help)
		draw_help(view, body);
	else if (view->frame && panes[view->tab])
		draw_pane(view, panes[view->tab], body);
	else if (view->frame)
		draw_overview(view, body);
	draw_footer(view, footer);
	refresh();
}
