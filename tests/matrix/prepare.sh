#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Get what make test-matrix needs, under KERNELS:
#   chroots/SUITE  a chroot of each suite
#   SUITE          the newest kernel that it offers
#   newest         a link to the newer of Debian 13's and unstable's
#   chroots/arm64  a chroot of Debian 13 that cross-compiles for arm64
#   arm64-4k, -16k its two kernels
# With "arm64" as a second argument, only those last.
# What an archive cannot serve today is no failure: chroots/SUITE.no-chroot or .no-kernel says why.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/vm/archive.sh
. "$here/../vm/archive.sh"

mkdir -p "${1:?usage: prepare.sh KERNELS [arm64]}/chroots"
cd "$1"
kernels=$(pwd -P)

# shellcheck disable=SC2317 # attempt calls it.
fetch_kernel() {
	local suite=$1 compiler in_chroot=("$here/../vm/in-chroot.sh" "chroots/$1")
	[ ! -e "$suite/chroot" ] || return 0
	"${in_chroot[@]}" tests/vm/fetch-kernel.sh newest "$kernels/$suite" || return
	compiler=$(sed -n 's/^CONFIG_CC_VERSION_TEXT=".*\(gcc-[0-9][0-9]*\) (.*/\1/p' "$suite/headers/.config")
	from_archive "${in_chroot[@]}" apt-get -qq install -y "$compiler" || return
	as_root ln -s "../chroots/$suite" "$suite/chroot"
}

# shellcheck disable=SC2317
fetch_arm64_kernels() {
	local size
	for size in 4k 16k; do
		[ ! -e "arm64-$size/chroot" ] || continue
		"$here/../vm/in-chroot.sh" chroots/arm64 tests/vm/fetch-kernel.sh 6.12 \
			"$kernels/arm64-$size" "arm64$([ "$size" = 4k ] || echo "-$size")" || return
		as_root ln -s ../chroots/arm64 "arm64-$size/chroot"
	done
}

# Runs a command. If the archive fails it, the command's output stays in the file named first.
attempt() {
	local note=$1 status=0
	shift
	"$@" >"$note" 2>&1 || status=$?
	[ $status = 0 ] || cat "$note" >&2
	[ $status = $UNAVAILABLE ] || rm "$note"
	return $status
}

# prepare NAME SUITE FETCH JOB...
prepare() {
	local name=$1 suite=$2 fetch=$3
	shift 3
	rm -f "chroots/$name".no-*
	[ -d "chroots/$name" ] || echo "Making a chroot of $suite in $kernels/chroots/$name"
	attempt "chroots/$name.no-chroot" "$here/make-chroot.sh" "$suite" "chroots/$name" "$@" || return
	attempt "chroots/$name.no-kernel" "$fetch" "$name"
}

# Ask for a password now, and not from several jobs at once.
as_root true
pids=()
prepare arm64 trixie fetch_arm64_kernels cross & pids+=($!)
if [ "${2:-}" != arm64 ]; then
	prepare trixie trixie fetch_kernel chroot build & pids+=($!)
	prepare sid sid fetch_kernel chroot build & pids+=($!)
	prepare bookworm bookworm fetch_kernel chroot & pids+=($!)
fi
status=0
for pid in "${pids[@]}"; do
	wait "$pid" || [ $? = $UNAVAILABLE ] || status=1
done

newest=$(for suite in trixie sid; do
	[ ! -e $suite/chroot ] || echo "$(cat $suite/release) $suite"
done | sort -V | tail -n 1)
[ -z "$newest" ] || ln -sfT "${newest#* }" newest
exit $status
