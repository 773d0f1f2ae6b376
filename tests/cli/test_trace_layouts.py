# SPDX-License-Identifier: GPL-2.0
"""A text trace gives the addresses that its producer meant, or it is refused."""

import random

import pytest

from made_traces import BASE, sim
from support import DATA, HEADER, assert_refused, ktlb, ktlb_json, write

INPUTS = DATA / "inputs"
DRAW = random.Random(1)
PAGES = DRAW.sample(range(0x10000, 0x20000), 100) + DRAW.sample(range(0x7F12 << 20, 1 << 35), 100)
DRAW.shuffle(PAGES)
ADDRESSES = [page << 12 | DRAW.randrange(64) << 6 for page in PAGES]
NR = len(ADDRESSES)


def text(template, head="", addresses=ADDRESSES):
    """A line for each address a, with its number n, a time t, an IP, and kinds that alternate."""
    return head + "".join(
        template.format(
            a=address,
            n=n,
            t=1000 + 37 * n,
            s=1.5 + n / 1000,
            ip=0x401130 + n % 50 * 3,
            few=n * 7 % 13,
            bit=n % 2,
            rw="rw"[n % 2],
            RW="RW"[n % 2],
            word=("READ", "WRITE")[n % 2],
        )
        + "\n"
        for n, address in enumerate(addresses)
    )


def read(trace, *flags):
    """Only the right pages are mapped, so one wrong address would show."""
    rows = "".join(f"{page << 12:#x},{page},1,rw-,4K\n" for page in sorted(PAGES))
    flags = ["--mapping", write("mapping.csv", HEADER + rows), "--scheme", "base", *flags]
    got = ktlb_json("sim", "-", *flags, stdin=trace)
    assert (got["accesses"], got["base_misses"], got["unmapped_accesses"]) == (NR, NR, 0)
    return got


@pytest.mark.parametrize(
    "name, accesses, instructions, mark",
    [
        ("addr-rw.txt", 16, None, None),
        ("champsim.tar.xz", 160, 160, None),
        ("decimal-addr.txt", 256, None, None),
        ("dr-filtered.trace", 16, 100_000, "filtered"),
        ("dr-memtrace-simple.txt", 16, 16, None),
        ("dr-memtrace-x86.txt", 16, None, None),
        ("gem5-packets.txt", 256, None, "filtered"),
        ("ip-addr-header.csv", 16, None, None),
        ("ls-two-fields.txt", 16, None, None),
        ("perf-callchain.txt", 16, None, "estimated"),
        ("perf-mem-samples.txt", 16, None, "estimated"),
        ("perf-tid-addr.txt", 16, None, "estimated"),
        ("ramulator-cpu.txt", 16, 40, "filtered"),
    ],
)
def test_files_that_release_1_misread(name, accesses, instructions, mark):
    got = sim(INPUTS / name)
    assert (got["accesses"], got["base_misses"]) == (accesses, 16)
    assert got["instructions"] == instructions
    assert [key for key in ("filtered", "estimated") if got[key]] == ([mark] if mark else [])
    if mark:
        assert got["schemes"][0]["cpi"] is None and got["notice"]


DR_SIMPLE = "Format: <data address>: <data size>, <(r)ead/(w)rite/opcode>\n"
DR_X86 = "Format: <instr address>,<(r)ead/(w)rite>,<data size>,<data address>\n"
PERF_MEM = "# PID, TID, IP, ADDR, LOCAL WEIGHT, DSRC, SYMBOL\n"
EXECLOG = '{bit}, {ip:#x}, 0x48078b48, "movq (%rdi, %rax), %rax", load, 0x{a:08x}'
# Each producer's format, its text, and the instructions that go with each access.
PRODUCERS = {
    "decimal": ("addr", text("{a}"), 0),
    "dramsim3": ("addr-kind", text("0x{a:08X} {word:5}   {t}"), 0),
    "dramsim2": ("addr-kind", text("{a:#x} P_MEM_RD {t}\n0x2000d5c0 P_FETCH {t}"), 0),
    "ramulator-dram": ("addr-kind", text("{a:#x} {RW}"), 0),
    "course": ("addr-kind", text("{a:08x} {RW}"), 0),
    "course-decimal": ("addr-kind", text("{a} {RW}"), 0),
    "ramulator-2": ("ramulator-ldst", text("LD {a}"), 0),
    "gem5": ("gem5", text("{rw},{a},8,{t}"), 0),
    "gem5-every-field": ("gem5", text("{n},u,{a},64,256,{t},{ip}"), 0),
    "execlog": ("execlog", text(EXECLOG + '\n0, 0x500, 0x90, "nop"'), 2),
    "execlog-system": ("execlog", text(EXECLOG + ", RAM, rax -> 0x01"), 1),
    "memtrace-simple": ("memtrace-simple", text("{ip:#x}:  3, add\n{a:#x}:  8, r", DR_SIMPLE), 1),
    "memtrace-x86": ("memtrace-x86", text("{ip:#x},{rw},8,{a:#x}", DR_X86), 0),
    "perf-mem": ("perf-mem", text(" 1234  1235 0x{ip:016x} 0x016{a:x} 30 0x142 a:f", PERF_MEM), 0),
    "perf-mem-csv": ("perf-mem", text("1234,1235,{ip:#x},{a:#x},30,0x142,a:f", PERF_MEM), 0),
    "perf-mem-moved": ("table", text("{a:#x},1234,0x142", "ADDR,PID,DSRC\n"), 0),
    "perf-ids": ("perf-script", text(" 1234/1235  {a:16x} {ip:16x}"), 0),
    "perf-comm": ("perf-script", text("              dd  1234 {s:12.6f}: {a:16x}"), 0),
    "perf-period": ("perf-script", text("         1 {a:16x}"), 0),
    "perf-chains": ("perf-script", text(" 1234 {a:16x}\n\t{ip:16x} f\n\t    7f55aa0271ca g\n"), 0),
    "in-markdown": ("addr", "```text\n" + text("{a:#x}") + "```\n", 0),
    "size-first": ("table", text("R:4:{a:x}"), 0),
    "core-first": ("table", text("{few} {a:#x} {RW}"), 0),
    "bit-first": ("table", text("{bit} {a:#x} {RW}"), 0),
    "thread-first": ("table", text("12345{bit} {a:x}"), 0),
    "with-data": ("table", text("{t} {RW} {a:#x} " + "0" * 127 + "1 0"), 0),
}


