#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Build a small kernel with debug.config from Debian's linux-source into DIR,
# laid out as fetch-kernel.sh lays out a stock one.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
dir=$(realpath -m "${1:?usage: debug-kernel.sh DIR}")
package=linux-source-6.12

mkdir -p "$dir/modules"
cd "$dir"
if [ ! -e headers ]; then
	apt-get -qq -o APT::Sandbox::User="$(id -un)" download $package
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
cp arch/x86/boot/bzImage ../vmlinuz
