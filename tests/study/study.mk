# SPDX-License-Identifier: GPL-2.0
# Each CSV file is one job that needs no other. They have the same columns, so they concatenate.

STUDY := $(B)/study
STUDY_WORKLOADS ?= gups bfs xz cc1 sqlite python redis
STUDY_MAPPINGS ?= thp-off thp-on small medium large mixed
STUDY_INSTRUCTIONS ?= 1e9
STUDY_JOBS := $(foreach w,$(STUDY_WORKLOADS),$(STUDY_MAPPINGS:%=$(STUDY)/$(w).%.csv) $(STUDY)/$(w).sampled.csv)

.PHONY: study study-jobs

study:
	@tests/need-packages.sh build study
	@$(MAKE) $(JOBS) tools
	@$(MAKE) $(STUDY_JOBS) $(STUDY)/boundaries.txt
	@cat $(STUDY_JOBS) >$(STUDY)/all.csv
	@$(IN_PYTHON) tests/study/tables.py $(STUDY)/all.csv | cat - $(STUDY)/boundaries.txt | tee $(STUDY)/tables.md

# For a batch system: give each line to make.
study-jobs:
	@printf '%s\n' $(STUDY_JOBS)

$(STUDY)/%.csv:
	$(call say,STUDY)
	$(Q)$(IN_PYTHON) tests/study/job.py $(subst ., ,$*) $(STUDY_INSTRUCTIONS) >$@

$(STUDY)/boundaries.txt:
	$(call say,STUDY)
	$(Q)$(IN_PYTHON) tests/study/boundaries.py >$@
