#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Build ktlb.ko against KDIR in a copy of the sources under OUT, so that builds
# for several kernels can stand side by side. Any warning is an error.
# A module needs its kernel's own compiler: if KDIR has a link named "chroot" beside it, the build
# runs there.
set -euo pipefail

top=$(realpath "$(dirname "$0")/../..")
kdir=$(realpath "${1:?usage: build-module.sh KDIR OUT [MAKE-ARGUMENT...]}")
out=$(realpath -m "${2:?usage: build-module.sh KDIR OUT [MAKE-ARGUMENT...]}")
chroot=$(dirname "$1")/chroot
shift 2

mkdir -p "$out"
(cd "$top" && find Kbuild module \( -name Kbuild -o -name '*.[ch]' \) -exec cp -pu --parents {} "$out" \;)
# kbuild would keep a module whose BTF refers to a kernel that has since been rebuilt.
rm -f "$out/ktlb.ko"
unset MAKEFLAGS
make=(make)
if [ -e "$chroot" ]; then
	make=("$top/tests/vm/in-chroot.sh" "$chroot" setpriv --reuid "$(id -u)" --regid "$(id -g)"
		--clear-groups make CONFIG_DEBUG_INFO_BTF_MODULES=)
fi
! grep -qx CONFIG_ARM64=y "$kdir/.config" || make+=(ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-)
"${make[@]}" -s -j"$(nproc)" -C "$kdir" M="$out" W=1 KCFLAGS=-Werror "$@" modules 2>&1 |
	sed '/^Skipping BTF generation/d' | tee "$out/log"
if grep -qiE 'warning|error' "$out/log"; then
	rm -f "$out/ktlb.ko"
	exit 1
fi
touch "$out/ktlb.ko"
