# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# guest-kernels: arm64-4k arm64-16k arm64-64k
# guest-arm64: every_hugetlb_size contiguous_ptes commands ktlbtop_samples_gups run_traces_gups
# What only arm64 has, and the commands on its page sizes.

# The kernel's command line reserves the 1G page. A 16G page is more than a guest has.
test_every_hugetlb_size() {
	local pool kb name tried=''
	for pool in /sys/kernel/mm/hugepages/*; do
		kb=$(echo "$pool" | tr -dc 0-9)
		[ "$kb" -le 1048576 ] || continue
		name=$(size_name "$kb")
		[ "$name" = 1G ] || put "$pool/nr_hugepages" $((kb > 32768 ? 1 : 4))
		shape "hugetlb=$name"
		histograms_agree
		same_files module.csv pagemap.csv
		has "^$(address_of hugetlb),.*,rw-,$name\b" module.csv
		ktlb scan --mapping module.csv --format json >loaded.json
		ktlb scan -p "$pid" --format json >live.json
		equal "$(json_count huge_pages loaded.json)" "$(json_count huge_pages live.json)"
		equal $(($(json_count huge_pages live.json) > 0)) $((kb >= HUGE_KB)) "$name is huge"
		kill -9 "$pid"
		wait "$pid" || true
		put "$pool/nr_hugepages" 0
		tried="$tried $name"
	done
	case $BASE in
	4K) equal "$tried" " 1G 2M 32M 64K" ;;
	16K) equal "$tried" " 1G 2M 32M" ;;
	64K) equal "$tried" " 2M 512M" ;;
	esac
}

test_contiguous_ptes() {
	local pages=$((BLOCK_KB / PAGE_KB))
	put "$THP/hugepages-${BLOCK_KB}kB/enabled" madvise
	shape "folios=${BLOCK_KB}K"
	put "$THP/hugepages-${BLOCK_KB}kB/enabled" never
	sources_agree
	has "^$(address_of folios),0x[0-9a-f]*,$pages,rw-,$(size_name "$BLOCK_KB")\b" module.csv
	has "^$(address_of folios),0x[0-9a-f]*,$pages,rw-,$BASE\b" pagemap.csv
	ktlb scan -p "$pid" --format json >scan.json
	[ "$(json_count block_pages scan.json)" -ge $((8 * pages)) ] || fail "blocks are missing"
}

# Each command that reads a saved mapping must find the page size in it.
test_commands() {
	local format
	shape plain=32M
	ktlb scan -p "$pid" >live.txt
	has '3[2-9]\.[0-9] MiB' live.txt
	for format in csv json text; do
		ktlb dump -p "$pid" --format $format >mapping
		ktlb scan --mapping mapping >loaded.txt
		equal "$(grep -m 1 MiB loaded.txt | grep -o '[0-9.]* MiB')" \
			"$(grep -m 1 MiB live.txt | grep -o '[0-9.]* MiB')" "a mapping in $format"
	done
	ktlb scan -p "$pid" --by-vma >vmas.txt
	has "$(address_of plain | cut -c 3-)" vmas.txt
}

test_ktlbtop_samples_gups() {
	start gups --size 64M --seconds 600 >gups.out
	gups=$pid
	await test -s gups.out
	start ktlbtop -p "$pid" -b --format json >top.json
	await grep -q '"withheld": null' top.json
	kill -9 "$pid"
	grep -m 1 '"withheld": null' top.json >figures.json
	has '"sampler": "task-clock"' figures.json
	equal "$(json_count page_bytes figures.json)" $((PAGE_KB * 1024))
	# An address that was decoded wrongly would lie outside the table.
	[ "$(json_count unmapped_accesses figures.json)" -le 2 ] || fail "strays: $(cat figures.json)"
	[ "$(json_count base_misses figures.json)" -gt 0 ] || fail "no misses: $(cat figures.json)"
	refuses 'x86-64' ktlbtop -p "$gups" -b -n 1 --sampler burst
}

# test_guests.py replays the recording on the host, and expects the result that is printed here.
test_run_traces_gups() {
	ktlb run --record gups.ktlb --format json -o run.json -- gups --size 256M --updates 2e4 >gups.out
	equal "$(json_count page_bytes run.json)" $((PAGE_KB * 1024))
	[ "$(json_count mapped_pages run.json)" -ge $((262144 / PAGE_KB)) ] || fail "the table is missing"
	[ "$(json_count base_misses run.json)" -gt 10000 ] || fail "too few misses: $(cat run.json)"
	ktlb sweep gups.ktlb --vary l2=512:8,1024:8 --format json >sweep.json
	equal "$(wc -l <sweep.json)" 2
	ktlb advise gups.ktlb --format json >advice.json
	[ "$(json_count misses_saved advice.json)" -gt 0 ] || fail "no advice: $(cat advice.json)"
	ktlb report run.json >report.txt
	has kalign report.txt
	ktlb sim gups.ktlb --format json >sim.json
	echo "RESULT $(cat sim.json)"
	echo "RECORDING $(base64 gups.ktlb | tr -d '\n')"
}
