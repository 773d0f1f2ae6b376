# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# make vm-demo. An emulated CPU is too slow for bursts.

test_demo() {
	start gups --size 128M --huge 25 --seconds 3600 >gups.out
	await test -s gups.out
	if [ -n "$terminal" ]; then
		stty rows "${terminal%,*}" cols "${terminal#*,}"
		setsid -c ktlbtop -p "$pid" --sampler task-clock <>/dev/ttyS0 >&0
	else
		ktlbtop -p "$pid" --sampler task-clock -b -n 3
	fi
}
