/* SPDX-License-Identifier: GPL-2.0 */
/* Scans and frames in Prometheus's text format. Documentation/advice.md lists the metrics. */
#ifndef KTLB_COMMON_PROMETHEUS_H
#define KTLB_COMMON_PROMETHEUS_H

#include "common/export.h"

/*
 * Writes the metrics of a scan or a frame to standard output, or replaces the file of -o with them
 * in one rename, so that node_exporter never reads half. Returns an exit status, having said why.
 */
int prometheus_publish(const json_t *object, const struct settings *settings);

#endif
