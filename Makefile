# SPDX-License-Identifier: GPL-2.0
# 'make help' lists the targets. Kbuild has the module's rules, tests/tests.mk those of the checks.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
UNIT_DIR ?= $(PREFIX)/lib/systemd/system
KDIR ?= /lib/modules/$(shell uname -r)/build
B ?= build

# To cross-compile, install the target's libraries and set CROSS_COMPILE=aarch64-linux-gnu-.
ifdef CROSS_COMPILE
CC := $(CROSS_COMPILE)gcc
PKG_CONFIG ?= $(CROSS_COMPILE)pkg-config
AR := $(CROSS_COMPILE)ar
endif
PKG_CONFIG ?= pkg-config
TRIPLET := $(shell $(CC) -dumpmachine)
# The CPU that is built for, x86 or arm64. Its own code is in subfolders of that name.
CPU := $(if $(filter aarch64%,$(TRIPLET)),arm64,x86)

CFLAGS ?= -O2 -g
CLANG ?= clang
BPFTOOL ?= $(or $(shell command -v bpftool),/usr/sbin/bpftool)
PYTHON ?= /usr/bin/python3
# The checks set this to -Werror. A newer compiler's new warning must not stop a user's build.
WERROR ?=

VERSION := $(shell sed -n 's/^.define KTLB_VERSION "\(.*\)"/\1/p' user/lib/ktlb.h)
SONAME := libktlb.so.$(firstword $(subst ., ,$(VERSION)))
TRACER_DIR := $(PREFIX)/libexec/ktlb
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
MAKEFLAGS += --no-print-directory --no-builtin-rules
Q := $(if $(V),,@)
say = @printf '  %-7s %s\n' $(1) $@; mkdir -p $(@D)

# Callbacks share signatures, and tables leave their last fields out.
WARNINGS := -Wall -Wextra -Wno-unused-parameter -Wno-missing-field-initializers $(WERROR)
INCLUDES := -std=gnu11 -D_GNU_SOURCE -DKTLB_TRACER_DIR='"$(TRACER_DIR)"' \
	-Iuser/lib -Iuser -Imodule -I. -isystem $(B)/bpf
AVX2 := -mavx2 -mbmi -mbmi2 -mpopcnt
DECODER_x86 := -lZydis
DECODER_arm64 := -lcapstone
LIBS := -lbpf -ldw -lelf -liberty $(DECODER_$(CPU)) -larchive -lzstd -lz -ljansson -lm -pthread

