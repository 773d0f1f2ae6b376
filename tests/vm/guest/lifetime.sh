# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# guest-slow: many_processes_and_clients target_exits_mid_scan
# Processes and clients come and go.

nothing_is_held() {
	[ "$(cat "$K/used_kb")" = 0 ] && [ -z "$(find "$K" -mindepth 1 -type d)" ]
}

anonymous_kb() {
	awk '/^AnonPages/ { print $2 }' /proc/meminfo
}

test_exit_frees_everything() {
	local before
	before=$(anonymous_kb)
	shape thp=64M plain=8M
	put "$K/track" "$pid"
	start ioctls loop "$pid"
	usleep 300000
	kill -9 "${started% *}"
	await nothing_is_held
	wait
	[ "$(anonymous_kb)" -lt $((before + 16384)) ] || fail "the target's memory is still held"
}

test_untrack() {
	shape thp
	put "$K/track" "$pid"
	put "$K/track" "$pid"
	put "$K/untrack" "$pid"
	nothing_is_held
}

test_exec() {
	put "$K/refresh_ms" 0
	start sh -c 'kill -STOP $$; exec shapes thp >shapes.out'
	await is_stopped "$pid"
	start ktlb watch -p "$pid" --format json >watch.json
	pid=$((${started% *}))
	await test -s watch.json
	kill -CONT "$pid"
	await test -s shapes.out
	await is_stopped "$pid"
	sleep 1
	check_shadow "$pid"
	await grep -q '"exec": 1' watch.json
	kill -9 "$pid"
	wait "${started##* }"
	has '"exit": 1.*"exited": true' watch.json
}

test_periodic_rescan() {
	put "$K/refresh_ms" 200
	start churn 1 1 50
	await is_stopped "$pid"
	put "$K/track" "$pid"
	kill -CONT "$pid"
	await is_stopped "$pid"
	await shadow_is_right "$pid"
	[ "$(cat "$K/$pid/full_scans")" -gt 1 ] || fail "no rescan was counted"
}

test_pid_reuse() {
	local old
	shape thp
	old=$pid
	put "$K/track" "$pid"
	kill -9 "$pid"
	wait "$pid" || true
	put /proc/sys/kernel/ns_last_pid $((old - 1))
	shape plain=1M
	equal "$pid" "$old" "the PID was not reused"
	! cat "$K/$pid/histogram" 2>/dev/null || fail "the old shadow passes for the new process"
	put "$K/track" "$pid"
	check_shadow "$pid"
}

test_pid_namespace() {
	cat >inside.sh <<-'END'
		. /lib.sh
		shape thp
		ktlb dump -p $pid --source module >module.csv
		ktlb dump -p $pid --source pagemap >pagemap.csv
		same_files module.csv pagemap.csv
		ktlb watch -p $pid --verify -n 1 --format json >watch.json
		has '"hooks": "fexit".*"stale_pages": 0' watch.json
		put $K/track $pid
		oracle histogram $pid >oracle.txt
		cat $K/[0-9]*/histogram >shadow.txt
		same_files oracle.txt shadow.txt
	END
	unshare -pf --mount-proc sh -e inside.sh
	await nothing_is_held
}

test_main_thread_has_exited() {
	start shapes thp leaderless >shapes.out
	await in_state "$pid" Z
	ktlb dump -p "$pid" --source module >module.csv
	ktlb dump -p "$pid" --source pagemap >pagemap.csv
	same_files module.csv pagemap.csv
}

test_many_processes_and_clients() {
	local targets='' target
	for _ in $(seq 4); do
		shape plain=1M
		targets="$targets $pid"
		put "$K/track" "$pid"
	done
	for target in $targets $targets; do
		start ioctls loop "$target"
	done
	for target in $targets; do
		check_shadow "$target"
	done
}

test_client_killed_mid_call() {
	local target
	shape plain=64M
	target=$pid
	for delay in 20000 50000 90000 150000 250000; do
		start ioctls loop "$target"
		usleep $delay
		kill -9 "$pid"
		wait "$pid" || true
	done
	await nothing_is_held
}

test_target_exits_mid_scan() {
	local source
	for source in module pagemap module pagemap; do
		shape plain=32M
		(usleep 400000 && kill -9 "$pid") &
		while ktlb scan -p "$pid" --source $source --format json >scan.json 2>scan.err; do
			[ "$(json_count mapped_pages scan.json)" -ge 8192 ] || fail "a partial histogram"
		done
		has 'exited|no such process' scan.err
		equal "$(wc -c <scan.json)" 0
	done
}

test_rmmod() {
	shape thp
	put "$K/track" "$pid"
	start ioctls loop "$pid"
	await grep -qx 1 /sys/module/ktlb/refcnt
	! rmmod ktlb 2>/dev/null || fail "the module went while a client had it"
	kill -9 "$pid"
	wait "$pid" || true
	rmmod ktlb
	test ! -e "$K"
}

test_memory_limit() {
	shape scattered=64M
	put "$K/max_kb" 200
	if env echo "$pid" 2>write.err >"$K/track"; then
		fail "the limit did not hold"
	fi
	has quota write.err
	refuses max_kb ktlb watch -p "$pid" -n 1
	await nothing_is_held
	put "$K/max_kb" 2000
	put "$K/track" "$pid"
	check_shadow "$pid"
	[ "$(cat "$K/used_kb")" -le 2000 ] || fail "more than max_kb is in use"
}
