#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# In a chroot whose changes are discarded: install ktlb-dkms, a real kernel's headers, and those of
# a future kernel that the module cannot build for, in both orders. dpkg must never be left broken.
# Arguments: ktlb-dkms.deb, and a directory that fetch-kernel.sh has filled.
set -euo pipefail

deb=$(realpath "$1")
headers=$(realpath "$2/headers")
present=$(cat "$2/release")
future=99.0.0-future-amd64
cd "$(mktemp -d)"

fail() {
	echo "FAIL: $*"
	exit 1
}

# Makes RELEASE.deb, which has the headers and runs the hooks that Debian's kernel packages run.
# The second argument is a first line for the headers' Makefile.
package_headers() {
	local build=$1/usr/lib/modules/$1/build
	mkdir -p "$build" "$1/DEBIAN"
	find "$headers" -mindepth 1 -maxdepth 1 ! -name Makefile -exec ln -s {} "$build" \;
	echo "$2" >"$build/Makefile"
	sed "s|^KBUILD_OUTPUT=.*|KBUILD_OUTPUT=/lib/modules/$1/build|" "$headers/Makefile" >>"$build/Makefile"
	printf '%s\n' "Package: linux-headers-$1" "Version: 1" "Architecture: amd64" \
		"Maintainer: The ktlb developers" "Description: headers for a test" >"$1/DEBIAN/control"
	printf '%s\n' '#!/bin/sh -e' "run-parts --exit-on-error --arg=$1 /etc/kernel/header_postinst.d" \
		"run-parts --exit-on-error --arg=$1 /etc/kernel/postinst.d" >"$1/DEBIAN/postinst"
	chmod 755 "$1/DEBIAN/postinst"
	dpkg-deb --build "$1" >/dev/null
}

install_package() {
	dpkg -i "$1" 2>&1 | tee output || fail "dpkg could not install $1"
	[ -z "$(dpkg --audit)" ] || fail "$1 left dpkg broken"
}

has_module() {
	find "/lib/modules/$1/" -name 'ktlb.ko*' | grep -q .
}

future_is_left_out() {
	grep -q "does not build for Linux $future" output || fail "$1: no word of the failed build"
	grep -q 'ktlb: .*removed_in_99.h' output || fail "$1: no word of the compiler's error"
	! has_module $future || fail "$1: the future kernel has a module"
}

package_headers "$present" ''
package_headers $future 'export KCFLAGS += -include linux/removed_in_99.h'

install_package $future.deb
install_package "$deb"
future_is_left_out "the kernel came first"

install_package "$present.deb"
has_module "$present" || fail "a kernel that is supported got no module"
! grep 'does not build' output || fail "a kernel that is supported was left out"

dpkg --purge linux-headers-$future
install_package $future.deb
future_is_left_out "the kernel came second"

status=0
dkms install "ktlb/$(dpkg-deb -f "$deb" Version)" -k $future || status=$?
[ $status = 10 ] || fail "a build by hand gave status $status, not DKMS's for a failed build"

dpkg --purge ktlb-dkms
! has_module "$present" || fail "purging left the module behind"
[ ! -e /var/lib/dkms/ktlb ] || fail "purging left files in DKMS's tree"
