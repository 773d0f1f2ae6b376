#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Run a command as root in a chroot, where this tree and its kernels have the same paths as outside.
# The mounts are in a namespace of the command's own, so they end with it, however it ends.
# With --discard, what the command changes in the chroot ends with it too, and the tree is read-only.
set -euo pipefail
# shellcheck source=tests/vm/archive.sh
. "$(dirname "$0")/archive.sh"

if [ "${1:-}" != --unshared ]; then
	: "${2:?usage: in-chroot.sh [--discard] ROOT COMMAND...}"
	as_root unshare --mount --propagation private "$0" --unshared "$@"
	exit
fi
shift
top=$(realpath "$(dirname "$0")/../..")
access=rw
if [ "$1" = --discard ]; then
	shift
	access=ro
	# The changes go to a tmpfs that covers the chroot's own empty /mnt.
	cd "$1"
	mount -t tmpfs changes mnt
	mkdir mnt/{upper,work,root}
	mount -t overlay -o lowerdir=.,upperdir=mnt/upper,workdir=mnt/work overlay mnt/root
	root=$(realpath mnt/root)
else
	root=$(realpath -e "$1")
fi
shift

for path in "$top" "$(realpath -m "$top/build/kernels")"; do
	mkdir -p "$path" "$root$path"
	mount --bind -o $access "$path" "$root$path"
done
for path in /dev /proc /sys; do
	mount --rbind $path "$root$path"
done
mapfile -t proxies < <(env | grep -iE '^(https?|no)_proxy=')
exec chroot "$root" env -i -C "$top" PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 \
	DEBIAN_FRONTEND=noninteractive "${proxies[@]}" "$@"
