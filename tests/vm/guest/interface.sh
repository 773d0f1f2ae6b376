# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# guest-slow: ktlbtop_through_the_module ktlbtop_follows_the_knobs perf_forbidden
# sysfs, the ioctls, privilege, and the tools on top of them.

rejected() {
	local before
	before=$(cat "$K/$1")
	if printf '%b' "$2" | tee "$K/$1" >/dev/null 2>write.err; then
		fail "$1 took '$2'"
	fi
	equal "$(cat "$K/$1")" "$before" "$1 after '$2'"
}

write_fails() {
	if env echo "$3" 2>write.err >"$K/$2"; then
		fail "$2 took '$3'"
	fi
	has "$1" write.err
}

test_knobs_choose_k_without_a_walk() {
	local scans
	put "$K/refresh_ms" 0
	shape plain=8M thp split scattered=1M
	put "$K/track" "$pid"
	scans=$(cat "$K/$pid/full_scans")
	equal "$(cat "$K/theta") $(cat "$K/psi") $scans" "0.9 4 1"
	put "$K/theta" 1
	put "$K/psi" 8
	check_shadow "$pid" 1000 8
	cp shadow.k wide.k
	put "$K/theta" 0.001
	check_shadow "$pid" 1 8
	! cmp -s wide.k shadow.k || fail "K did not move"
	put "$K/theta" .95
	put "$K/psi" 2
	check_shadow "$pid" 950 2
	equal "$(cat "$K/$pid/full_scans")" "$scans"
	[ "$(cat "$K/$pid/shootdowns")" -gt 0 ] || fail "a new K counted no shootdown"
	ktlb scan -p "$pid" --format json >scan.json
	has '"source": "module".*"theta": 0.95, "psi": 2' scan.json
}

test_module_parameters() {
	rmmod ktlb
	if insmod /ktlb.ko theta=2 2>/dev/null; then
		fail "theta=2 was taken"
	fi
	insmod /ktlb.ko theta=0.5 psi=2 refresh_ms=7
	equal "$(cat "$K/theta") $(cat "$K/psi") $(cat "$K/refresh_ms")" "0.5 2 7"
}

test_bad_writes_change_nothing() {
	local value
	for value in 0 1.001 -0.5 0.0001 abc '0.9 1' '\n' 1e-1 '0.5\0x' 99999999999999999999; do
		rejected theta "$value"
	done
	for value in 0 9 -1 2.5 x '\n'; do
		rejected psi "$value"
	done
	rejected refresh_ms -1
	rejected max_kb 0
	write_fails 'Invalid argument' theta 2
	write_fails 'Invalid argument' track x
	write_fails 'Invalid argument' track 2
	write_fails 'No such process' track 4000000
	write_fails 'No such file' untrack 1
}

test_malformed_ioctls() {
	put "$K/refresh_ms" 0
	shape thp
	ioctls malformed "$pid"
}

test_ioctls_give_the_shadow() {
	local what
	shape thp plain=4M split
	for what in aligned histogram; do
		ioctls $what "$pid" >module.txt
		oracle $what "$pid" >oracle.txt
		same_files oracle.txt module.txt
	done
}

test_long_files_in_small_reads() {
	shape thp=64M plain=16M
	put "$K/psi" 8
	put "$K/theta" 1
	put "$K/track" "$pid"
	oracle aligned "$pid" 1000 8 >oracle.txt
	[ "$(wc -c <oracle.txt)" -gt 8192 ] || fail "the file is too short to test"
	dd if="$K/$pid/aligned" of=module.txt bs=333 2>/dev/null
	same_files oracle.txt module.txt
}

test_unprivileged_user_gets_nothing() {
	local file
	start ioctls as-nobody shapes thp >shapes.out
	await is_stopped "$pid"
	put "$K/track" "$pid"
	ioctls unprivileged "$pid"
	refuses CAP_SYS_ADMIN ioctls as-nobody ktlb scan -p "$pid"
	refuses CAP_SYS_ADMIN ioctls as-nobody ktlb dump -p "$pid" --source pagemap
	# The capability is checked, and not only the mode.
	chmod 666 /dev/ktlb "$K/$pid"/* "$K/theta"
	refuses CAP_SYS_ADMIN ioctls as-nobody ktlb dump -p "$pid"
	for file in "$K/$pid"/*; do
		refuses 'not permitted' ioctls as-nobody cat "$file"
	done
	refuses 'not permitted' ioctls as-nobody sh -c "env echo 0.5 >$K/theta"
}

test_clear_errors() {
	local source
	# A stopped parent cannot reap its child.
	start sh -c 'sleep 600 & echo $! >zombie; kill -STOP $$'
	await is_stopped "$pid"
	kill -9 "$(cat zombie)"
	await in_state "$(cat zombie)" Z
	for source in module pagemap; do
		refuses 'no such process' ktlb scan -p 4000000 --source $source
		refuses 'kernel thread' ktlb scan -p 2 --source $source
		refuses zombie ktlb scan -p "$(cat zombie)" --source $source
	done
	rmmod ktlb
	refuses 'not loaded' ktlb scan -p 1 --source module
}

test_abi_pages_list_exactly_the_files() {
	put "$K/track" 1
	find "$K" -type f | sed 's|/1/|/<pid>/|' | sort >sysfs.txt
	sed -n 's/^What:[[:space:]]*//p' /ABI/sysfs-kernel-ktlb | sort >abi.txt
	same_files sysfs.txt abi.txt
}

test_ktlbtop_through_the_module() {
	start gups --size 32M --seconds 600 >gups.out
	await test -s gups.out
	start ktlbtop -p "$pid" -b --sampler task-clock --format json >all.json
	await grep -q '"withheld": null' all.json
	grep -m 1 '"withheld": null' all.json >frames.json
	has '"source": "module".*"sampler": "task-clock".*"hooks": "fexit"' frames.json
	[ "$(json_count mapped_pages frames.json)" -ge 8192 ] || fail "the table is missing"
	[ "$(json_count coverage_pages frames.json)" -gt 0 ] || fail "no coverage"
}

test_ktlbtop_writes_the_knobs() {
	shape thp
	# The console is no terminal that the test can type into, so the keys come by a pty.
	mkdir -p /dev/pts
	mount -t devpts pts /dev/pts
	TERM=xterm typist 'TPwq' ktlbtop -p "$pid"
	equal "$(cat "$K/theta") $(cat "$K/psi")" "0.95 5"
}

test_ktlbtop_follows_the_knobs() {
	shape thp
	start ktlbtop -p "$pid" -b -d 0.2 --psi 3 --format json >frames.json
	await test -s frames.json
	put "$K/psi" 1
	put "$K/theta" 0.5
	await grep -q '"theta": 0.5, "psi": 3' frames.json
}

test_perf_forbidden() {
	shape thp
	denied perf ktlbtop -p "$pid" -b -n 1 -d 0.1 --format json >frame.json 2>frame.err
	has 'no samples' frame.err
	has '"mapped_pages": [1-9].*"sampler": "none"' frame.json
}

test_the_readme_commands() {
	rmmod ktlb
	cp /ktlb.ko .
	ln -s /bin build
	shape thp
	mkdir -p /dev/pts
	mount -t devpts pts /dev/pts || true
	# shellcheck disable=SC2016
	sed -n '/^```sh module$/,/^```$/p' /README.md | sed '/^```/d; s/sudo //; s/^build.ktlbtop/typist q &/' >readme.sh
	has insmod readme.sh
	PID=$pid TERM=xterm sh -e readme.sh >readme.out
	has '^512 [0-9]+$|^[0-9]{4} 1$' readme.out
}
