/* SPDX-License-Identifier: GPL-2.0 */
/* Advice as a JSON object, whose keys Documentation/advice.md lists, and as text and CSV from it.
 */
#ifndef KTLB_CLI_ADVISE_H
#define KTLB_CLI_ADVISE_H

#include "common/export.h"

/* advise_export.c */

/* Whether the stream saw enough for any figure to be shown. */
bool advice_has_evidence(const struct ktlb_advice *advice, const struct ktlb_stream_info *info);
/* All but the regions and the verdict. */
json_t *export_advice(const struct ktlb_advice *advice, const struct ktlb_stream_info *info,
		      const struct settings *settings);
void export_regions(json_t *object, const struct ktlb_advice *advice);
/* What --apply did. @measured is from the stream after it, or NULL if that saw too little. */
void export_applied(json_t *object, const struct ktlb_advice *advice,
		    const struct ktlb_advice *measured);

/* advise_verdict.c: two or three sentences. */
struct line verdict_of(const json_t *advice);
/* Such as "0.042", "1.3" and "250". */
struct word word_mpki(double mpki);

/* advise_print.c */
void print_advice(FILE *out, const json_t *advice);
void print_advice_csv(FILE *out, const json_t *advice);

#endif
