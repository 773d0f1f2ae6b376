#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Build a small kernel from Debian's linux-source into DIR, laid out as fetch-kernel.sh lays out a
# stock one. Its options are those of guest.config and of NAME.config, where NAME is DIR's own name.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/vm/archive.sh
. "$here/archive.sh"
dir=$(realpath -m "${1:?usage: build-kernel.sh DIR}")
configs=("$here/guest.config" "$here/$(basename "$dir").config")
package=linux-source-6.12
image=arch/x86/boot/bzImage
if [[ $dir == */arm64-* ]]; then
	export ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-
	image=arch/arm64/boot/Image
fi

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
scripts/kconfig/merge_config.sh -m .config "${configs[@]}" >/dev/null
make -s olddefconfig
if grep -h '^CONFIG_' "${configs[@]}" | grep -vxFf .config; then
	echo "build-kernel.sh: the options above did not take effect" >&2
	exit 1
fi
make -s -j"$(nproc)" "$(basename $image)" modules
make -s kernelrelease >../release
PATH=$PATH:/usr/sbin:/sbin make -s INSTALL_MOD_PATH="$dir/root" modules_install
cp $image ../vmlinuz
