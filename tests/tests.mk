# SPDX-License-Identifier: GPL-2.0
# The tests, linters, benchmarks, fuzzers and study. The top Makefile includes this.

SERIES := 6.1 6.12
KERNELS := build/kernels
FUZZ_SECONDS ?= 120
STRESS_SECONDS ?= 600
AVX512_CASES ?= 4000
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
IN_PYTHON := env KTLB_BUILD=$(abspath $(B)) KTLB_CPU=$(CPU) \
	PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=tests/vm $(PYTHON)

programs = $(patsubst tests/%.c,$(B)/%,$(wildcard $(1)))
HELPERS := $(call programs,tests/helpers/*.c)
UNIT_TESTS := $(call programs,tests/unit/test_*.c tests/unit/$(CPU)/test_*.c)
FUZZERS := $(call programs,tests/fuzz/fuzz_*.c)
BENCHES := $(call programs,tests/bench/bench_*.c)
UNPACKED = $(foreach series,$(SERIES),$(if $(wildcard $(KERNELS)/$(series)/vmlinuz),$(series)))
MODULES = $(UNPACKED:%=$(B)/module/%/ktlb.ko)

# In the checks a warning is an error, unless the command line sets WERROR.
STRICT := WERROR=$(if $(filter command,$(origin WERROR)),$(WERROR),-Werror)

# Runs pytest, and keeps its results under this name for CI to sum up.
pytest = $(IN_PYTHON) -m pytest -q -ra -p no:cacheprovider --junitxml=$(B)/results/$(1).xml

.PHONY: test test-matrix test-arm64-64k test-avx512 test-debug-kernel arm64 vm-demo bench fuzz lint \
	helpers unit-tests fuzzers kernels guest-modules chroots lints

helpers: $(HELPERS) $(B)/pretend.so
unit-tests: $(UNIT_TESTS)
fuzzers: $(FUZZERS)
guest-modules: $(MODULES)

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

$(KERNELS)/debug/vmlinuz $(KERNELS)/arm64-64k/vmlinuz: $(KERNELS)/%/vmlinuz: tests/vm/%.config \
		tests/vm/guest.config
	tests/vm/build-kernel.sh $(@D)

$(KERNELS)/%/vmlinuz:
	@tests/vm/fetch-kernel.sh $* $(@D)

# The last series is needed. Without an older one, as on Debian 13, its tests are skipped.
kernels: $(KERNELS)/$(lastword $(SERIES))/vmlinuz
	@for series in $(SERIES); do [ -e $(KERNELS)/$$series/vmlinuz ] || \
		tests/vm/fetch-kernel.sh $$series $(KERNELS)/$$series || [ $$? = 77 ] || exit; done

chroots:
	@tests/need-packages.sh matrix
	@tests/matrix/prepare.sh $(KERNELS)

$(B)/module/%/ktlb.ko: $(KERNELS)/%/vmlinuz Kbuild $(wildcard module/*.[ch] module/*/*.[ch])
	$(call say,MODULE)
	$(Q)tests/vm/build-module.sh $(KERNELS)/$*/headers $(@D)

UNIT_AND_CLI := -n 2 --dist loadfile -m 'not packages' tests/unit tests/cli
# The guests come last and alone: some of their checks are made one second after a change.
test:
	@tests/need-packages.sh build vm test
	@$(MAKE) $(JOBS) $(STRICT) kernels tools helpers
	@$(MAKE) guest-modules
	@$(MAKE) $(JOBS) $(STRICT) B=$(B)/sanitized CFLAGS='-O1 -g $(SANITIZE)' unit-tests $(B)/sanitized/ktlb
	@export KTLB_KERNELS='$(SERIES)'; status=0; \
		$(call pytest,test) $(or $(TESTS),$(UNIT_AND_CLI)) || status=1; \
		$(if $(TESTS),,$(call pytest,guests) tests/vm || status=1;) exit $$status

# Cross-compiles into build/arm64, in its chroot, if the archive could serve that.
ARM64_TARGETS ?= tools $(addprefix $(B)/arm64/,helpers/shapes helpers/oracle helpers/churn \
	helpers/edits helpers/denied helpers/forks helpers/counted \
	unit/arm64/test_decode unit/test_engine)
arm64:
	@[ -e $(KERNELS)/arm64-16k/chroot ] || { tests/need-packages.sh matrix && \
		tests/matrix/prepare.sh $(KERNELS) arm64; }
	@[ -e $(KERNELS)/chroots/arm64.no-chroot ] || tests/vm/in-chroot.sh $(KERNELS)/chroots/arm64 \
		setpriv --reuid $$(id -u) --regid $$(id -g) --clear-groups \
		make -k -j$$(nproc) $(STRICT) B=$(B)/arm64 CROSS_COMPILE=aarch64-linux-gnu- $(ARM64_TARGETS)

