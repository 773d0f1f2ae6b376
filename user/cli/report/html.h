/* SPDX-License-Identifier: GPL-2.0 */
/* The few elements that a report is made of. Any @text may be a user's. */
#ifndef KTLB_REPORT_HTML_H
#define KTLB_REPORT_HTML_H

#include "common/text.h"

static inline void html_element(FILE *out, const char *tag, const char *text)
{
	fprintf(out, "<%s>", tag);
	text_html(out, text);
	fprintf(out, "</%s>", tag);
}

static inline void html_cell(FILE *out, const char *text)
{
	html_element(out, "td", *text ? text : "-");
}

/* A paragraph, unless @text is empty. */
static inline void html_note(FILE *out, const char *text)
{
	if (!*text)
		return;
	html_element(out, "p", text);
	fputc('\n', out);
}

/* @headings has a comma after each but the last. A table of @prose has its text on the left. */
static inline void html_begin_table(FILE *out, const char *headings, bool prose)
{
	fprintf(out, "<div class=\"scroll%s\"><table>\n<tr><th>", prose ? " prose" : "");
	for (; *headings; headings++)
		fprintf(out, *headings == ',' ? "</th><th>" : "%c", *headings);
	fputs("</th></tr>\n", out);
}

static inline void html_end_table(FILE *out)
{
	fputs("</table></div>\n", out);
}

#endif
