# SPDX-License-Identifier: GPL-2.0
# ktlb-copy, which takes bursts: the pauser, and the engine that it runs in a sandbox.

COPY := $(call objects,user/copy/*.c user/copy/*/*.c) $(B)/obj/user/copy/engine/runtime.o
COPY_LIBS = -lZydis -lseccomp -pthread

tools: $(B)/ktlb-copy
install: install-copy
.PHONY: install-copy

$(B)/obj/%.o: %.S
	$(call say,AS)
	$(Q)$(CC) $(INCLUDES) $(CPPFLAGS) -g -MMD -MP -c -o $@ $<

# The engine leaves its stack frames without returning, which a shadow stack would not allow.
$(COPY): OWN_FLAGS = -fcf-protection=none

$(B)/ktlb-copy: $(COPY) $(B)/libktlb.a
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -Wl,-z,now,--as-needed -o $@ $^ $(COPY_LIBS) $(LIBS)

install-copy: $(B)/ktlb-copy
	install -Dt $(DESTDIR)$(TRACER_DIR) $<

# The programs that test the engine are made of its own objects.
COPY_TESTS := $(addprefix $(B)/copy/,lockstep guards killer sleepers targets)
helpers: $(COPY_TESTS)
$(COPY_TESTS): $(B)/copy/%: $(B)/obj/tests/copy/%.o
$(B)/copy/lockstep: $(call objects,tests/copy/lockstep_*.c)
$(filter-out %/targets,$(COPY_TESTS)): $(filter-out %/main.o,$(COPY)) $(B)/libktlb.a
$(COPY_TESTS):
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -Wl,-z,now,--as-needed -o $@ $(filter %.o,$^) \
		$(filter %.a,$^) $(COPY_LIBS) $(LIBS)

# The study's exact runs take an engine that can hold 1.5 GiB.
$(B)/copy/exact: tests/copy/exact.c $(filter-out %/main.c,$(wildcard user/copy/*.c user/copy/*/*.[cS])) \
		$(B)/libktlb.a
	$(call say,CC)
	$(Q)$(CC) $(INCLUDES) $(WARNINGS) $(CFLAGS) -DNR_FRAMES=393216 -Wl,-z,now -o $@ $^ \
		$(COPY_LIBS) $(LIBS)
