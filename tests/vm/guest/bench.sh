# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# The part of make bench that needs the module.

test_scan() {
	bench_module
}

test_scattered() {
	bench_module scattered
}

test_faults() {
	bench_faults
}
