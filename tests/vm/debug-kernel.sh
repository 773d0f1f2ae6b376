#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Build a small kernel with debug.config from Debian's linux-source into DIR,
# laid out as fetch-kernel.sh lays out a stock one.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/vm/archive.sh
. "$here/archive.sh"
dir=$(realpath -m "${1:?usage: debug-kernel.sh DIR}")
package=linux-source-6.12

mkdir -p "$dir"
cd "$dir"
if [ ! -e headers ]; then
	with_fresh_lists download $package
	dpkg-deb --fsys-tarfile $package*.deb | tar -xO ./usr/src/$package.tar.xz | tar -xJ
	rm $package*.deb
	ln -s $package headers
fi

cd headers
unset MAKEFLAGS
make -s tinyconfig >/dev/null
scripts/kconfig/merge_config.sh -m .config "$here/debug.config" >/dev/null
make -s olddefconfig
if grep '^CONFIG_' "$here/debug.config" | grep -vxFf .config; then
	echo "debug-kernel.sh: the options above did not take effect" >&2
	exit 1
fi
make -s -j"$(nproc)" bzImage modules
make -s kernelrelease >../release
PATH=$PATH:/usr/sbin:/sbin make -s INSTALL_MOD_PATH="$dir/root" modules_install
cp arch/x86/boot/bzImage ../vmlinuz