objects = $(patsubst %.c,$(B)/obj/%.o,$(wildcard $(1)))
LIB := $(call objects,module/core/*.c user/lib/*/*.c user/lib/*/$(CPU)/*.c \
	$(if $(filter x86,$(CPU)),user/lib/sample/burst/*.c))
COMMON := $(call objects,user/common/*.c)
TRACER := $(call objects,user/tracer/*.c)
TRACER_TOOL := $(B)/tracer/ktlb-$(if $(filter x86,$(CPU)),amd64,$(CPU))-linux
WORKLOADS := $(B)/gups $(B)/bfs

.PHONY: all tools module help demo install install-dkms uninstall deb clean FORCE
.DELETE_ON_ERROR:
.SECONDARY:

all: tools
ifneq ($(wildcard $(KDIR)/Makefile)$(filter command environment,$(origin KDIR)),)
all: module
else
all:
	@echo "Skipping ktlb.ko: $(KDIR) has no kernel headers. The tools work without it."
endif

help:
	@echo 'make                   the tools in build/, and ktlb.ko if KDIR has headers'
	@echo 'make demo, vm-demo     ktlbtop on GUPS: here, or in a guest through the module'
	@echo 'make test, lint        the unit, command and guest tests; the linters'
	@echo 'make test-matrix       the packages; Debian 13 and unstable; guests on the newest kernel and arm64'
	@echo 'make arm64             cross-compile into build/arm64, in a chroot of Debian 13'
	@echo 'make test-arm64-64k    build an arm64 kernel with 64K pages, and run guests on it'
	@echo 'make test-avx512       the burst engine on a CPU with AVX-512, emulated by Bochs'
	@echo 'make bench, study      speed and memory; the evaluation of the paper'
	@echo 'make fuzz              every parser under libFuzzer (FUZZ_SECONDS each)'
	@echo 'make test-debug-kernel the module under KASAN, lockdep and kmemleak'
	@echo 'make install, deb      install under PREFIX and DESTDIR; Debian packages'

tools: $(B)/ktlb $(B)/ktlbtop $(B)/$(SONAME) $(WORKLOADS)

module:
	@test -e $(KDIR)/Makefile || { echo "$(KDIR) has no kernel headers: install them, or set KDIR"; false; }
	$(Q)$(MAKE) -C $(KDIR) M=$(CURDIR) modules

demo:
	@tests/need-packages.sh build
	@$(MAKE) $(JOBS) tools
	@user/workloads/demo.sh $(B)/ktlbtop $(B)/gups --size 512M --huge 25

# ---- The library and the programs ----

$(B)/obj/%.o: %.c
	$(call say,CC)
	$(Q)$(CC) $(INCLUDES) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(OWN_FLAGS) -MMD -MP -c -o $@ $<

$(LIB): OWN_FLAGS = -fPIC -fvisibility=hidden -fno-semantic-interposition $(if $(findstring _avx2,$@),$(AVX2))
$(B)/obj/user/lib/mapping/hooks.o: $(B)/bpf/hooks.skel.h
$(B)/obj/user/lib/tracer/launch.o $(B)/obj/user/lib/util/libexec.o: $(B)/prefix

$(B)/prefix: FORCE
	@mkdir -p $(@D); echo '$(PREFIX)' | cmp -s - $@ || echo '$(PREFIX)' >$@

$(B)/libktlb.a: $(LIB)
	$(call say,AR)
	$(Q)rm -f $@; $(AR) rcs $@ $^

$(B)/$(SONAME): $(LIB) user/lib/libktlb.map
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(SONAME),-z,defs \
		-Wl,--version-script=user/lib/libktlb.map -o $@ $(LIB) $(LIBS)

$(B)/ktlb: $(call objects,user/cli/*.c user/cli/*/*.c) $(COMMON) $(B)/libktlb.a
$(B)/ktlbtop: $(call objects,user/top/*.c) $(COMMON) $(B)/libktlb.a
$(B)/ktlbtop: LIBS += -lncursesw -ltinfo
$(B)/obj/user/cli/%.o $(B)/obj/user/common/%.o: OWN_FLAGS = -DKTLB_NO_COMPAT
$(B)/obj/user/top/%.o: OWN_FLAGS = -DKTLB_NO_COMPAT -DNCURSES_WIDECHAR
$(WORKLOADS): $(B)/%: $(B)/obj/user/workloads/%.o
$(WORKLOADS): LIBS =

$(B)/ktlb $(B)/ktlbtop $(WORKLOADS):
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

# ---- The hooks ----

BPF_FLAGS = -target bpf -mcpu=v3 -D__TARGET_ARCH_$(CPU) \
	-idirafter /usr/include/$(firstword $(subst -, ,$(TRIPLET)))-linux-gnu

$(B)/bpf/hooks.bpf.o: $(wildcard bpf/*.[ch] bpf/*/*.h)
	$(call say,BPF)
	$(Q)$(CLANG) $(BPF_FLAGS) $(WARNINGS) -O2 -g -fdebug-prefix-map=$(CURDIR)=. -c -o $@.full bpf/hooks.bpf.c
	$(Q)$(BPFTOOL) gen object $@ $@.full

# Generated code is not ours to lint.
$(B)/bpf/hooks.skel.h: $(B)/bpf/hooks.bpf.o
	$(call say,SKEL)
	$(Q)(echo '/* NOLINTBEGIN */' && $(BPFTOOL) gen skeleton $< name hooks_bpf && echo '/* NOLINTEND */') >$@

include user/tracer/tracer.mk
tools: $(TRACER_TOOL)
ifeq ($(CPU),x86)
-include user/copy/copy.mk
endif

# ---- Installation ----

ROOT = $(DESTDIR)$(PREFIX)
DKMS_DIR = $(ROOT)/src/ktlb-$(VERSION)

