#!/bin/busybox sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# The first process of the guest that bochs.py boots.
/bin/busybox --install -s /bin
export PATH=/bin
mount -t devtmpfs dev /dev
mount -t proc proc /proc

# The C library copies and compares strings with AVX-512 here.
# shellcheck disable=SC2016
grep -q avx512vl /proc/cpuinfo &&
	lockstep program 3000 5 perl -e '$h{"k" x rand 300} .= index "a" x rand 300, "b" while 1' &&
	lockstep random 1 "${cases:?}" &&
	echo "all passed"
sleep 1
poweroff -f
