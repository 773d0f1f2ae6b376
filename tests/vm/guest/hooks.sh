# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# guest-arm64: churn_needs_no_rescan hooks_serve_pagemap tracepoints_stand_in
# guest-slow: churn_fails_without_hooks lost_events_cause_a_rescan hooks_serve_pagemap
# guest-slow: tracepoints_stand_in without_bpf
# The shadow under churn, with no periodic rescan.

KSM=/sys/kernel/mm/ksm

# watched [FLAG]...: watches the process that was started last, and sets target and watcher.
watched() {
	put "$K/refresh_ms" 0
	target=$pid
	await is_stopped "$target"
	start ktlb watch -p "$target" -d 0.2 --format json "$@" >watch.json
	watcher=$pid
	await test -s watch.json
}

# churn_watched ROUNDS OPERATIONS [FLAG]...
churn_watched() {
	start churn 7 "$1" "$2"
	shift 2
	watched "$@"
}

# The kernel's daemons move pages while the churn runs, and rest while it is checked.
churn_round() {
	put $KSM/sleep_millisecs 50
	put $KSM/run 1
	hasten_khugepaged 200
	kill -CONT "$target"
	put /proc/sys/vm/compact_memory 1
	await is_stopped "$target"
	put /proc/sys/vm/compact_memory 1
	put $KSM/run 0
	hasten_khugepaged 1000000
	sleep 1
}

# Each line of the watch follows an update, so waiting for lines does not depend on the CPU's speed.
await_lines() {
	await sh -c "[ \$(wc -l <watch.json) -ge $(($(wc -l <watch.json) + $1)) ]"
}

shadow_catches_up() {
	for _ in 1 2 3 4 5; do
		await_lines 2
		! shadow_is_right "$target" || return 0
	done
	check_shadow "$target"
}

# A preemptible kernel may skip a hook at any time, and then a rescan is the right answer.
no_rescan_since() {
	[ "$1" != "$2" ] || return 0
	await_lines 2
	[ "$(json_count skipped_hooks watch.json)" -gt 0 ] || fail "full_scans has grown from $1 to $2"
}

vmstat() {
	awk -v name="$1" '$1 == name { print $2 }' /proc/vmstat
}

test_churn_needs_no_rescan() {
	local scans cause swapped shared=0 huge='collapse split'
	swapped=$(vmstat pswpout)
	churn_watched 5 $((8000 / PAGE_KB))
	has '"hooks": "fexit"' watch.json
	scans=$(cat "$K/$target/full_scans")
	for _ in 1 2 3 4 5; do
		churn_round
		shadow_catches_up
		no_rescan_since "$scans" "$(cat "$K/$target/full_scans")"
		shared=$((shared + $(cat $KSM/pages_shared)))
	done
	# A guest seldom has a free huge page of 512M.
	[ "$BASE" != 64K ] || huge=
	for cause in mmap munmap mremap brk mprotect madvise fault migrate $huge reclaim \
		updates entries_rewritten shootdowns; do
		[ "$(json_count "$cause" watch.json)" -gt 0 ] || fail "no $cause was counted: $(tail -n 1 watch.json)"
	done
	[ $shared -gt 0 ] || fail "KSM merged nothing"
	# The small kernels that are built here count no events.
	[ -z "$swapped" ] || [ "$(vmstat pswpout)" -gt "$swapped" ] || fail "nothing was swapped out"
}

# Compaction can move the new pages, and the recheck then finds them: one round may come out right.
test_churn_fails_without_hooks() {
	churn_watched 5 2000 --no-hooks --refresh 0
	for _ in 1 2 3 4 5; do
		churn_round
		shadow_is_right "$target" || return 0
	done
	fail "the churn test cannot fail"
}

test_lost_events_cause_a_rescan() {
	local scans
	churn_watched 1 2000 --ring-size 4K
	scans=$(cat "$K/$target/full_scans")
	kill -STOP "$watcher"
	churn_round
	kill -CONT "$watcher"
	shadow_catches_up
	[ "$(json_count lost_events watch.json)" -gt 0 ] || fail "no event was lost"
	[ "$(cat "$K/$target/full_scans")" -gt "$scans" ] || fail "there was no rescan"
}

# The first line after this was verified from start to end while the target stood still.
verified_clean() {
	await_lines 2
	equal "$(json_count stale_pages watch.json)" 0
}

ksm_has_scanned() {
	[ "$(cat $KSM/full_scans)" -ge "$1" ]
}

test_hooks_see_ksm_merge_inaccessible_pages() {
	local full_scans
	start shapes twins >/dev/null
	watched --source pagemap --verify
	full_scans=$(cat $KSM/full_scans)
	put $KSM/run 1
	await ksm_has_scanned $((full_scans + 3))
	put $KSM/run 0
	[ "$(cat $KSM/pages_sharing)" -ge 63 ] || skip "this kernel's KSM passes over PROT_NONE pages"
	verified_clean
}

test_hooks_serve_pagemap() {
	churn_watched 2 $((1200 / PAGE_KB)) --source pagemap --verify
	for _ in 1 2; do
		churn_round
		verified_clean
		no_rescan_since 1 "$(json_count full_scans watch.json)"
		equal "$(json_count chunks watch.json)" "$(oracle histogram "$target" | awk '{ n += $2 } END { print n }')"
	done
}

test_tracepoints_stand_in() {
	export KTLB_HOOKS=tracepoint
	churn_watched 1 $((4000 / PAGE_KB))
	has '"hooks": "tracepoint"' watch.json
	churn_round
	shadow_catches_up
}

test_without_bpf() {
	start churn 3 1 300
	target=$pid
	await is_stopped "$target"
	start denied bpf ktlb watch -p "$target" -d 0.2 --format json >watch.json 2>watch.err
	await test -s watch.json
	has 'periodic rescans' watch.err
	churn_round
	await shadow_is_right "$target"
}
