/* SPDX-License-Identifier: GPL-2.0 */
/* What a scan shows beyond a frame of ktlbtop: falling frames, reach, and folios. */
#ifndef KTLB_CLI_SCAN_EXTRAS_H
#define KTLB_CLI_SCAN_EXTRAS_H

#include "common/export.h"

/* Adds the entries that 90% and 99% of memory need, from @scan's histogram and huge pages. */
void export_reach(json_t *scan);
/* @page_shift is that of the scan. */
json_t *export_folios(const struct ktlb_folios *folios, unsigned int page_shift);
void print_scan_extras(FILE *out, const json_t *scan);

#endif
