# SPDX-License-Identifier: GPL-2.0
# The Valgrind tool: static, with no C library, at the address that Valgrind keeps for it.

valgrind = $(shell pkg-config $(1) valgrind)
TRACER_FLAGS = -std=gnu11 -Iuser/lib -Imodule -isystem $(call valgrind,--variable=includedir) \
	-DVGA_amd64=1 -DVGO_linux=1 -DVGP_amd64_linux=1 -DVGPV_amd64_linux_vanilla=1
# The functions of Valgrind that the tool replaces with WRAP().
WRAPPED = $(shell awk -F', ' '/^WRAP/ { print $$3 }' user/tracer/*.c)
PRELOAD = vgpreload_core-amd64-linux.so
PRELOAD_DIRS = $(call valgrind,--variable=prefix)/libexec/valgrind $(call valgrind,--variable=libdir)/valgrind

$(TRACER): $(B)/obj/%.o: %.c
	$(call say,CC)
	$(Q)$(CC) $(TRACER_FLAGS) $(WARNINGS) -O2 -g -fno-builtin -fno-stack-protector -fno-pie \
		-fno-strict-aliasing -MMD -MP -c -o $@ $<

$(B)/tracer/ktlb-amd64-linux: $(TRACER)
	$(call say,LD)
	$(Q)$(CC) -static -no-pie -nodefaultlibs -nostartfiles -u _start -o $@ $^ \
		$(WRAPPED:%=-Wl,--wrap=%) \
		-Wl,--build-id,-Ttext-segment=$(call valgrind,--variable=valt_load_address) \
		$(call valgrind,--libs) $(wildcard $(call valgrind,--variable=libdir)/valgrind/libgcc-sup-amd64-linux.a)
	$(Q)ln -sf $(firstword $(wildcard $(addsuffix /$(PRELOAD),$(PRELOAD_DIRS)))) $(@D)
