# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2154
# guest-arm64: small_pages thp thp_split_by_mprotect file_and_shared_memory after_fork zero_pages
# guest-arm64: prot_none swapped_out writable_reservation
# guest-not-64k: prot_none swapped_out after_fork thp_split_by_mprotect
# On a stopped process, the module, pagemap and the oracle must agree.

# The pages that the module finds from an address on, over a number of pages.
pages_at() {
	local total=0 vaddr pages
	while IFS=, read -r vaddr _ pages _; do
		case $vaddr in 0x*) [ $((vaddr - $1 < 0 || vaddr - $1 >= $2 * PAGE_KB * 1024)) = 1 ] || total=$((total + pages)) ;; esac
	done <module.csv
	echo $total
}

has_pagemap_scan() {
	case $(uname -r) in 6.1.*) return 1 ;; esac
}

test_small_pages() {
	shape plain=24M scattered=2M
	sources_agree
	equal "$(pages_at "$(address_of plain)" $((24576 / PAGE_KB)))" $((24576 / PAGE_KB))
	equal "$(cat "$K/$pid/mapped_pages") $(cat "$K/$pid/chunks")" \
		"$(awk '{ pages += $1 * $2; chunks += $2 } END { print pages, chunks }' oracle.histogram)"
}

test_thp() {
	shape thp
	sources_agree
	has "^$(address_of thp),.*,$HUGE\b" module.csv
}

test_thp_split_by_mprotect() {
	shape split
	histograms_agree
	as_pagemap_sees module.csv >module.pages
	has "^$(($(address_of split))) .* 100 rw-$BASE$" module.pages
	has " 7 r--$BASE$" module.pages
	equal "$(awk -F, -v huge="$HUGE" '$5 == huge { pages += $3 } END { print pages }' module.csv)" "$HUGE_PAGES"
	# An old pagemap knows how many of a VMA's huge pages have a PMD, but not which, and says so.
	if has_pagemap_scan || [ ! -s pagemap.err ]; then
		same_pages
	fi
}

test_64k_folios() {
	[ -e "$THP/hugepages-64kB" ] || skip "this kernel has no 64K anonymous folios"
	put "$THP/hugepages-64kB/enabled" madvise
	shape folios=64K
	put "$THP/hugepages-64kB/enabled" never
	sources_agree
	has "^$(address_of folios),0x[0-9a-f]*0,16,rw-,4K$" module.csv
}

test_hugetlb_2m() {
	put /sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages 6
	shape hugetlb=2M
	put /sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages 0
	sources_agree
	has "^$(address_of hugetlb),.*,2M$" module.csv
}

test_hugetlb_1g() {
	shape hugetlb=1G
	sources_agree
	has "^$(address_of hugetlb),.*,262144,rw-,1G$" module.csv
}

test_file_and_shared_memory() {
	shape file file=data shared
	sources_agree
	equal "$(pages_at "$(address_of shared)" 200)" 200
}

test_after_fork() {
	shape thp fork
	sources_agree
	pid=$(tr -d ' ' <"/proc/$pid/task/$pid/children")
	kill -STOP "$pid"
	await is_stopped "$pid"
	sources_agree
}

test_zero_pages() {
	shape zero
	sources_agree
	equal "$(pages_at "$(address_of zero)" 512)" 64
}

test_prot_none() {
	shape protnone
	sources_agree
	equal "$(pages_at "$(address_of protnone)" 512)" 100
	as_pagemap_sees module.csv >module.pages
	has " $HUGE_PAGES ---$HUGE$" module.pages
	has " 300 ---$BASE$" module.pages
	has " $((HUGE_PAGES - 301)) ---$BASE$" module.pages
}

test_swapped_out() {
	shape swap
	sources_agree
	[ "$(pages_at "$(address_of swap)" $((2 * HUGE_PAGES)))" -le $((HUGE_PAGES + 88)) ] ||
		 fail "nothing was swapped out"
}

test_reservation() {
	shape sparse
	sources_agree
	equal "$(pages_at "$(address_of sparse)" $(((20 << 30) / PAGE_KB)))" 3
}

test_writable_reservation() {
	shape sparse=open
	put "$K/track" "$pid"
	check_shadow "$pid"
	ktlb dump -p "$pid" --source module >module.csv
	equal "$(pages_at "$(address_of sparse)" $(((20 << 30) / PAGE_KB)))" 3
	# Without PAGEMAP_SCAN, all 20 TiB would have to be read.
	! has_pagemap_scan || sources_agree
}

test_paging_levels() {
	if [ "$levels" = 4 ]; then
		refuses 'Cannot allocate' shapes high
		shape plain=4M thp
	else
		shape high
	fi
	sources_agree
	[ "$levels" = 4 ] || equal "$(pages_at $((1 << 52)) 40)" 40
}

test_redis() {
	start redis-server --port 0 --unixsocket socket --save '' >redis.log
	await grep -qi 'ready to accept' redis.log
	kill -STOP "$pid"
	await is_stopped "$pid"
	sources_agree
}
