# SPDX-License-Identifier: GPL-2.0
# Each program is recorded once with THP off and once with it on. Every table comes from replays.

STUDY := $(B)/study
STUDY_WORKLOADS ?= gups bfs xz cc1 sqlite python redis bzip2 perl zstd sort awk
# Those of them that are also replayed as guests.
STUDY_GUESTS ?= $(filter gups bfs sort awk,$(STUDY_WORKLOADS))
STUDY_INSTRUCTIONS ?= 5e8
STUDY_RUNS := $(foreach w,$(STUDY_WORKLOADS),$(STUDY)/$(w).off $(STUDY)/$(w).on)
STUDY_JOBS := $(foreach kind,native belady,$(STUDY_RUNS:%=%.$(kind).csv)) \
	$(foreach thp,off on,$(STUDY_GUESTS:%=$(STUDY)/%.$(thp).nested.csv))
STUDY_HOSTS := $(foreach kind,huge medium small,$(STUDY)/host-$(kind).csv)
# These take no arguments, and print their own tables. Some time a program, so they run one by one.
STUDY_SCRIPTS := boundaries advice_apply advice_chase

comma := ,
with_commas = $(subst $() ,$(comma),$(strip $(1)))
STUDY_NESTED := base thp rmm colt cluster anchor-static kalign4 kspan
STUDY_SCHEMES := $(STUDY_NESTED) anchor-dynamic kalign2 kalign3 kfit all-huge \
	$(addprefix kspan:,rising lru modulo widest serial)
STUDY_SWEEP = $(B)/ktlb sweep $< --label $* --threads 1 --format csv -o $@

.PHONY: study study-bursts study-jobs

study:
	@tests/need-packages.sh build vm study
	@$(MAKE) $(JOBS) tools helpers $(STUDY)/belady
	@$(MAKE) $(JOBS) $(STUDY)/schemes.txt
	@$(MAKE) -j1 $(STUDY)/tables.md
	@cat $(STUDY)/tables.md
	@$(MAKE) -j1 study-bursts

# The live sampler against exact runs. It must have the machine to itself.
study-bursts:
	@tests/need-packages.sh build study test
	@$(MAKE) $(JOBS) tools $(B)/copy/exact
	@mkdir -p $(STUDY)/bursts
	@for program in $$($(IN_PYTHON) tests/study/bursts.py list); do \
		$(IN_PYTHON) tests/study/bursts.py run $$program $(STUDY)/bursts/$$program.json || exit; done
	@$(IN_PYTHON) tests/study/bursts.py table $(STUDY)/bursts/*.json

# For a batch system: give each line to make.
study-jobs:
	@printf '%s\n' $(STUDY_JOBS)

$(STUDY)/belady: $(B)/obj/tests/study/belady.o $(B)/libktlb.a
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(STUDY)/%.ktlb:
	$(call say,RECORD)
	$(Q)$(IN_PYTHON) tests/study/job.py $(subst ., ,$*) $(STUDY_INSTRUCTIONS) $@

# The synthetic mappings go under the recording with THP off.
$(STUDY)/%.native.csv: $(STUDY)/%.ktlb
	$(call say,STUDY)
	$(Q)$(STUDY_SWEEP) --scheme $(call with_commas,$(STUDY_SCHEMES)) \
		--vary synth=$(call with_commas,none $(if $(filter %.off,$*),small medium large mixed))

$(STUDY)/%.nested.csv: $(STUDY)/%.ktlb $(STUDY_HOSTS)
	$(call say,STUDY)
	$(Q)$(STUDY_SWEEP) --scheme $(call with_commas,$(STUDY_NESTED)) \
		--vary host-mapping=$(call with_commas,$(STUDY_HOSTS))

$(STUDY)/%.belady.csv: $(STUDY)/%.ktlb | $(STUDY)/belady
	$(call say,STUDY)
	$(Q)$(STUDY)/belady $< >$@

$(STUDY_HOSTS): $(STUDY)/host-%.csv:
	$(call say,STUDY)
	$(Q)$(IN_PYTHON) tests/study/hosts.py $* >$@

$(STUDY)/schemes.txt: $(STUDY_JOBS) tests/study/tables.py tests/study/runs.py
	$(call say,STUDY)
	$(Q)$(IN_PYTHON) tests/study/tables.py $(STUDY_RUNS) >$@
	$(Q)$(IN_PYTHON) tests/study/figures.py $(STUDY) $(STUDY_RUNS)

$(STUDY)/advice.txt: $(STUDY_WORKLOADS:%=$(STUDY)/%.off.ktlb)
	$(call say,STUDY)
	$(Q)$(IN_PYTHON) tests/study/advice.py $^ >$@

$(STUDY_SCRIPTS:%=$(STUDY)/%.txt): $(STUDY)/%.txt:
	$(call say,STUDY)
	$(Q)$(IN_PYTHON) tests/study/$*.py >$@

$(STUDY)/qemu-host.txt: $(KERNELS)/6.1/vmlinuz
	$(call say,STUDY)
	$(Q)$(IN_PYTHON) tests/study/qemu_host.py $< >$@

$(STUDY)/tables.md: $(patsubst %,$(STUDY)/%.txt,schemes qemu-host advice $(STUDY_SCRIPTS))
	$(Q)cat $^ >$@
