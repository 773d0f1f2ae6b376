# SPDX-License-Identifier: GPL-2.0
obj-m := ktlb.o
ktlb-y := $(addprefix module/, main.o device.o knobs.o memory.o process.o registry.o \
	sysfs_process.o target.o walk.o \
	$(addprefix core/, aligned.o dirty.o extent.o histogram.o kset.o shadow.o store.o))
