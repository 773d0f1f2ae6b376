/* SPDX-License-Identifier: GPL-2.0 */
/* The settings that shaped a result: as JSON, and as the words that tell two runs apart. */
#ifndef KTLB_COMMON_MODEL_H
#define KTLB_COMMON_MODEL_H

#include "common/export.h"

/* A result's "model". @cpu is the name of the preset, or NULL for the default one. */
json_t *export_model(const struct ktlb_config *config, const char *cpu);
/* The same, with the host's mapping, and the page size that the replay came to use. */
json_t *export_settings(const struct settings *settings, const struct ktlb_paging *paging);

/*
 * The settings of @result, from its "model" and its "source_settings", as an object of strings
 * such as {"l2": "512:8", "skip": "1000"}. A setting that the result does not record is absent.
 */
json_t *model_words(const json_t *result);
/* The same for a run with no flags. The object lasts as long as the program. */
const json_t *model_default_words(void);
/* The TLB that @result modelled, such as "zen5 (L1 96:96, L2 4096:16)"; "" if it does not say. */
struct line model_name(const json_t *result);

#endif
