# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# guest-arm64: truncation_hole_and_shmdt userfaultfd faults_that_perf_leaves_out
# guest-slow: faulting_neighbour skipped_function_hook skipped_perf_program
# guest-slow: missing_hook_has_a_stand_in audit_finds_what_no_hook_reports
# Changes that are easy to miss, each made by a process of its own. The audit is off, and the
# shadows are in the library, so that nothing but the hook in question can show a change.

# watch_edits FLAGS NAME...: starts those of the program edits, and one watch of them all.
watch_edits() {
	local flags=$1 name
	shift
	targets=
	for name in "$@"; do
		start edits "$name"
		await is_stopped "$pid"
		targets="$targets $pid"
		flags="$flags -p $pid"
	done
	# shellcheck disable=SC2086
	start $wrapper ktlb watch --source pagemap --verify -d 0.2 --format json $flags \
		>watch.json 2>watch.err
	await test -s watch.json
	has '"hooks": "fexit"' watch.json
}

has_more_lines() {
	[ "$(wc -l <watch.json)" -gt "$1" ]
}

# Afterwards, the last line was verified from start to end while the targets stood still.
make_edits() {
	local target
	for target in $targets; do
		kill -CONT "$target"
		await is_stopped "$target"
	done
	await has_more_lines $(($(wc -l <watch.json) + 1))
}

count_is() {
	[ "$(json_count "$1" watch.json)" = "$2" ]
}

count_exceeds() {
	[ "$(json_count "$1" watch.json)" -gt "$2" ]
}

nothing_is_stale() {
	count_is stale_pages 0 || fail "pages are stale: $(tail -n 1 watch.json)"
}

# The hooks must locate each edit, so that the first scans stay the only ones.
hooks_locate() {
	watch_edits "--refresh 0" "$@"
	# In the 64K kernel, the compiler has inlined the function that the hook for collapse is on.
	has "\"missing_hooks\": \\[$([ "$BASE" != 64K ] || echo '("collapse")?')\\]" watch.json
	make_edits
	nothing_is_stale
	# A hook can be skipped at any time, so both counts must come from one line.
	last_line watch.json >last.json
	[ "$(json_count skipped_hooks last.json)" -gt 0 ] ||
		equal "$(json_count full_scans last.json)" $# "full scans in $(cat last.json)"
}

# Runs a command while the kernel preempts its own code.
preempting() {
	local knob=/sys/kernel/debug/sched/preempt old
	[ -e $knob ] || mount -t debugfs debugfs /sys/kernel/debug
	old=$(sed 's/.*(\(.*\)).*/\1/' $knob)
	put $knob full
	"$@"
	put $knob "$old"
}

test_truncation_hole_and_shmdt() {
	hooks_locate truncate_file punch_hole detach_segment
}

test_userfaultfd() {
	hooks_locate zeropage zeropage_by_child copy move
}

test_faults_that_perf_leaves_out() {
	hooks_locate read_by_child lock futex
}

test_faulting_neighbour() {
	watch_edits "--refresh 0" beside_faults
	preempting make_edits
	nothing_is_stale
	# Faults must not even need making up for.
	count_exceeds fault 999 || fail "faults went unreported: $(tail -n 1 watch.json)"
}

skips_are_made_up_for() {
	watch_edits "--refresh 0" "$1"
	preempting make_edits
	await count_exceeds skipped_hooks 0
	await count_is stale_pages 0
}

test_skipped_function_hook() {
	wrapper="denied perf"
	skips_are_made_up_for beside_faults
}

test_skipped_perf_program() {
	skips_are_made_up_for beside_bpf
}

test_missing_hook_has_a_stand_in() {
	export KTLB_HOOKS_WITHOUT=zap
	watch_edits "--refresh 0" truncate_file punch_hole detach_segment
	has '"missing_hooks": \["zap"\]' watch.json
	has 'lacks the hook for zap' watch.err
	make_edits
	nothing_is_stale
}

test_without_perf_events() {
	wrapper="denied perf"
	hooks_locate threads lend_memory read_by_child
	has '"fault": "fexit/handle_mm_fault"' watch.json
}

audit_or_rescan_has_come() {
	count_exceeds missed_pages 63 || count_exceeds skipped_hooks 0
}

# This test alone has the audit on, and a hook missing for which nothing stands in. The rescan after
# a skipped hook can mend the pages before the audit has counted them, and then it tries again.
test_audit_finds_what_no_hook_reports() {
	export KTLB_HOOKS_WITHOUT=gup
	for _ in 1 2 3 4 5 6 7 8; do
		watch_edits "" read_by_child
		make_edits
		await audit_or_rescan_has_come
		await count_is stale_pages 0
		! count_exceeds missed_pages 63 || return 0
		kill -9 "$pid"
		wait "$pid" || true
		rm watch.json
	done
	fail "the audit never counted the pages"
}
