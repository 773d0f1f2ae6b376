# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2034
# What the guest tests share. Each runs under sh -e, in a directory of its own.

K=/sys/kernel/ktlb
THP=/sys/kernel/mm/transparent_hugepage
started=

size_name() {
	echo "$1" | awk '{ print $1 % 1024 ? $1 "K" : $1 % 1048576 ? $1 / 1024 "M" : $1 / 1048576 "G" }'
}

# The sizes of a base page, of arm64's contiguous block of them, and of a huge page.
PAGE_KB=$(awk '/^KernelPageSize/ { print $2; exit }' /proc/self/smaps)
BLOCK_KB=$((PAGE_KB == 4 ? 64 : 2048))
HUGE_PAGES=$((PAGE_KB * 128))
HUGE_KB=$((HUGE_PAGES * PAGE_KB))
BASE=${PAGE_KB}K
HUGE=$((HUGE_KB / 1024))M

clean_up() {
	local status=$? child
	for child in $started; do
		kill -9 "$child" 2>/dev/null || true
	done
	wait 2>/dev/null
	exit $status
}
trap clean_up EXIT

fail() {
	echo "FAIL: $*"
	exit 1
}

skip() {
	echo "SKIP: $*"
	exit 77
}

# Starts a command in the background, and sets pid.
start() {
	"$@" &
	pid=$!
	started="$started $pid"
}

# Waits up to two minutes for a command to succeed.
await() {
	local tries=600
	until "$@"; do
		tries=$((tries - 1))
		[ $tries -gt 0 ] || fail "timed out waiting for: $*"
		usleep 100000
	done
}

in_state() {
	grep -q "^State:.$2" "/proc/$1/status" 2>/dev/null
}

is_stopped() {
	if [ ! -e "/proc/$1" ] || in_state "$1" Z; then
		fail "process $1 has died"
	fi
	in_state "$1" T
}

# Starts shapes with these arguments, and sets pid.
shape() {
	start shapes "$@" >shapes.out
	await is_stopped "$pid"
}

address_of() {
	awk -v name="$1" '$1 == name { print $2; exit }' shapes.out
}

equal() {
	[ "$1" = "$2" ] || fail "${3:-values differ}: '$1' is not '$2'"
}

same_files() {
	[ -s "$1" ] || fail "$1 is empty"
	diff "$1" "$2" >differences || fail "$1 and $2 differ: $(head -20 differences)"
}

has() {
	grep -Eq -- "$1" "$2" || fail "$2 lacks $1: $(head -c 1500 "$2")"
}

# The command must fail with one line that matches, and print no result.
refuses() {
	local pattern=$1
	shift
	if "$@" >refused.out 2>refused.err; then
		fail "this should have failed: $*"
	fi
	has "$pattern" refused.err
	equal "$(wc -l <refused.err) $(wc -c <refused.out)" "1 0" "$*"
}

put() {
	echo "$2" >"$1"
}

# The last whole line of a file that may still be growing.
last_line() {
	head -n "$(wc -l <"$1")" "$1" | tail -n 1
}

# The whole number under a key, in the last line of a JSON Lines file.
json_count() {
	last_line "$2" | grep -o "\"$1\": [0-9][0-9]*" | head -n 1 | cut -d ' ' -f 2
}

centiseconds() {
	tr -d . </proc/uptime | sed 's/^0*//; s/ .*//'
}

# The shadow in sysfs equals what the oracle works out; theta and psi may follow the PID.
shadow_is_right() {
	local file
	for file in histogram aligned k; do
		oracle $file "$@" >"oracle.$file"
		cat "$K/$1/$file" >"shadow.$file"
		cmp -s "oracle.$file" "shadow.$file" || return 1
	done
}

check_shadow() {
	shadow_is_right "$@" || fail "the shadow is wrong: $(for file in histogram aligned k; do
		diff "oracle.$file" "shadow.$file" 2>&1 | head -12
	done)"
}

histogram_by() {
	ktlb scan -p "$pid" --source "$1" --format csv | awk -F, 'NR > 1 { print $1, $2 }' >"$1.histogram"
	same_files oracle.histogram "$1.histogram"
}

histograms_agree() {
	put "$K/track" "$pid"
	check_shadow "$pid"
	histogram_by module
	histogram_by pagemap
	ktlb dump -p "$pid" --source module >module.csv
	ktlb dump -p "$pid" --source pagemap >pagemap.csv 2>pagemap.err
}

# A dump, with arm64's contiguous PTEs as the base pages that pagemap takes them for.
as_pagemap_sees() {
	awk -F, -v block="$(size_name $BLOCK_KB)" -v base="$BASE" -v bytes=$((PAGE_KB * 1024)) '
		function flush() { if (n) printf "%.0f %.0f %d %s\n", start, frame, n, kind }
		NR == 1 { next }
		$5 == block { $5 = base }
		$1 + 0 == start + n * bytes && $2 + 0 == frame + n && $4 $5 == kind { n += $3; next }
		{ flush(); start = $1 + 0; frame = $2 + 0; n = $3; kind = $4 $5 }
		END { flush() }' "$1"
}

same_pages() {
	if [ "$(uname -m)" = aarch64 ]; then
		as_pagemap_sees module.csv >module.pages
		as_pagemap_sees pagemap.csv >pagemap.pages
		same_files module.pages pagemap.pages
	else
		same_files module.csv pagemap.csv
	fi
}

sources_agree() {
	histograms_agree
	same_pages
}

hasten_khugepaged() {
	put $THP/khugepaged/scan_sleep_millisecs "$1"
	put $THP/khugepaged/alloc_sleep_millisecs "$1"
}
