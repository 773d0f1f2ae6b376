# SPDX-License-Identifier: GPL-2.0
# The Valgrind tool: static, with no C library, at the address that Valgrind keeps for it.

valgrind = $(shell $(PKG_CONFIG) $(1) valgrind)
# Valgrind's name for the CPU.
VG_CPU := $(subst x86,amd64,$(CPU))
TRACER_FLAGS = -std=gnu11 -Iuser/lib -Imodule -isystem $(call valgrind,--variable=includedir) \
	-DVGA_$(VG_CPU)=1 -DVGO_linux=1 -DVGP_$(VG_CPU)_linux=1 -DVGPV_$(VG_CPU)_linux_vanilla=1
# GCC's out-of-line atomics need the C library.
TRACER_CFLAGS_arm64 := -mno-outline-atomics
# The functions of Valgrind that the tool replaces with WRAP().
WRAPPED = $(shell awk -F', ' '/^WRAP/ { print $$3 }' user/tracer/*.c)
PRELOAD = vgpreload_core-$(VG_CPU)-linux.so
PRELOAD_DIRS = $(call valgrind,--variable=prefix)/libexec/valgrind $(call valgrind,--variable=libdir)/valgrind

$(TRACER): $(B)/obj/%.o: %.c
	$(call say,CC)
	$(Q)$(CC) $(TRACER_FLAGS) $(WARNINGS) -O2 -g -fno-builtin -fno-stack-protector -fno-pie \
		-fno-strict-aliasing $(TRACER_CFLAGS_$(CPU)) -MMD -MP -c -o $@ $<

$(TRACER_TOOL): $(TRACER)
	$(call say,LD)
	$(Q)$(CC) -static -no-pie -nodefaultlibs -nostartfiles -u _start -o $@ $^ \
		$(WRAPPED:%=-Wl,--wrap=%) \
		-Wl,--build-id,-Ttext-segment=$(call valgrind,--variable=valt_load_address) \
		$(call valgrind,--libs) $(wildcard $(call valgrind,--variable=libdir)/valgrind/libgcc-sup-$(VG_CPU)-linux.a)
	$(Q)ln -sf $(firstword $(wildcard $(addsuffix /$(PRELOAD),$(PRELOAD_DIRS)))) $(@D)