@pytest.mark.parametrize("name", PRODUCERS)
def test_producers(name):
    kind, trace, instructions = PRODUCERS[name]
    got = read(trace)
    assert (got["trace_format"], got["instructions"]) == (kind, NR * instructions or None)
    assert got["estimated"] == name.startswith("perf")


@pytest.mark.parametrize(
    "head, row",
    [
        (",addr,size", "{n},{a},8"),
        ("PC;Data Address;Size", "{ip:x};{a:x};8"),
        ("tid\tpaddr\tvaddr", "77\t{t:#x}\t{a:#x}"),
        ("cycle | pc | type | address", "{t} | {ip:#x} | load | {a:#x}"),
        ("instr_id, cycle, load_addr, ip", "{n}, {t}, {a:x}, {ip:x}"),
        ('"time","op","Address"', '"2024-01-01 10:00:00","read","{a:#x}"'),
        ("# ip addr", "{ip} {a}"),
        ("pc~virtual_address~rw", "{ip:x}~{a:x}~{bit}"),
        ("inst_addr,mem_addr", "{ip:x},{a:x}"),
        ("Accesses of my run\n\naddr,kind", "{ip:#x},fetch\n{a:#x},W"),
    ],
)
def test_a_header_names_the_column(head, row):
    assert read(text(row, head + "\n"))["trace_format"] in ("table", "addr-kind")


@pytest.mark.parametrize(
    "trace, remedy",
    [
        (text("{ip:#x} {a:#x}"), "addr=2"),
        (text("{a:x} {ip:x}"), "addr=1"),
        (text("{ip:#x} R {a:#x}"), "addr=3,kind=2"),
        (text("{ip} R {a}"), "addr=3,kind=2"),
        (text("12345{bit} {a}"), "addr=2"),
        (text("{s:.6f} {a:#x}"), "addr=2"),
        (text("{n}, {t}, {a:x}, {ip:x}, 0"), "addr=3"),
        (text("{a:x},{ip:x}", "src_addr,dst_addr\n"), "addr=1"),
    ],
    ids=lambda value: value.partition("\n")[0],
)
def test_an_unclear_column_is_refused_until_it_is_named(trace, remedy):
    assert_refused(ktlb("sim", "-", *BASE, stdin=trace, status=1), "--columns")
    assert f"columns={remedy}" in read(trace, "--columns", remedy)["source_settings"]


@pytest.mark.parametrize(
    "trace, words",
    [
        (text("{t},{ip:#x},R", "time,ip,kind\n"), "none of data addresses"),
        (text("{t},{ip:#x},R,", "time,ip,kind,addr\n"), "line 2"),
        ("NaN,u,286970176,64,256,1000\n" + text("{n},u,{a},64,256,{t}"), "line 1"),
        (text("{ip:#x}:  3, add\n{a:#x}:  8, r") + "0xa000:  8 more, r\n", f"line {2 * NR + 1}"),
    ],
    ids=["no column", "empty column", "no title", "no opcode"],
)
def test_damage_is_not_read_around(trace, words):
    assert_refused(ktlb("sim", "-", *BASE, stdin=trace, status=1), words)


@pytest.mark.parametrize("columns", ["kind=2", "addr=0", "addr=1,kind=1", "addr=9", "size", "x=1"])
def test_bad_columns(columns):
    done = ktlb("sim", "-", *BASE, "--columns", columns, stdin=text("{a:#x} R"), status=1)
    assert_refused(done, "--columns")


