# SPDX-License-Identifier: GPL-2.0
"""Several files, a directory or an archive as one trace, and files that are no trace."""

import gzip
import lzma
import os
import struct
import subprocess

import pytest

from made_traces import BASE, records, sim, tarred, zipped
from support import DATA, assert_refused, ktlb, write

ONE_ENTRY = ["--l1", 1, "--l2", 1]
TURNS = 50


def thread(tid, page, first_time, pid=7):
    """A drmemtrace that reads one page, at every second microsecond."""
    body = (
        records((28, 2, first_time + 2 * turn), (10, 4, 0x400100), (0, 8, page << 12))
        for turn in range(TURNS)
    )
    return records((25, 0, 3), (22, 4, tid), (24, 4, pid)) + b"".join(body) + records((26, 0, 0))


THREADS = {
    "trace/drmemtrace.app.7.1.trace.gz": gzip.compress(thread(7, 0x100, 1000)),
    "trace/drmemtrace.app.8.2.trace.zip": zipped({"chunk.0000": thread(8, 0x200, 1001)}),
}
BESIDE_THEM = {
    "raw/drmemtrace.app.7.1.raw.lz4": b"raw",
    "raw/modules.log": b"Module Table",
    "trace/cpu_schedule.bin.zip": b"schedule",
    "README.md": b"About these",
}


def directory(members):
    for name, content in members.items():
        os.makedirs(os.path.dirname(f"dir/{name}"), exist_ok=True)
        write(f"dir/{name}", content)
    return "dir"


@pytest.mark.parametrize("way", ["files", "directory", "tar", "tar.xz", "zip"])
def test_threads_are_merged_by_time(way):
    """In one entry, each change of thread is a miss. One file after the other would miss twice."""
    members = {**THREADS, **BESIDE_THEM}
    paths = {
        "files": lambda: [f"{directory(THREADS)}/{name}" for name in THREADS],
        "directory": lambda: [directory(members)],
        "tar": lambda: [write("all", tarred(members))],
        "tar.xz": lambda: [write("all", lzma.compress(tarred(members)))],
        "zip": lambda: [write("all", zipped(members))],
    }[way]()
    got = sim(*paths, *ONE_ENTRY)
    assert [got[key] for key in ("accesses", "instructions", "base_misses")] == [2 * TURNS] * 3
    assert not got["notice"]
    assert sim(*paths, *ONE_ENTRY, "--tlb-per", "thread")["base_misses"] == 2


def test_a_piped_archive_says_that_it_is_not_merged():
    got = sim("-", *ONE_ENTRY, stdin=tarred(THREADS))
    assert (got["accesses"], got["base_misses"]) == (2 * TURNS, 2) and "by time" in got["notice"]


def test_processes_do_not_share_pages():
    got = sim(write("a", thread(7, 0x100, 1000)), write("b", thread(9, 0x100, 1001, pid=9)))
    assert [(row["pid"], row["base_misses"]) for row in got["processes"]] == [(7, 1), (9, 1)]


def test_texts_with_times_are_merged_and_others_joined():
    timed = [
        write(f"timed{n}", "".join(f"0x{n + 1}000 READ {10 * t + n + 3}\n" for t in range(TURNS)))
        for n in range(3)
    ]
    assert sim(*timed, *ONE_ENTRY)["base_misses"] == 3 * TURNS
    plain = [write("a", "0xa000\n0xb000\n"), write("empty", ""), write("b", "0xb000\n0xa000\n")]
    got = sim(*plain, *ONE_ENTRY)
    assert (got["accesses"], got["base_misses"]) == (4, 3) and "empty" in got["notice"]
    assert sim(*plain, "--tlb-per", "thread")["base_misses"] == 4


@pytest.mark.parametrize("row", ["r,{},8,{}", "r,{},8,256,{}", "9,w,{},8,256,{},4198704"])
def test_gem5s_packets_are_merged_by_their_ticks(row):
    def packets(n):
        return "".join(row.format(268435456 + 4096 * n, 2 * t + n) + "\n" for t in range(TURNS))

    paths = [write(f"monitor{n}", packets(n)) for n in range(2)]
    assert sim(*paths, *ONE_ENTRY)["base_misses"] == 2 * TURNS


def test_a_bundle_of_a_drmemtrace_is_several_instructions():
    trace = records((25, 0, 3), (10, 4, 0x400100), (17, 5, 0), (0, 8, 0xA000), (26, 0, 0))
    assert sim("-", stdin=trace)["instructions"] == 6


def test_zstd_with_a_long_window():
    packed = subprocess.check_output(["zstd", "--long=31", "-c"], input=b"0xa000\n" * 99)
    assert packed[5] >> 3 == 31 - 10 and sim("-", stdin=packed)["accesses"] == 99


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: [DATA / "inputs" / "two-zips-joined.zip"], ["several zips"]),
        (lambda: [write("a", "0xa000\n"), write("b", " L a000,8\n")], ["lackey", "first file"]),
        (lambda: [write("a", "0xa000\n"), DATA / "v1" / "recording.ktlb"], ["name it alone"]),
        (lambda: [write("a", "0xa000\n"), "missing"], ["cannot open missing"]),
        (lambda: [directory(BESIDE_THEM)], ["drraw2trace"]),
        (lambda: [directory({"README": b"none"})], ["empty"]),
        (lambda: [directory({**THREADS, "cut": thread(9, 1, 5)[:-12]})], ["dir/cut", "footer"]),
        (lambda: [write("a", zipped({"chunk.0000": b"0xa\n", "chunk.0002": b"0xb\n"}))], ["chunk"]),
        (lambda: [write("a", tarred(THREADS)[:1100])], ["truncated"]),
        (lambda: [write("a", tarred({str(n): b"0xa000\n" for n in range(5000)}))], ["at most"]),
    ],
)
def test_files_that_make_no_whole_trace(make, words):
    assert_refused(ktlb("sim", *make(), *BASE, status=1), *words)


@pytest.mark.parametrize(
    "content, remedy",
    [
        (b"PERFILE2\x68" + bytes(99), "perf script -i"),
        (struct.pack("<3Q", 6 << 61 | 3, 2 << 61 | 7, 3 << 61 | 7), "drraw2trace"),
        (gzip.compress(b"gem5\x0e\x0a\x03mon\x10\x00"), "decode_packet_trace.py"),
        (b"\x7fELF\x02\x01\x01" + bytes(57), "ktlb run"),
        (b"\x93NUMPY\x01\x00", "savetxt"),
        (zipped({"[Content_Types].xml": b"<Types/>"}), "CSV"),
        ((DATA / "v1" / "mapping.csv").read_bytes(), "--mapping"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_kind_of_file_names_its_converter(content, remedy):
    assert_refused(ktlb("sim", write("file", content), *BASE, status=1), remedy)
