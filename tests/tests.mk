# SPDX-License-Identifier: GPL-2.0
# The tests, linters, benchmarks, fuzzers and study. The top Makefile includes this.

SERIES := 6.1 6.12
KERNELS := build/kernels
FUZZ_SECONDS ?= 120
STRESS_SECONDS ?= 600
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
IN_PYTHON := env KTLB_BUILD=$(abspath $(B)) PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=tests/vm $(PYTHON)

programs = $(patsubst tests/%.c,$(B)/%,$(wildcard $(1)))
HELPERS := $(call programs,tests/helpers/*.c)
UNIT_TESTS := $(call programs,tests/unit/test_*.c)
FUZZERS := $(call programs,tests/fuzz/fuzz_*.c)
BENCHES := $(call programs,tests/bench/bench_*.c)
MODULES := $(SERIES:%=$(B)/module/%/ktlb.ko)

.PHONY: test test-debug-kernel vm-demo bench fuzz lint helpers unit-tests fuzzers

helpers: $(HELPERS) $(B)/pretend.so
unit-tests: $(UNIT_TESTS)
fuzzers: $(FUZZERS)

$(HELPERS): $(B)/%: $(B)/obj/tests/%.o
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -pthread

$(B)/pretend.so: tests/cli/pretend.c
	$(call say,CC)
	$(Q)$(CC) $(INCLUDES) $(WARNINGS) $(CFLAGS) -shared -fPIC -o $@ $<

$(UNIT_TESTS): LIBS += -lcmocka
$(UNIT_TESTS) $(BENCHES): $(call objects,tests/model/*.c)
$(UNIT_TESTS) $(BENCHES): $(B)/%: $(B)/obj/tests/%.o $(COMMON) $(B)/libktlb.a
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(B)/libktlb.a $(LIBS)

$(FUZZERS): $(B)/%: $(B)/obj/tests/%.o $(filter-out %/main.o,$(call objects,user/cli/*.c user/cli/*/*.c)) \
		$(COMMON) $(B)/libktlb.a
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(LIBS)

$(KERNELS)/debug/vmlinuz: tests/vm/debug.config
	tests/vm/debug-kernel.sh $(@D)

$(KERNELS)/%/vmlinuz:
	@tests/vm/fetch-kernel.sh $* $(@D)

$(B)/module/%/ktlb.ko: $(KERNELS)/%/vmlinuz Kbuild $(wildcard module/*.[ch] module/core/*.[ch])
	$(call say,MODULE)
	$(Q)tests/vm/build-module.sh $(KERNELS)/$*/headers $(@D)

# The guests come last and alone: some of their checks are made one second after a change.
test:
	@tests/need-packages.sh build vm test deb deb-test
	@$(MAKE) $(JOBS) tools helpers $(MODULES)
	@$(MAKE) $(JOBS) B=$(B)/sanitized CFLAGS='-O1 -g $(SANITIZE)' unit-tests $(B)/sanitized/ktlb
	@status=0; for part in $(or $(TESTS),'-n 2 --dist loadfile tests/unit tests/cli' tests/vm); do \
		$(IN_PYTHON) -m pytest -q -ra -p no:cacheprovider $$part || status=1; done; exit $$status

vm-demo:
	@tests/need-packages.sh build vm
	@$(MAKE) $(JOBS) tools helpers $(B)/module/6.12/ktlb.ko
	@$(IN_PYTHON) tests/vm/guest.py 6.12 demo --terminal --timeout 3600

test-debug-kernel:
	@tests/need-packages.sh build vm debug-kernel
	@$(MAKE) $(JOBS) tools helpers $(B)/module/debug/ktlb.ko
	@$(IN_PYTHON) tests/vm/guest.py debug stress --parallel --append seconds=$(STRESS_SECONDS) \
		--timeout $$(($(STRESS_SECONDS) + 1500))
	@echo "No report from KASAN, lockdep, kmemleak or DEBUG_ATOMIC_SLEEP."

bench:
	@tests/need-packages.sh build vm bench
	@$(MAKE) $(JOBS) tools helpers $(BENCHES) $(MODULES)
	@$(IN_PYTHON) tests/bench/bench.py $(BENCH)

fuzz:
	@tests/need-packages.sh build fuzz
	@$(MAKE) $(JOBS) tools
	@$(MAKE) $(JOBS) B=$(B)/fuzzing CC=$(CLANG) WERROR= \
		CFLAGS='-O1 -g $(SANITIZE) -fsanitize=fuzzer-no-link' fuzzers
	@tests/fuzz/run.sh $(B) $(FUZZ_SECONDS)

lint:
	@tests/need-packages.sh build lint
	@$(MAKE) $(JOBS) $(B)/bpf/hooks.skel.h $(SERIES:%=$(KERNELS)/%/vmlinuz)
	@$(MAKE) $(JOBS) -k $(LINTS)

C_FILES = $(shell find bpf module tests user -name '*.[ch]' ! -name '*.mod.c')
TIDY_FILES = $(filter-out $(wildcard module/*.c),$(filter %.c,$(C_FILES)))
LINTS = lint-format lint-scripts $(SERIES:%=lint-sparse/%) $(TIDY_FILES:%=lint-tidy/%)

lint-format:
	@clang-format --dry-run -Werror $(C_FILES)

lint-scripts:
	@shellcheck .ci/run tests/vm/guest/init $$(find tests user -name '*.sh' -o -name '*.bash')
	@$(PYTHON) -m flake8 --max-line-length 100 --extend-ignore E203 tests
	@$(PYTHON) -m mypy --strict --cache-dir $(B)/mypy tests/vm/guest.py tests/bench tests/study

lint-sparse/%:
	@tests/vm/build-module.sh $(KERNELS)/$*/headers $(B)/sparse/$* C=2 CF=-Wsparse-error

TIDY_FLAGS = $(INCLUDES) $(AVX2) -DNCURSES_WIDECHAR
lint-tidy/bpf/%: TIDY_FLAGS = $(BPF_FLAGS)
lint-tidy/user/tracer/%: TIDY_FLAGS = $(TRACER_FLAGS)
lint-tidy/%:
	@clang-tidy --quiet $* -- $(TIDY_FLAGS) 2>/dev/null

-include tests/study/study.mk
