# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# guest-kernels: arm64-4k arm64-16k arm64-64k
# guest-arm64: exact_counts forks_and_threads
# guest-not-64k: forks_and_threads
# The tracer on arm64. On x86-64, tests/cli has its tests.

trace() {
	ktlb run --scheme base --format json -o run.json -- "$@"
}

# Both numbers have as many digits, so only the rounds differ.
test_exact_counts() {
	local instructions accesses
	trace counted 1000
	instructions=$(json_count instructions run.json) accesses=$(json_count accesses run.json)
	trace counted 3000
	equal $(($(json_count instructions run.json) - instructions)) $((2000 * 8)) instructions
	equal $(($(json_count accesses run.json) - accesses)) $((2000 * 4)) accesses
	equal "$(json_count unmapped_accesses run.json)" 0
}

# The child touches 4096 new pages.
test_forks_and_threads() {
	local way misses
	for way in posix_spawn 'from-thread 3'; do
		# shellcheck disable=SC2086
		trace /bin/forks $way
		equal "$(json_count nr_processes run.json)" 2
		misses=$(json_count base_misses run.json)
		equal $((misses >= 4096 && misses < 4096 + 600)) 1 "$misses misses"
		[ "$(json_count unmapped_accesses run.json)" -lt 20 ] || fail "stray: $(cat run.json)"
	done
}
