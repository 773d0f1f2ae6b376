# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# Shows that the harness notices a dead guest.

test_crash() {
	put /proc/sysrq-trigger c
}
