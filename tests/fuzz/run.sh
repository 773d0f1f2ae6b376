#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# run.sh BUILD SECONDS [FUZZER]...: seed each fuzzer's corpus, and run it for that long.
set -euo pipefail

build=$1 seconds=$2
shift 2
[ $# -gt 0 ] || set -- trace recording mapping report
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
for seed in '   dd  12/13    [001]  1.000200:   1 page-faults:     7f1200000040 a (b) ffffffff8187cfb8 f\n' \
	'0, 0xa12, 0xf8, "ldr r4, [r0]", load, 0x10f28, RAM, r4 -> 0x01\n1, 0xa14, 0x1, "rep stos"\n' \
	'5 R 0x7f1200000040 0x401130\n9 W 0x7f1200001040\n' '0x2000D5C0 READ 30\n0x1FF96FC0 WRITE 160\n' \
	'LD 268435456\nST 0x1000\n' '# time;"Data Address";op;tid\n1.5;"0x7f1200000040";R;main\n' \
	'12345 r 7f1200000040 8\n12346 w 7f1200001040 8\n' '7,u,268435456,64,0,1000,4198704\n'; do
	n=$((n + 1))
	printf '%b' "$seed" >"$corpus/trace/$n"
done
for file in "$data"/../inputs/*; do
	head -c 1200 "$file" >"$corpus/trace/${file##*/}"
done
tar -cb 1 -C "$data/../inputs" --hard-dereference dr-filtered.trace dr-filtered.trace >"$corpus/trace/tar"
zstd <"$corpus/trace/tar" >"$corpus/trace/zstd"
lz4 <"$corpus/trace/3" >"$corpus/trace/lz4"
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
cp "$data/../v2/recording.ktlb" "$corpus/recording/whole"
# Format 2: a start, a process, a mapping, a VMA, accesses, a burst, an exec, two exits and the end.
{
	printf '\1\12\6\1\0\0\0\0\0\1h\1' && printf '\5\7\1\1\0\0\14\1p'
	printf '\3\12\1\1\0\1\0\100\1\2\20\3' && printf '\11\14\1\1\0\1\1\20\3\0\0\0\1v'
	printf '\2\12\1\1\0\2\1\5\2\2\1\3' && printf '\2\11\1\2\0\2\10\5\1\2\2'
	printf '\6\7\1\1\0\0\14\1q' && printf '\10\3\1\2\0\7\3\1\1\0' && printf '\4\6\0\0\0\0\0\0'
} >"$corpus/recording/records"
for file in "$data"/*.csv "$data"/*.json; do
	for target in mapping report; do
		head -n 12 "$file" >"$corpus/$target/${file##*/}"
	done
done

# Poisoning each large buffer afresh would take most of the time.
export ASAN_OPTIONS=quarantine_size_mb=8:allocator_release_to_os_interval_ms=-1
for target; do
	log=$build/fuzzing/$target.log
	"$build/fuzzing/fuzz/fuzz_$target" "$corpus/$target" -max_total_time="$seconds" -max_len=8192 \
		-timeout=20 -close_fd_mask=2 -artifact_prefix="$build/fuzzing/" >"$log" 2>&1 ||
		{ tail -n 50 "$log" && exit 1; }
	echo "$target: $(tail -n 1 "$log"), nothing found"
done
