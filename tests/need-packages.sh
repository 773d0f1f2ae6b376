#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Install the Debian packages that the named jobs need and this machine lacks.
set -euo pipefail

libraries=(libc6-dev libbpf-dev libelf-dev libncurses-dev libarchive-dev libzstd-dev zlib1g-dev
	libjansson-dev libdw-dev libiberty-dev valgrind)
this_cpu="libzydis-dev libseccomp-dev"
[ "$(uname -m)" != aarch64 ] || this_cpu=libcapstone-dev

declare -A needs=(
	[build]="gcc pkg-config clang bpftool ${libraries[*]} $this_cpu"
	[cross]="build-essential make crossbuild-essential-arm64 pkgconf:arm64 clang bpftool ${libraries[*]/%/:arm64}
		libcapstone-dev:arm64 libcmocka-dev:arm64 busybox-static:arm64 debhelper dh-dkms fakeroot
		pahole kmod xz-utils"
	[vm]="qemu-system-x86 busybox-static cpio xz-utils python3 redis-server util-linux pahole kmod
		e2fsprogs"
	[test]="libcmocka-dev python3-pytest python3-pytest-xdist tmux bzip2 zstd lz4 git mandoc time
		postgresql default-jdk-headless nodejs g++ binutils libc6-dbg
		prometheus prometheus-node-exporter parallel sqlite3 systemd"
	[lint]="clang-format clang-tidy sparse shellcheck flake8 mypy libcmocka-dev pahole xz-utils kmod
		libc6-dev-arm64-cross libcapstone-dev"
	[deb]="build-essential debhelper dh-dkms dpkg-dev fakeroot"
	[deb-test]="lintian dkms kmod"
	[matrix]="mmdebstrap debian-archive-keyring python3-pytest python3-pytest-xdist
		qemu-system-arm qemu-user"
	[chroot]="make gcc pahole kmod xz-utils dkms"
	[bochs]="bochs bochs-term bochsbios vgabios isolinux syslinux-common xorriso"
	[bench]="time"
	[study]="python3 xz-utils sqlite3 redis-server g++"
	[fuzz]="libclang-rt-dev xz-utils"
	[kernel]="flex bison bc libssl-dev kmod"
	[arm64-kernel]="gcc-aarch64-linux-gnu"
)

# Any build of these programs will do, whoever packaged it.
declare -A programs=([nodejs]=node [default-jdk-headless]=javac)

if ! command -v dpkg-query >/dev/null; then
	echo "This is not Debian: install by hand what $0 lists for: $*" >&2
	exit 0
fi

missing=()
for job in "$@"; do
	for package in ${needs[$job]}; do
		! command -v "${programs[$package]:-}" >/dev/null || continue
		status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) || true
		[[ $status == installed* ]] || missing+=("$package")
	done
done
[ ${#missing[@]} -gt 0 ] || exit 0

echo "Installing the packages that are missing: ${missing[*]}"
as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)

# A server's package would start it on every address. The tests start their own, on loopback.
for package in "${missing[@]}"; do
	[[ $package == prometheus* && -d /run/systemd/system ]] || continue
	"${as_root[@]}" systemctl mask "$package.service"
done
if ! { "${apt[@]}" update && "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null; }; then
	echo "Could not install them. As root, run: apt-get install ${missing[*]}" >&2
	exit 1
fi
