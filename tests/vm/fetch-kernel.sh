#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Unpack one of Debian's kernels into DIR without installing it.
# Leaves DIR/vmlinuz, DIR/headers (a KDIR) and DIR/modules.
set -euo pipefail

series=${1:?usage: fetch-kernel.sh 6.1|6.12 DIR}
dir=$(realpath -m "${2:?usage: fetch-kernel.sh 6.1|6.12 DIR}")
flavour=$series-amd64
[ "$series" = 6.1 ] && flavour=amd64

# The metapackages roll, so ask apt what they point to today.
depends() {
	apt-cache depends "$1" | awk -v want="$2" '/Depends:/ && $2 ~ want { print $2; exit }'
}

download() {
	local image headers
	image=$(depends "linux-image-$flavour" '^linux-image-[0-9]')
	headers=$(depends "linux-headers-$flavour" '^linux-headers-[0-9]')
	[ -n "$image" ] && [ -n "$headers" ] &&
		apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$image" "$headers" \
			"$(depends "$headers" 'common$')" "$(depends "$headers" '^linux-kbuild')"
}

rm -rf "$dir"
mkdir -p "$dir/root"
cd "$dir"
echo "Downloading Debian's $series kernel into $dir (nothing is installed)"
if ! download; then
	echo "The package lists look stale: running apt-get update"
	if [ "$(id -u)" = 0 ]; then apt-get -qq update; else sudo apt-get -qq update; fi
	download
fi
dpkg-deb --fsys-tarfile linux-image-*.deb | tar -x -C root --wildcards '*/vmlinuz-*' '*/brd.ko*'
rm linux-image-*.deb
for deb in *.deb; do
	dpkg -x "$deb" root
	rm "$deb"
done

headers=$(echo "$dir"/root/usr/src/linux-headers-*-amd64)
sed -i "s|/usr/src/|$dir/root/usr/src/|g" "$headers/Makefile"
ln -s "$headers" headers

# The guests swap to a RAM disk.
mkdir modules
find root -name 'brd.ko*' -exec cp {} modules \;
[ ! -e modules/brd.ko.xz ] || unxz modules/brd.ko.xz
cp root/boot/vmlinuz-* vmlinuz
