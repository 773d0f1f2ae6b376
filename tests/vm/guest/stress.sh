# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# make test-debug-kernel. The kernel's own reports are what fails these.

DEBUG=/sys/kernel/debug

leaks() {
	[ -e $DEBUG/kmemleak ] || mount -t debugfs debug $DEBUG
	# Objects younger than five seconds are not reported.
	sleep 6
	put $DEBUG/kmemleak scan
	put $DEBUG/kmemleak scan
	equal "$(cat $DEBUG/kmemleak)" "" "kmemleak has a report"
}

# Runs a command in which some allocations fail.
starved() {
	sh -c 'echo 1 >/proc/self/make-it-fail; exec "$@"' sh "$@"
}

# Only with a module's code on the stack: the loader, for one, reports its own failures.
inject_failures() {
	local kind
	[ -e $DEBUG/failslab ] || mount -t debugfs debug $DEBUG
	for kind in failslab fail_page_alloc; do
		put $DEBUG/$kind/task-filter 1
		put $DEBUG/$kind/require-start 0xffffffffa0000000
		put $DEBUG/$kind/require-end 0xffffffffff000000
		put $DEBUG/$kind/ignore-gfp-wait 0
		put $DEBUG/$kind/verbose 0
		put $DEBUG/$kind/times 100000000
		put $DEBUG/$kind/probability 5
	done
	put $DEBUG/fail_page_alloc/min-order 1
}

# Each target churns, execs, churns and exits, or is killed on the way.
targets() {
	local n=$1
	while [ ! -e stop ]; do
		n=$((n + 2))
		timeout -s KILL $((2 + n % 13)) churn $n 0 300 exec &
		echo $! >"target$1.new"
		mv "target$1.new" "target$1"
		wait $! || true
		echo >>targets.count
	done
}

clients() {
	local target
	while [ ! -e stop ]; do
		target=$(cat "target$1")
		echo "$target" >"$K/track" && echo >>tracks.count
		ktlb scan -p "$target" --source module && echo >>scans.count
		cat "$K/$target/aligned" "$K/$target/histogram"
		timeout -s KILL 1 ioctls loop "$target"
		echo "$target" >"$K/untrack"
		sh -c "exec 3>$K/track; echo 1 >/proc/self/make-it-fail; echo $target >&3" 2>&1 |
			grep -q memory && echo >>starved.count
		starved ktlb watch -p "$target" -n 2 -d 0.1
		echo $((1 + target % 8)) >"$K/psi"
		echo 1 >/proc/sys/vm/compact_memory
	done >/dev/null 2>&1
}

test_races() {
	inject_failures
	hasten_khugepaged 20
	put /sys/kernel/mm/ksm/run 1
	put "$K/refresh_ms" 100
	touch targets.count tracks.count scans.count starved.count
	for lane in 0 1; do
		start targets $lane 2>/dev/null
		await test -e target$lane
		(set +e && clients $lane) &
	done
	sleep "$seconds"
	touch stop
	wait
	wc -l ./*.count
	for count in ./*.count; do
		[ -s "$count" ] || fail "$count is empty"
	done
	# Once all is quiet, the module must still be right.
	put /sys/kernel/mm/ksm/run 0
	hasten_khugepaged 1000000
	shape thp plain=4M
	put "$K/track" "$pid"
	check_shadow "$pid" 900 "$(cat "$K/psi")"
	rmmod ktlb
	leaks
}

test_load_cycles() {
	local cycles=0 failed=0
	inject_failures
	put $DEBUG/failslab/probability 1
	rmmod ktlb
	start sh -c 'exec churn 5 0 100000000'
	while [ $cycles -lt 100 ]; do
		starved insmod /ktlb.ko 2>/dev/null || failed=$((failed + 1))
		[ -e "$K" ] || insmod /ktlb.ko
		put "$K/track" "$pid"
		cat "$K/$pid/aligned" >/dev/null 2>&1 &
		rmmod ktlb
		cycles=$((cycles + 1))
	done
	echo "$cycles cycles, $failed of them after a load that failed for lack of memory"
	[ $failed -gt 0 ] || fail "no allocation failed"
	kill -9 "$pid"
	leaks
}
