#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Start GUPS and watch it in ktlbtop. Arguments: the two programs, then flags for GUPS.
set -eu

ktlbtop=$1 gups=$2
shift 2

# Frame numbers need CAP_SYS_ADMIN, which is bit 21.
privileged() {
	[ $((0x$(awk '/^CapEff/ { print $2 }' /proc/self/status) >> 21 & 1)) = 1 ]
}

frames=
[ -t 0 ] && [ -t 1 ] || frames='-b -n 3'
sudo=
if ! privileged; then
	if [ "$(id -u)" != 0 ] && sudo ${frames:+-n} true 2>/dev/null; then
		sudo=sudo
	else
		echo "Without CAP_SYS_ADMIN the real mapping is hidden, so this demo uses a synthetic one."
		# shellcheck disable=SC2086
		exec "$ktlbtop" $frames --synth mixed -- "$gups" --seconds 3600 "$@"
	fi
fi

"$gups" --seconds 3600 "$@" >/dev/null &
pid=$!
trap 'kill $pid 2>/dev/null' EXIT
trap 'exit 0' INT TERM HUP
# shellcheck disable=SC2086
$sudo "$ktlbtop" $frames -p $pid
