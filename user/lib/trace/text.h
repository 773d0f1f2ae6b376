/* SPDX-License-Identifier: GPL-2.0 */
/* What the text formats share. */
#ifndef KTLB_TRACE_TEXT_H
#define KTLB_TRACE_TEXT_H

#include "trace/format.h"

#define RECORD_ACCESSES 1024
#define MAX_TITLE_LINES 8
#define PREVIEW_LINES 1000

/* What one line says. */
struct record {
	size_t nr; /* of addresses */
	u64 instructions;
	struct origin origin;
	bool has_thread, has_time;
	bool addressless; /* it is a sample, but has no address */

	/* For the format's own plausible() and start(), through struct preview. */
	bool marked; /* the line has a trait that the format looks for */
	bool jumps;  /* it is a fetch from another page than the last one */
	u64 number;  /* a label, a count or a size */

	u64 addresses[RECORD_ACCESSES];
};

/* The columns of a table count from 1. A column that it lacks is 0. */
struct row_layout {
	char separator;
	unsigned int addr, kind, pid, tid, time;
	unsigned int nr_columns; /* in every row; 0 if the rows may differ */
	bool dinero_labels;	 /* a kind may be one of Dinero's digits */
	bool only_numbers;	 /* every column but the kind's is a number */
	bool physical;		 /* the header says that the addresses are */
	bool sampled;		 /* the header has a column that only perf's samples have */
	bool may_be_title;	 /* the header is a few words, of which only one is a known name */
	bool unknown_kinds;	 /* the header names a column of kinds, but none of them is known */
};

/* Evidence of the radix, from addresses that have no 0x. See radix.c. */
struct radix_evidence {
	bool hex; /* it is certain */
	size_t addresses;
	long digits, bits;
	u64 last, seen[256];
};

struct text {
	unsigned int radix;
	unsigned int known_radix; /* from --radix, a header or an earlier preview; or 0 */
	struct row_layout table;
	/* The format is only being tried, so it should take no line that may be another's. */
	bool strict;
	bool forced; /* the user has named a format that the content does not point to */
	struct radix_evidence *evidence; /* NULL but in a preview */
	bool started;			 /* a line has fitted */
	u64 last_ip;			 /* of the last instruction */
	bool fetches_are_misses;	 /* in a trace of what reached memory */

	u64 title_lines;      /* how many lines come before the first record */
	u64 header_line;      /* the number of the line that names the columns, or 0 */
	char title[256];      /* the last title or header: it recurs where files were joined */
	size_t shortest_line; /* among the first ones; 0 if there are too few to tell */
	bool pending;	      /* the record has yet to be added to a block */
	struct record record;
};

/* How a column's values run. */
struct trend {
	size_t nr, rises, falls;
	u64 min, max, last;
	bool not_all_sizes; /* some value is no power of two */
};

void trend_add(struct trend *trend, u64 value);

/* What a format makes of the first lines of a file. */
struct preview {
	const struct trace_format *format;
	size_t titles; /* lines before the first that fits */
	size_t lines;  /* from that one on */
	size_t fitting, marked, jumps, addressless, process_changes;
	u64 instructions;
	u64 first_line; /* the number of the first that fits */
	size_t shortest;
	bool has_threads, has_time;
	bool has_large_number;	     /* in any column */
	u64 address_sum, address_or; /* of the data addresses */
	struct trend addresses, numbers;
	struct radix_evidence evidence;
	unsigned int radix; /* the one given or that the evidence points to; 0 if it is unclear */
};

/* Walks the lines in the window without consuming them. */
struct peek {
	const struct input *input;
	size_t offset;
	u64 number; /* of the last line */
	bool terminated;
};

/* preview.c. peek_any() also gives comments and empty lines. They return false at the end. */
bool peek_any(struct peek *peek, struct line *line, bool *is_record);
bool peek_line(struct peek *peek, struct line *line);
void preview_format(struct trace_reader *reader, const struct trace_format *format,
		    size_t max_lines, struct preview *preview);
/* Whether there are enough addresses to tell, and each is the start of a cache line. */
bool preview_is_line_aligned(const struct preview *preview);

/* sniff.c. Chooses the format, unless it is @forced, and the radix. */
int text_start(struct trace_reader *reader, const struct trace_format *forced,
	       struct ktlb_error *error);

/* radix.c */
void radix_weigh(struct radix_evidence *evidence, struct field address);
/* 10, 16, or 0 if it is unclear. @usual is the format's own radix, or 0. */
unsigned int radix_verdict(const struct radix_evidence *evidence, unsigned int usual);
/* Whether addresses that were taken as hex for want of evidence lean to decimal. */
bool radix_is_doubtful(const struct radix_evidence *evidence);

/* text.c */
int text_read(struct trace_reader *reader, struct trace_block *block, struct ktlb_error *error);
/* Has @format parse @line into text->record. */
bool text_parse(struct text *text, const struct trace_format *format, const struct line *line);
/* Adds an access of @kind at the address in @field to @record. Fails if either is bad. */
bool text_access(struct text *text, struct record *record, enum access_kind kind,
		 struct field field);

/* dinero.c */
enum access_kind dinero_kind(struct field label);
/* perf_script.c: whether perf script printed the first lines, but with no data addresses. */
bool perf_lacks_addresses(const struct input *input);

/* table_*.c. Each sets reader->text->table, and previews it. */
int table_from_columns(struct trace_reader *reader, struct preview *preview,
		       struct ktlb_error *error);
/* These return 1, or 0 if the file is no such table. */
int table_from_header(struct trace_reader *reader, struct preview *preview,
		      struct ktlb_error *error);
int table_from_values(struct trace_reader *reader, struct preview *preview,
		      struct ktlb_error *error);

/* x86/text_avx2.c */
void addr_read_avx2(struct input *input, struct trace_block *block);
void perf_addr_read_avx2(struct input *input, struct trace_block *block);
void lackey_read_avx2(struct input *input, struct trace_block *block);

#endif
