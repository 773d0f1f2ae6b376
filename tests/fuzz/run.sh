#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# run.sh BUILD SECONDS: seed each fuzzer's corpus, and run it for that long.
set -euo pipefail

build=$1 seconds=$2
data=$(dirname "$0")/../data/v1
corpus=$build/fuzzing/corpus
mkdir -p "$corpus"/{trace,recording,mapping,report}

n=0
for seed in '1000\n0x7f0000001000\r\n    5555deadbeef   401000\n' '==1== x\nI  0400,3\n L 1ffe00,8\n M 4000,16\n' \
	'2 400\n0 1000\n1 2000\n' 'i 400 4\nr 1000 8\n' '0x400: R 0x1000\n#eof\n' '# PID\n1 1 0x400 0x0161000 3\n' \
	'\x19\0\0\0\3\0\0\0\0\0\0\0\1\0\10\0\0\20\0\0\0\0\0\0\x1a\0\0\0\0\0\0\0\0\0\0\0'; do
	n=$((n + 1))
	printf '%b' "$seed" >"$corpus/trace/$n"
done
for bytes in 64 96; do
	{ printf '\1' && head -c $((bytes - 1)) /dev/zero; } >"$corpus/trace/champsim$bytes"
done
gzip <"$corpus/trace/1" >"$corpus/trace/gz"
xz <"$corpus/trace/2" >"$corpus/trace/xz"
head -c 3000 "$data/recording.ktlb" >"$corpus/recording/cut"
printf '\1\2\1\0\1\1t\1c\3\2\0\200\10\0\20\5\3\3\100\11\3\2\3\1\7\2\2\2\1\1\1\4\0\0\0\0\0' >"$corpus/recording/seed"
{
	printf '\1\3\1\0\1\12task-clock\1c\3\2\0\200\10\0\20\5\3\3\100\11\3'
	for _ in 1 2; do
		printf '\2\24\2\0' && printf '\2\1\4\3%.0s' {1..10}
	done
} >"$corpus/recording/samples"
for file in "$data"/*.csv "$data"/*.json; do
	for target in mapping report; do
		head -n 12 "$file" >"$corpus/$target/${file##*/}"
	done
done

# Poisoning each large buffer afresh would take most of the time.
export ASAN_OPTIONS=quarantine_size_mb=8:allocator_release_to_os_interval_ms=-1
for target in trace recording mapping report; do
	log=$build/fuzzing/$target.log
	"$build/fuzzing/fuzz/fuzz_$target" "$corpus/$target" -max_total_time="$seconds" -max_len=8192 \
		-timeout=20 -close_fd_mask=2 -artifact_prefix="$build/fuzzing/" >"$log" 2>&1 ||
		{ tail -n 50 "$log" && exit 1; }
	echo "$target: $(tail -n 1 "$log"), nothing found"
done