install-dkms:
	install -m 644 -Dt $(DKMS_DIR) Kbuild
	install -m 644 -Dt $(DKMS_DIR)/module $(filter-out %.mod.c,$(wildcard module/*.[ch]))
	for folder in core x86 arm64; do \
		install -m 644 -Dt $(DKMS_DIR)/module/$$folder module/$$folder/*.[ch] || exit; done
	sed 's|@VERSION@|$(VERSION)|' module/dkms.conf.in >$(DKMS_DIR)/dkms.conf

install: tools install-dkms
	install -Dt $(ROOT)/bin $(B)/ktlb $(B)/ktlbtop
	install -Dt $(DESTDIR)$(TRACER_DIR) $(TRACER_TOOL) $(WORKLOADS)
	cp -P --remove-destination $(B)/tracer/$(PRELOAD) $(DESTDIR)$(TRACER_DIR)
	install -m 644 -Dt $(DESTDIR)$(LIBDIR) $(B)/$(SONAME)
	ln -sf $(SONAME) $(DESTDIR)$(LIBDIR)/libktlb.so
	install -m 644 -Dt $(ROOT)/include user/lib/ktlb.h module/ktlb_uapi.h
	install -m 644 -Dt $(ROOT)/include/ktlb user/lib/ktlb/*.h
	install -d $(DESTDIR)$(LIBDIR)/pkgconfig
	sed 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|' \
		user/lib/ktlb.pc.in >$(DESTDIR)$(LIBDIR)/pkgconfig/ktlb.pc
	install -m 644 -Dt $(ROOT)/share/man/man1 Documentation/man/*.1
	install -m 644 -Dt $(ROOT)/share/doc/ktlb README.md
	install -m 644 -Dt $(ROOT)/share/doc/ktlb/Documentation $(wildcard Documentation/*.md Documentation/*.svg)
	install -m 644 -Dt $(ROOT)/share/doc/ktlb/Documentation/ABI Documentation/ABI/*
	install -m 644 -D user/cli/completion.bash $(ROOT)/share/bash-completion/completions/ktlb
	ln -sf ktlb $(ROOT)/share/bash-completion/completions/ktlbtop
	install -m 644 -Dt $(DESTDIR)$(UNIT_DIR) user/systemd/ktlb-scan.timer
	sed 's|@PREFIX@|$(PREFIX)|' user/systemd/ktlb-scan.service.in >$(DESTDIR)$(UNIT_DIR)/ktlb-scan.service
	@[ -n "$(DESTDIR)" ] || [ "$$(id -u)" != 0 ] || ldconfig

uninstall:
	rm -rf $(DKMS_DIR) $(DESTDIR)$(TRACER_DIR) $(ROOT)/share/doc/ktlb $(ROOT)/include/ktlb
	rm -f $(addprefix $(DESTDIR)$(UNIT_DIR)/,ktlb-scan.service ktlb-scan.timer)
	rm -f $(addprefix $(DESTDIR)$(LIBDIR)/,$(SONAME) libktlb.so pkgconfig/ktlb.pc) \
		$(addprefix $(ROOT)/,include/ktlb.h include/ktlb_uapi.h $(foreach name,ktlb ktlbtop, \
		bin/$(name) share/man/man1/$(name).1 share/bash-completion/completions/$(name)))

# In a copy, so that the packages land in build/deb and this tree stays clean.
deb:
	@tests/need-packages.sh build deb
	rm -rf $(B)/deb
	mkdir -p $(B)/deb/ktlb
	tar -c --exclude='*.o' --exclude='.*.cmd' COPYING Documentation Kbuild Makefile README.md \
		bpf debian module user | tar -xC $(B)/deb/ktlb
	cd $(B)/deb/ktlb && env -u MAKEFLAGS -u MAKELEVEL dpkg-buildpackage -b -us -uc
	rm -rf $(B)/deb/ktlb
	@ls $(B)/deb/*.deb

# The downloaded kernels stay.
clean:
	rm -rf $(filter-out $(B)/kernels,$(wildcard $(B)/*)) *.ko *.o *.mod *.mod.c .*.cmd \
		Module.symvers modules.order
	find module \( -name '*.o' -o -name '.*.cmd' -o -name '.*.d' \) -delete

-include tests/tests.mk
-include $(wildcard $(addprefix $(B)/obj/,*/*/*.d */*/*/*.d */*/*/*/*.d */*/*/*/*/*.d))
