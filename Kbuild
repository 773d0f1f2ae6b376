# SPDX-License-Identifier: GPL-2.0
obj-m := ktlb.o
ktlb-y := $(addprefix module/, main.o audit.o device.o knobs.o listeners.o memory.o process.o \
	registry.o suspects.o sync.o sysfs_process.o target.o update.o walk.o \
	$(addprefix core/, aligned.o dirty.o extent.o histogram.o kset.o shadow.o store.o))
