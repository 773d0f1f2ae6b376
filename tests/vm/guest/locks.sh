# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# guest-modules: crc32c ext4
# A target whose locks are held for ever, by a thread that writes to a frozen filesystem.

# Keeps the test's status for clean_up.
thaw() {
	local status=$?
	set +e
	fsfreeze --unfreeze mnt 2>/dev/null
	umount -l mnt
	return $status
}

threads_waiting() {
	[ "$(cat "/proc/$target"/task/*/status | grep -c '^State:.D')" -ge "$1" ]
}

# Sets target. One of its threads holds a read lock until the test ends.
stalled_target() {
	mkdir mnt
	mke2fs /dev/ram1 8192 >/dev/null
	mount -t ext4 /dev/ram1 mnt
	trap 'thaw; clean_up' EXIT
	start stall mnt/file >beats
	target=$pid
	await test -s beats
	fsfreeze --freeze mnt
	kill -USR1 "$target"
	await threads_waiting 1
}

# The target itself then asks for the write lock, so that nobody can have its mmap lock.
jam() {
	kill -USR2 "$target"
	await threads_waiting 3
}

has_lines() {
	[ "$(wc -l <"$2")" -ge "$1" ]
}

target_runs_on() {
	await has_lines $(($(wc -l <beats) + 3)) beats
}

has_ended() {
	[ ! -e "/proc/$1" ] || in_state "$1" Z
}

# Fails, and does not hang, if the command never ends.
finishes() {
	start "$@"
	await has_ended "$pid"
	wait "$pid"
}

dies_when_killed() {
	kill -9 "$1"
	await has_ended "$1"
}

# Starts a command that has to wait for the target, inside the module.
start_waiting() {
	start "$@"
	await grep -q '\[ktlb\]' "/proc/$pid/stack"
}

test_watch_leaves_the_target_running() {
	stalled_target
	start ktlb watch -p "$target" --source module -d 0.1 --format json >watch.json
	await has_lines 2 watch.json
	target_runs_on
	dies_when_killed "$pid"
}

test_track_leaves_the_target_running() {
	stalled_target
	finishes put "$K/track" "$target"
	target_runs_on
	[ "$(cat "$K/$target/mapped_pages")" -gt 0 ] || fail "the shadow is empty"
}

test_every_wait_is_killable() {
	local waiters=''
	stalled_target
	jam
	start_waiting ktlb watch -p "$target" --source module --no-hooks >watch.out 2>&1
	waiters=$pid
	start_waiting put "$K/track" "$target"
	waiters="$pid $waiters"
	start_waiting cat "$K/$target/histogram"
	waiters="$pid $waiters"
	start_waiting ktlb scan -p "$target" --source module
	for pid in $pid $waiters; do
		dies_when_killed "$pid"
	done
	await test ! -e "$K/$target"
	finishes rmmod ktlb
}

another_process_can_be_watched() {
	local other
	shape thp
	other=$pid
	finishes ktlb watch -p "$other" --source module --no-hooks -n 1 >other.out 2>&1
	finishes put "$K/track" "$other"
	check_shadow "$other"
	kill -9 "$other"
	await test ! -e "$K/$other"
}

test_a_stalled_target_holds_up_no_other() {
	stalled_target
	start ktlb watch -p "$target" --source module --no-hooks >watch.out 2>&1
	await test -e "$K/$target"
	another_process_can_be_watched
}

test_a_jammed_target_holds_up_no_other() {
	local waiter
	stalled_target
	jam
	start_waiting ktlb watch -p "$target" --source module --no-hooks >watch.out 2>&1
	waiter=$pid
	another_process_can_be_watched
	dies_when_killed "$waiter"
	another_process_can_be_watched
}

test_untrack_and_rmmod_do_not_wait() {
	local reader
	put "$K/refresh_ms" 10
	stalled_target
	finishes put "$K/track" "$target"
	jam
	# A read that comes between two rescans has nothing to walk, and ends.
	start_waiting sh -c "while read -r _ <$K/$target/chunks; do :; done"
	reader=$pid
	await grep -qx 1 /sys/module/ktlb/refcnt
	finishes put "$K/untrack" "$target"
	! finishes rmmod ktlb 2>/dev/null || fail "the module went while a reader was inside it"
	dies_when_killed "$reader"
	await test ! -e "$K/$target"
}

test_the_worker_does_not_wait() {
	put "$K/refresh_ms" 10
	stalled_target
	finishes put "$K/track" "$target"
	jam
	usleep 300000
	finishes rmmod ktlb
}

test_a_waiter_goes_on_after_the_thaw() {
	stalled_target
	jam
	start_waiting put "$K/track" "$target"
	fsfreeze --unfreeze mnt
	await has_ended "$pid"
	wait "$pid"
	kill -STOP "$target"
	await is_stopped "$target"
	await shadow_is_right "$target"
}

test_signals_do_not_interrupt_an_attach() {
	shape plain=1M
	ioctls signals "$pid"
}