MATRIX_KERNELS := newest arm64-4k arm64-16k
test-matrix:
	@tests/need-packages.sh build vm deb deb-test matrix
	@$(MAKE) $(JOBS) $(STRICT) chroots kernels tools helpers
	@status=0; $(MAKE) $(STRICT) arm64 || status=1; \
		$(call pytest,matrix) -n 2 tests/matrix || status=1; \
		$(call pytest,packages) -m packages tests/cli/test_install.py || status=1; \
		$(MAKE) SERIES='$(MATRIX_KERNELS)' guest-modules && \
		KTLB_KERNELS='$(MATRIX_KERNELS)' $(call pytest,newest) tests/vm/test_guests.py || status=1; \
		exit $$status

test-arm64-64k:
	@tests/need-packages.sh build vm matrix kernel arm64-kernel
	@$(MAKE) $(JOBS) $(STRICT) tools arm64 $(B)/module/arm64-64k/ktlb.ko
	@KTLB_KERNELS=arm64-64k $(call pytest,arm64-64k) tests/vm/test_guests.py

test-avx512:
	@tests/need-packages.sh build vm bochs
	@$(MAKE) $(JOBS) $(STRICT) kernels tools helpers
	@$(IN_PYTHON) tests/vm/bochs.py $(lastword $(SERIES)) $(AVX512_CASES)

vm-demo:
	@tests/need-packages.sh build vm
	@$(MAKE) $(JOBS) tools helpers $(B)/module/$(lastword $(SERIES))/ktlb.ko
	@$(IN_PYTHON) tests/vm/guest.py $(lastword $(SERIES)) demo --terminal --timeout 3600

# With five levels, KASAN reports any interrupt that comes while the kernel identifies its CPU.
test-debug-kernel:
	@tests/need-packages.sh build vm kernel
	@$(MAKE) $(JOBS) $(STRICT) tools helpers $(B)/module/debug/ktlb.ko
	@$(IN_PYTHON) tests/vm/guest.py debug stress --cpus at_once --levels 4 \
		--append seconds=$(STRESS_SECONDS) --timeout $$(($(STRESS_SECONDS) + 1500))
	@echo "No report from KASAN, lockdep, kmemleak or DEBUG_ATOMIC_SLEEP."

bench:
	@tests/need-packages.sh build vm bench
	@$(MAKE) $(JOBS) $(STRICT) kernels tools helpers $(BENCHES)
	@$(MAKE) guest-modules
	@$(IN_PYTHON) tests/bench/bench.py $(BENCH)

fuzz:
	@tests/need-packages.sh build fuzz
	@$(MAKE) $(JOBS) tools
	@$(MAKE) $(JOBS) B=$(B)/fuzzing CC=$(CLANG) WERROR= \
		CFLAGS='-O1 -g $(SANITIZE) -fsanitize=fuzzer-no-link' fuzzers
	@tests/fuzz/run.sh $(B) $(FUZZ_SECONDS)

lint:
	@tests/need-packages.sh build lint
	@$(MAKE) $(JOBS) $(STRICT) $(B)/bpf/hooks.skel.h kernels
	@$(MAKE) $(JOBS) -k lints

C_FILES = $(shell find bpf module tests user -name '*.[ch]' ! -name '*.mod.c')
TIDY_FILES = $(filter-out $(wildcard module/*.c),$(filter %.c,$(C_FILES)))

lints: lint-format lint-layers lint-scripts $(UNPACKED:%=lint-sparse/%) $(TIDY_FILES:%=lint-tidy/%)

lint-format:
	@clang-format --dry-run -Werror $(C_FILES)

lint-layers:
	@$(PYTHON) tests/layers.py

lint-scripts:
	@shellcheck -x .ci/run module/dkms.conf.in tests/vm/guest/init $$(find tests user -name '*.sh' -o -name '*.bash')
	@$(PYTHON) -m flake8 --max-line-length 100 --extend-ignore E203 .ci tests
	@$(PYTHON) -m mypy --strict --cache-dir $(B)/mypy .ci/summary.py tests/vm/guest.py tests/bench \
		tests/vm/bochs.py tests/layers.py tests/study

lint-sparse/%:
	@tests/vm/build-module.sh $(KERNELS)/$*/headers $(B)/sparse/$* C=2 CF=-Wsparse-error

TIDY_FLAGS = $(INCLUDES) $(AVX2) -DNCURSES_WIDECHAR
lint-tidy/bpf/%: TIDY_FLAGS = $(BPF_FLAGS)
lint-tidy/user/tracer/%: TIDY_FLAGS = $(TRACER_FLAGS)
$(addprefix lint-tidy/,$(wildcard user/lib/*/arm64/*.c tests/unit/arm64/*.c)): TIDY_FLAGS = \
	$(INCLUDES) --target=aarch64-linux-gnu -idirafter /usr/aarch64-linux-gnu/include
# How far the analyzer follows the paths of one function. Its own limit takes ten times as long.
TIDY_NODES ?= 20000
lint-tidy/%:
	@clang-tidy --quiet $* -- $(TIDY_FLAGS) -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_NODES) \
		2>/dev/null

-include tests/study/study.mk