def test_addresses_without_a_letter():
    assert sim("-", stdin="1000\n2000\n3000\n")["base_misses"] == 3
    unclear = "".join(f"{10_000_001 + 1031 * n}\n" for n in range(40))
    assert_refused(ktlb("sim", "-", *BASE, stdin=unclear, status=1), "--radix")
    assert [sim("-", "--radix", n, stdin=unclear)["base_misses"] for n in (10, 16)] == [11, 40]
    assert_refused(ktlb("sim", "-", "--radix", 10, stdin=text("{a:x}"), status=1), "line 1")


@pytest.mark.parametrize("name", ["decimal", "dramsim3", "course", "gem5", "execlog", "with-data"])
def test_a_line_with_more_on_it_is_no_record(name):
    lines = PRODUCERS[name][1].splitlines()
    lines[150] += " 0x7f1200000040 0x7f1200000040 0x7f1200000040"
    assert_refused(ktlb("sim", "-", *BASE, stdin="\n".join(lines) + "\n", status=1), "line 151")


@pytest.mark.parametrize(
    "row",
    [
        " {ip:16x}",
        " 1234  {ip:16x}",
        "         1  {ip:16x} main",
        "sh  1234 {s:12.6f}:          1 cycles:  {ip:16x} main+0x10 (/bin/sh)",
        "\t{ip:16x}\n\t    7f55aa0271ca\n",
        " 1234 \n\t{ip:16x}\n",
    ],
)
def test_perf_without_data_addresses_is_refused(row):
    assert_refused(ktlb("sim", "-", *BASE, stdin=text(row), status=1), "perf record -d")


def test_samples_without_an_address_are_dropped():
    got = read(text(" 1234/1234  {a:16x}\n 1234/1234                 0"))
    assert f"{NR} dropped" in got["notice"]
    done = ktlb("sim", "-", *BASE, stdin=text("1 1 0x401130 0x0 30 0x142 a:f"), status=1)
    assert_refused(done, f"none of the {NR} samples")


def test_perf_has_a_row_for_each_process():
    got = sim("-", stdin=text(" 123{bit}/123{bit}  {a:16x}\n 1239/1239  {a:16x}"))
    rows = {row["pid"]: row["base_misses"] for row in got["processes"]}
    assert rows == {1230: NR // 2, 1231: NR // 2, 1239: NR}


def test_ramulators_bubbles_are_instructions():
    got = sim("-", stdin="3 20733952\n1 30846464 40841280\n0 20734144\n7 50918976\n" * 9)
    assert (got["accesses"], got["base_misses"], got["instructions"]) == (9 * 5, 4, 9 * 15)
    assert got["filtered"] and not read(text("{few} {a} {RW}"))["filtered"]


def test_usimm_counts_the_instructions_between_accesses():
    got = sim("-", stdin=text("5 R {a:#x} {ip:#x}\n2 W {a:#x}"))
    assert (got["trace_format"], got["accesses"], got["instructions"]) == ("usimm", 2 * NR, 9 * NR)
    assert got["base_misses"] == NR and got["filtered"]


def test_qemu_logs_each_round_of_a_rep_instruction():
    assert read(text('0, 0x401000, 0xaaf3, "rep stosb", store, {a:#x}'))["instructions"] == 1


@pytest.mark.parametrize(
    "trace, words",
    [
        ("0x401130\n" * 2000, "one page"),
        ("".join(f"{n * 23:#x}\n" for n in range(2000)), "below 64 KiB"),
        (text("0x1234{a:012x}"), "beyond 48 bits"),
        (text("1 {a:x}\n2 {a:x}"), "labelled 2"),
        (text("1 {a:x}\n4 {a:x}"), "labelled 3, 4"),
        (text("{a:#x},8", "paddr,size\n"), "physical"),
        (text("{a:#x} {word} {t}"), "filtered"),
    ],
    ids=lambda value: value.partition("\n")[0],
)
def test_a_doubtful_result_gets_a_notice(trace, words):
    assert words in sim("-", stdin=trace)["notice"]


def test_a_sound_trace_gets_none():
    assert not read(text("2 {ip:x}\n{bit} {a:x}\n4 0"))["notice"]


@pytest.mark.parametrize(
    "trace",
    [
        text("{a:#x},1\n{a:#x},2", "addr,tid\n"),
        text("{ip:#x}: R {a:#x} TID: 1\n{ip:#x}: R {a:#x} TID: 2") + "#eof\n",
        text(" 1234/1234  {a:16x}\n 1234/1235  {a:16x}"),
        text('0, 0x400, 0x1, "ld", load, {a:#x}\n1, 0x400, 0x1, "ld", load, {a:#x}'),
    ],
    ids=["table", "pinatrace", "perf", "execlog"],
)
def test_each_thread_can_have_its_own_tlb(trace):
    got = [sim("-", "--tlb-per", unit, stdin=trace) for unit in ("process", "thread")]
    assert [one["base_misses"] for one in got] == [NR, 2 * NR]
