// SPDX-License-Identifier: GPL-2.0
/* Mappings and histograms, in CSV and JSON. */
#include "common/export.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct ktlb_error error;
	struct ktlb_survey *survey = ktlb_survey_load(file_with(data, size), &error);
	json_t *object = export_new();

	if (survey)
		export_survey(object, survey, (struct ktlb_knobs){ 900, 4 },
			      KTLB_DEFAULT_SCHEMES ",segment,block:4");
	json_decref(object);
	ktlb_survey_free(survey);
	return 0;
}
