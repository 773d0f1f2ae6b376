#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Build ktlb.ko against KDIR in a copy of the sources under OUT, so that builds
# for several kernels can stand side by side. Any warning is an error.
set -euo pipefail

top=$(realpath "$(dirname "$0")/../..")
kdir=$(realpath "${1:?usage: build-module.sh KDIR OUT [MAKE-ARGUMENT...]}")
out=$(realpath -m "${2:?usage: build-module.sh KDIR OUT [MAKE-ARGUMENT...]}")
shift 2

mkdir -p "$out"
(cd "$top" && find Kbuild module \( -name Kbuild -o -name '*.[ch]' \) -exec cp -pu --parents {} "$out" \;)
unset MAKEFLAGS
make -s -j"$(nproc)" -C "$kdir" M="$out" W=1 KCFLAGS=-Werror "$@" modules 2>&1 |
	sed '/^Skipping BTF generation/d' | tee "$out/log"
if grep -qiE 'warning|error' "$out/log"; then
	rm -f "$out/ktlb.ko"
	exit 1
fi
touch "$out/ktlb.ko"
