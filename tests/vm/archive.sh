# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the scripts that download from Debian's archive share.

# The exit status for "the archive cannot serve this today", as against a fault of ours.
# shellcheck disable=SC2034
UNAVAILABLE=77

as_root() {
	if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Downloads packages into the current directory, and installs nothing.
download() {
	apt-get -qq -o APT::Sandbox::User="$(id -un)" -o Acquire::Retries=2 download "$@"
}

# Runs a command. If it fails, refreshes the package lists and runs it once more.
with_fresh_lists() {
	"$@" && return
	echo "The package lists may be stale: running apt-get update" >&2
	as_root apt-get -qq update || true
	"$@"
}

# The releases of a series ("6.12", or "newest" for any) and a flavour ("amd64") that the package
# lists have headers for, newest first, as uname -r gives them. The metapackages are no guide: they
# can point at packages that the archive has dropped.
kernel_releases() {
	local series=${1//./\\.}
	[ "$1" != newest ] || series='[0-9]+\.[0-9]+'
	apt-cache search --names-only '^linux-headers-[0-9]' |
		sed -En "s/^linux-headers-($series(\.[0-9]+(-[0-9]+)?)?(\+[a-z0-9.+]+)?-$2) .*/\1/p" |
		sed -E "/^[0-9]+\.[0-9]+-$2\$/d" | sort -urV
}

# Runs a command that uses apt, and shows its output only if it fails. If the archive was the cause,
# the last line says what it could not serve, and the status is UNAVAILABLE.
from_archive() {
	local output reason
	output=$("$@" 2>&1) && return
	echo "$output" | tail -n 40 >&2
	reason=$(grep -m 1 -E "Failed to fetch|Unable to locate package|has no installation candidate|\
Depends: .* (not installable|not going to be installed|is to be installed)|\
does not have a Release file|is not signed" <<<"$output") || return 1
	echo "the archive cannot serve a package: $(sed -E 's/^ *([EW]:|Error:)? *//' <<<"$reason")" >&2
	return $UNAVAILABLE
}
