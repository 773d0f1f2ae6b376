# SPDX-License-Identifier: GPL-2.0
# Completion for ktlb and ktlbtop. The commands and flags come from --help, so they cannot go out of date.

_ktlb() {
	local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words='' i
	local command=("${COMP_WORDS[0]}")
	[[ ${command[0]} == *top ]] || command+=("${COMP_WORDS[1]}")

	for ((i = 1; i < COMP_CWORD; i++)); do
		[[ ${COMP_WORDS[i]} == -- ]] || continue
		if declare -F _command_offset >/dev/null; then
			_command_offset $((i + 1))
		fi
		return
	done

	case $previous in
	-p | --pid | --tree) words=$(cd /proc && echo [0-9]*) ;;
	--format) words='text json csv prometheus' ;;
	--source) words='auto module pagemap' ;;
	--synth | synth) words='small medium large mixed' ;;
	--host-synth) words='none small medium large mixed' ;;
	--page-size) words='4K 16K 64K' ;;
	--walk) words='flat radix' ;;
	--cpu) words='paper skylake sapphire-rapids zen5 neoverse-v2 host' ;;
	--shootdown) words='precise full' ;;
	--tlb-per) words='process thread' ;;
	--radix) words='10 16' ;;
	--user) words=$(compgen -u) ;;
	--thp) words='system off on' ;;
	--sampler) words='burst pebs ibs task-clock page-faults none' ;;
	--trace-format)
		words='addr perf-script perf-mem lackey gem5 ramulator-cpu ramulator-ldst dinero pinatrace
			usimm addr-kind execlog memtrace-x86 memtrace-simple table drmemtrace champsim cloudsuite'
		;;
	--scheme)
		for i in base thp rmm segment colt cluster block:4 block:16 anchor-static anchor-dynamic \
			kalign kalign2 kalign3 kalign4 kfit kspan all-huge; do
			words+=" ${current%"${current##*,}"}$i"
		done
		;;
	*)
		if ((COMP_CWORD < ${#command[@]})); then
			words="$("${command[0]}" --help | sed -En '/^Commands:/,/^$/s/^  ([a-z]+) .*/\1/p') --help --version"
		elif [[ $current == -* ]]; then
			words=$("${command[@]}" --help 2>/dev/null | sed -En 's/^  (-.,|   ) (--[a-z0-9-]+).*/\2/p')
		fi
		;;
	esac
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _ktlb ktlb ktlbtop
