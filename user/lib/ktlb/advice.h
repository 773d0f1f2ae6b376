/* SPDX-License-Identifier: GPL-2.0 */
/* Where huge pages would save TLB misses, and how many. Documentation/advice.md has the method. */
#ifndef KTLB_API_ADVICE_H
#define KTLB_API_ADVICE_H

/* Neighbouring memory that is worth making huge. Belongs to the advice. */
struct ktlb_region {
	pid_t pid;
	const char *name;	   /* of the process */
	unsigned int nr_processes; /* that share this memory; the PID is that of the first */
	struct ktlb_range range;   /* on the boundaries of huge pages */
	const char *vma;	   /* its name: "" if it has none, and NULL if it is not known */
	uint64_t misses;	   /* now */
	double misses_saved;
	uint64_t bytes;
	uint64_t added_bytes; /* to the resident memory, when it is made huge */

	const char *obstacle;	 /* why it has no huge pages now: a word for scripts */
	const char *explanation; /* the same for people */
	const char *remedy;
	const char *program_remedy; /* the switch of the program or its allocator, or NULL */

	/* After ktlb_advisor_apply(). */
	uint64_t collapsed_bytes;
	const char *failure; /* why the rest was not collapsed; NULL if all was */
};

struct ktlb_curve_point {
	uint64_t bytes;		/* made huge, best first */
	double relative_misses; /* as a share of the misses now */
};

/* Belongs to the advisor. A ratio over 0 is NaN. */
struct ktlb_advice {
	const struct ktlb_paging *paging;
	uint64_t accesses, instructions, misses; /* with the huge pages that there are now */
	uint64_t nr_bursts;  /* each counts ktlb_burst_weight() times in the three above */
	uint64_t nr_samples; /* isolated ones; the accesses and misses are then made up from them */
	bool thinned;	     /* the stream was long, so the curve is from a part of it */
	uint64_t resident_bytes, huge_bytes; /* each piece of memory at its fullest */
	double mpki, mpki_error;	     /* an error is half the width of a 90% interval */

	/* Misses as a share of those now. */
	double relative_least;			     /* if all memory were huge */
	double relative_after, relative_after_error; /* if the regions were */
	double relative_applied; /* with what ktlb_advisor_apply() collapsed; NaN before that */

	bool worthwhile; /* if not, there are regions only where a budget asks for them */
	const struct ktlb_region *const *regions; /* by falling misses saved for each byte */
	size_t nr_regions;
	uint64_t bytes, added_bytes, collapsed_bytes; /* of all regions */

	const struct ktlb_curve_point *curve;
	size_t nr_points;
	/* At the same points, with folios that the CPU coalesces. NULL if it coalesces none. */
	const struct ktlb_curve_point *folio_curve;
	uint64_t folio_bytes;
};

/* Where a stream's processes are, which says what else can be learnt about them. */
enum ktlb_whereabouts {
	KTLB_RECORDED, /* on any machine, at any time */
	KTLB_TRACED,   /* on this machine, until the stream ends */
	KTLB_LIVE,     /* on this machine, after it too */
};

struct ktlb_advisor;

/* Takes the TLB arrays, hardware_block, miss_cycles and tlb_per_thread from @config. */
struct ktlb_advisor *ktlb_advisor_new(const struct ktlb_config *config,
				      enum ktlb_whereabouts whereabouts, struct ktlb_error *error);
/* The stream must carry a real mapping. */
int ktlb_advisor_add(struct ktlb_advisor *advisor, const struct ktlb_stream_event *event,
		     struct ktlb_error *error);
/*
 * Call it once, after the last event. It chooses at most @budget_bytes of memory; with 0, it stops
 * where more would buy little. It changes nothing in the processes.
 */
const struct ktlb_advice *ktlb_advisor_finish(struct ktlb_advisor *advisor, uint64_t budget_bytes,
					      struct ktlb_error *error);
/*
 * Has the kernel collapse the regions of live processes into huge pages, and updates the advice.
 * That needs Linux 6.1 and CAP_SYS_NICE. A region that fails is no error: see its failure.
 * It ends early once *@stop is set, which a signal handler may do. @stop may be NULL.
 */
int ktlb_advisor_apply(struct ktlb_advisor *advisor, const volatile int *stop,
		       struct ktlb_error *error);
void ktlb_advisor_free(struct ktlb_advisor *advisor);

#endif
