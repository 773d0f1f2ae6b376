# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# What the module finds out for itself, when nobody reports a change.

# The cases count pages exactly, so the kernel must move none of its own accord.
quietly() {
	local balancing proactiveness status=0
	balancing=$(cat /proc/sys/kernel/numa_balancing)
	proactiveness=$(cat /proc/sys/vm/compaction_proactiveness)
	put /proc/sys/kernel/numa_balancing 0
	put /proc/sys/vm/compaction_proactiveness 0
	"$@" || status=$?
	put /proc/sys/kernel/numa_balancing "$balancing"
	put /proc/sys/vm/compaction_proactiveness "$proactiveness"
	return $status
}

test_removals_show_at_the_next_read() {
	quietly unreported plain-removals
}

test_removals_show_for_a_released_watcher() {
	quietly unreported hooked-removals
}

test_track_follows_an_exec_with_no_refresh() {
	put "$K/refresh_ms" 0
	start sh -c 'kill -STOP $$; exec shapes thp >shapes.out'
	await is_stopped "$pid"
	put "$K/track" "$pid"
	kill -CONT "$pid"
	await test -s shapes.out
	await is_stopped "$pid"
	[ "$(cat "$K/$pid/full_scans")" -ge 2 ] || fail "the exec went unnoticed"
	kill -9 "$pid"
	await test ! -e "$K/$pid"
}

test_audit_repairs_and_counts() {
	quietly unreported audit
}

test_audit_is_slow() {
	unreported pace
}

test_audit_can_be_turned_off() {
	quietly unreported no-refresh
	quietly unreported no-audit
}

test_each_file_hears_of_changes() {
	quietly unreported changes
}
