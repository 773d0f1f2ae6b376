#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Get what make test-matrix needs, under KERNELS:
#   chroots/SUITE  a chroot of each suite
#   SUITE          the newest kernel that it offers
#   newest         a link to the newer of Debian 13's and unstable's
# What an archive cannot serve today is no failure: chroots/SUITE.no-chroot or .no-kernel says why.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/vm/archive.sh
. "$here/../vm/archive.sh"

mkdir -p "${1:?usage: prepare.sh KERNELS}/chroots"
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

# Runs a command. If the archive fails it, the command's output stays in the file named first.
attempt() {
	local note=$1 status=0
	shift
	"$@" >"$note" 2>&1 || status=$?
	[ $status = 0 ] || cat "$note" >&2
	[ $status = $UNAVAILABLE ] || rm "$note"
	return $status
}

prepare() {
	local suite=$1
	shift
	[ -d "chroots/$suite" ] || echo "Making a chroot of $suite in $kernels/chroots"
	attempt "chroots/$suite.no-chroot" "$here/make-chroot.sh" "$suite" "chroots/$suite" "$@" || return
	attempt "chroots/$suite.no-kernel" fetch_kernel "$suite"
}

# Ask for a password now, and not from three jobs at once.
as_root true
rm -f chroots/*.no-*
pids=()
prepare trixie chroot build & pids+=($!)
prepare sid chroot build & pids+=($!)
prepare bookworm chroot & pids+=($!)
status=0
for pid in "${pids[@]}"; do
	wait "$pid" || [ $? = $UNAVAILABLE ] || status=1
done

newest=$(for suite in trixie sid; do
	[ ! -e $suite/chroot ] || echo "$(cat $suite/release) $suite"
done | sort -V | tail -n 1)
[ -z "$newest" ] || ln -sfT "${newest#* }" newest
exit $status
