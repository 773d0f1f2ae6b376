#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Unpack the newest kernel of a series that Debian's archive serves into DIR, without installing it.
# DIR appears whole or not at all. It holds vmlinuz, release (uname -r), headers (a KDIR), and in
# root/lib/modules the modules that a guest may load. Exits 77 if the archive has no such kernel.
set -euo pipefail
# shellcheck source=tests/vm/archive.sh
. "$(dirname "$0")/archive.sh"

usage="usage: fetch-kernel.sh 6.1|6.12|newest DIR [amd64|arm64|arm64-16k]"
series=${1:?$usage}
dir=$(realpath -m "${2:?$usage}")
flavour=${3:-amd64}
PATH=$PATH:/usr/sbin:/sbin

is_listed() {
	apt-cache show "$1" 2>/dev/null | grep '^Filename:' >/dev/null
}

# A package and the kernel packages that it depends on, however Debian has split them.
with_parts() {
	local part package=$1
	# The other parts, such as kbuild's programs, must be those of this machine.
	[[ $1 != *-arm64* ]] || package+=:arm64
	echo "$package"
	for part in $(apt-cache depends "$package" 2>/dev/null |
		sed -En 's/^ *(Pre)?Depends: <?(linux-(headers|kbuild|binary|modules|base)[a-z-]*-[0-9][^>:]*)(:arm64)?>?$/\2/p'); do
		with_parts "$part"
	done
}

# Downloads one release's packages, or adds to "missing" why it cannot.
download_release() {
	local image=$1 release=$2 packages package absent=
	mapfile -t packages < <({ with_parts "$image" && with_parts "linux-headers-$release"; } | sort -u)
	for package in "${packages[@]}"; do
		is_listed "$package" || absent+=" $package"
	done
	if [ -n "$absent" ]; then
		missing+="  $release: the package lists lack$absent"$'\n'
		return 1
	fi
	download "${packages[@]}" 2>errors && return
	missing+="  $release: $(grep -m 1 . errors)"$'\n'
	rm -f ./*.deb
	return 1
}

download_newest() {
	missing=
	for release in $(kernel_releases "$series" "$flavour"); do
		download_release "linux-image-$release" "$release" && return
		download_release "linux-image-$release-unsigned" "$release" && return
	done
	return 1
}

unpack() {
	local deb headers=usr/src/linux-headers-$release
	# With /usr merged, some packages use lib and others usr/lib.
	mkdir -p root/usr/lib
	ln -s usr/lib root/lib
	for deb in *.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -x -C root --keep-directory-symlink \
			--exclude='*/kernel/drivers/[!b]*' --exclude='*/kernel/net' --exclude='*/kernel/sound'
		rm "$deb"
	done
	depmod -b root "$release" 2>/dev/null
	sed -i "s|\([ =]\)/usr/src/|\1$dir/root/usr/src/|g" "root/$headers/Makefile"
	ln -s "root/$headers" headers
	echo "$release" >release
	cp "$(find root -type f -name 'vmlinuz*' -print -quit)" vmlinuz
}

mkdir -p "$(dirname "$dir")"
work=$(mktemp -d "$dir.XXXXXX")
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"
echo "Downloading Debian's $series kernel for $flavour into $dir (nothing is installed)"
if ! with_fresh_lists download_newest; then
	echo "fetch-kernel.sh: the archive serves no $series kernel with both an image and headers."
	echo -n "${missing:-  The package lists have no linux-headers-${series/newest/*}.*-$flavour.$'\n'}"
	echo "Check the sources in /etc/apt. Debian 12 has 6.1, and 6.12 in bookworm-security; Debian 13 has 6.12."
	exit $UNAVAILABLE
fi >&2
rm errors
unpack
rm -rf "$dir"
mv -T "$work" "$dir"
