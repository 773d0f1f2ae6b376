#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Make a chroot of a Debian suite in DIR, from this machine's mirror, with the packages that
# need-packages.sh lists for the JOBs. With the job "cross", it takes arm64 packages too.
# A chroot that is already there is kept, and gets the packages that it lacks.
# Exits 77, with apt's reason as the last line, if the archive cannot serve a package today.
set -euo pipefail
vm=$(dirname "$(realpath "$0")")/../vm
# shellcheck source=tests/vm/archive.sh
. "$vm/archive.sh"

suite=${1:?usage: make-chroot.sh SUITE DIR JOB...}
dir=$(realpath -m "${2:?usage: make-chroot.sh SUITE DIR JOB...}")
jobs=("${@:3}")

find_mirror() {
	# shellcheck disable=SC2016
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
	[ -n "$mirror" ]
}

bootstrap() {
	local sources=("deb $mirror $suite main") options
	[ "$suite" != trixie ] || sources+=("deb $mirror $suite-backports main")
	# The chroot reaches the mirror as this machine does.
	mapfile -t options < <(apt-config dump | sed -En 's/^Acquire::(Check-|https?::)/--aptopt=&/p')
	[[ " ${jobs[*]} " != *" cross "* ]] || options+=("--architectures=amd64,arm64")
	as_root rm -rf "$dir.new"
	as_root unshare --mount --propagation private mmdebstrap --mode=root --variant=apt \
		--skip=cleanup/apt/lists "${options[@]}" \
		--aptopt='Acquire::Languages "none"' --aptopt='Acquire::Retries "2"' \
		--aptopt='APT::Install-Recommends "false"' \
		--dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/doc/*' \
		--dpkgopt='path-exclude=/usr/share/locale/*' --customize-hook='copy-in /etc/hosts /etc' \
		"$suite" "$dir.new" "${sources[@]}" && as_root mv -T "$dir.new" "$dir"
}

if ! with_fresh_lists find_mirror; then
	echo "make-chroot.sh: none of this machine's apt sources is Debian's main archive" >&2
	exit 1
fi
mkdir -p "$(dirname "$dir")"
[ -d "$dir" ] || from_archive bootstrap
from_archive "$vm/in-chroot.sh" "$dir" tests/need-packages.sh "${jobs[@]}"
