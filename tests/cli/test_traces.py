# SPDX-License-Identifier: GPL-2.0
"""Every trace format gives one result for one run of accesses, however it was saved."""

import bz2
import gzip
import lzma
import os
import pty
import random
import struct
import subprocess
import time
from pathlib import Path

import pytest

from made_traces import records, tarred, zipped
from support import KTLB, TOP, assert_refused, ktlb, ktlb_json, run, write

DRAW = random.Random(1)
ADDRESSES = [DRAW.choice((0x601000, 0x7F12 << 32)) + DRAW.randrange(1 << 25) for _ in range(40000)]
FLAGS = ["--synth", "mixed", "--scheme", "base,kalign"]
PUBLIC = Path(os.environ.get("KTLB_TRACES", TOP.parent / "shared" / "traces"))


def lines(template, head="", tail=""):
    return (head + "".join(template.format(a) + "\n" for a in ADDRESSES) + tail).encode()


# The format's name, the bytes, and whether there is an instruction for each access.
TRACES = {
    "addr": ("addr", lines("{:x}"), False),
    "addr-0x": ("addr", lines("0x{:x}"), False),
    "addr-padded": ("addr", lines("{:016X}"), False),
    "perf-script": ("addr", lines("{:16x}"), False),
    "perf-script-ip": ("addr", lines("{:16x}     55d0c0de1234"), False),
    "perf-mem": (
        "perf-mem",
        lines("  123   124 0x000055d0c0de1234 0x{:016x}    37 0x68100142 /bin/x:main")
        .replace(b" 0x0000", b" 0x0160000", 2)
        .replace(b"0x0160000", b"0x0000", 1)
        .join((b"# PID, TID, IP, ADDR, LOCAL WEIGHT, DSRC, SYMBOL\n", b"")),
        False,
    ),
    "lackey": ("lackey", lines("I  04001000,3\n M {:08x},16", "==7== Lackey\n", "==7== \n"), True),
    "dinero": ("dinero", lines("2 400100\n1 {:x}\n4 0"), True),
    "dinero-extended": ("dinero", lines("i 400100 4\nr {:x} 8"), True),
    "pinatrace": ("pinatrace", lines("0x400100: W 0x{:x} 8", tail="#eof\n"), False),
    "champsim": (
        "champsim",
        b"".join(struct.pack("<QBB6x6Q", 0x400100, 1, 0, 0, a, 0, 0, 0, 0) for a in ADDRESSES),
        True,
    ),
    "cloudsuite": (
        "cloudsuite",
        b"".join(struct.pack("<Q16x8Q8x", 0x400100, 0, 0, 0, 0, 0, a, 0, 0) for a in ADDRESSES),
        True,
    ),
    "drmemtrace": (
        "drmemtrace",
        records((25, 0, 3), (22, 4, 77))
        + b"".join(records((10, 4, 0x400100), (a & 1, 8, a), (2, 8, 64)) for a in ADDRESSES)
        + records((26, 0, 0)),
        True,
    ),
}
TEXT = [name for name in TRACES if name not in ("champsim", "cloudsuite", "drmemtrace")]


PACKERS = {
    "gz": gzip.compress,
    "xz": lzma.compress,
    "bz2": bz2.compress,
    "zstd": lambda data: subprocess.check_output(["zstd", "-c"], input=data),
    "zip": lambda data: zipped({"trace": data}),
    "lz4": lambda data: subprocess.check_output(["lz4", "-c"], input=data),
    "tar.gz": lambda data: gzip.compress(tarred({"trace": data})),
    "chunks": lambda data: zipped({"chunk.0000": data[:1200], "chunk.0001": data[1200:]}),
}
SAVED_AS = {
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "bom": lambda data: b"\xef\xbb\xbf" + data,
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "upper": bytes.upper,
    "title": lambda data: b"Trace of my run\n\n" + data.replace(b"\n", b"\n\n", 50),
}


def counts(data, *flags, **options):
    got = ktlb_json("sim", "-", *FLAGS, *flags, stdin=data, **options)
    return got, [got["accesses"], *((one["misses"], one["cycles"]) for one in got["schemes"])]


@pytest.fixture(scope="module")
def clean():
    return counts(TRACES["addr"][1])[1]


@pytest.mark.parametrize("name", TRACES)
def test_formats(name, clean):
    kind, data, has_instructions = TRACES[name]
    got, found = counts(data)
    assert (got["trace_format"], found) == (kind, clean)
    assert got["instructions"] == (len(ADDRESSES) if has_instructions else None)
    assert counts(data, "--trace-format", kind, env={"KTLB_PORTABLE": "1"})[0] == got


@pytest.mark.parametrize("name", TEXT)
def test_text_as_people_save_it(name, clean):
    for way, convert in SAVED_AS.items():
        assert counts(convert(TRACES[name][1]))[1] == clean, way


@pytest.mark.parametrize("packer", PACKERS)
def test_compressed_whole_cut_and_damaged(packer, clean):
    data = PACKERS[packer](TRACES["drmemtrace"][1])
    assert counts(data)[1] == clean
    half = len(data) // 2
    assert_refused(ktlb("sim", write("cut", data[:half]), *FLAGS, status=1), "compress it again")
    damaged = write("damaged", data[:half] + bytes(8) + data[half + 8 :])
    assert_refused(ktlb("sim", damaged, *FLAGS, status=1), "offset")


@pytest.mark.parametrize(
    "data,flags,words",
    [
        (b"", [], ["empty"]),
        (b"# nothing\n\n", [], ["empty"]),
        (b"1000\n2000\nxyz\n", [], ["line 3", "xyz"]),
        (b"1000\n" * 99999 + b"10000000000000000\n", [], ["line 100000", "range"]),
        (b"1000\n#VALUE!\n", [], ["line 2"]),
        (b"1000\n-2000\n", [], ["line 2"]),
        (b"1000\n20\x0000\n", [], ["line 2"]),
        (b"1000\n" + b"1" * 70000, [], ["line 2", "longer"]),
        (TRACES["addr-padded"][1][:-5], [], ["line 40000", "truncated"]),
        (TRACES["lackey"][1][:-12], [], ["line 80001", "truncated"]),
        (TRACES["champsim"][1][:-7], [], ["offset 2559936", "truncated"]),
        (TRACES["champsim"][1][:6400] + b"\xff" * 64, [], ["offset 6400", "corrupt"]),
        (TRACES["drmemtrace"][1][:-12], [], ["offset", "footer"]),
        (TRACES["cloudsuite"][1], ["--trace-format", "champsim"], ["offset 128", "layout"]),
        (TRACES["champsim"][1], ["--trace-format", "cloudsuite"], ["offset 96", "layout"]),
        (TRACES["champsim"][1], ["--trace-format", "drmemtrace"], ["offset 0", "layout"]),
        (TRACES["lackey"][1], ["--trace-format", "pinatrace"], ["line 2"]),
        ((struct.pack("<Q", 0x400100) + bytes(632)) * 96, [], ["layout", "640"]),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, list) else "",
)
def test_bad_traces_give_no_figures(data, flags, words):
    write("result", "kept")
    done = ktlb("sim", write("trace", data), "-o", "result", *FLAGS, *flags, status=1)
    assert_refused(done, *words)
    assert Path("result").read_text() == "kept" and sorted(os.listdir()) == ["result", "trace"]


def test_no_mapping_means_isolated_pages():
    done = ktlb("sim", "-", "--scheme", "colt", "--format", "csv", stdin="1000\n2000\n3000")
    assert "isolated" in done.stderr and "--synth" in done.stderr
    assert done.stdout.splitlines()[1].startswith("colt,,3,0,0,3,")


def test_champsim_loads_come_before_stores():
    data = struct.pack("<Q8x6Q", 1, 0x1000, 0, 0x2000, 0, 0, 0)
    data += struct.pack("<Q8x6Q", 2, 0, 0, 0x1000, 0, 0, 0)
    assert counts(data, "--l1", "1", "--l2", "1")[0]["schemes"][0]["l1_misses"] == 2


def test_real_lackey_output():
    run("valgrind", "--tool=lackey", "--trace-mem=yes", "--log-file=trace", "true")
    text = Path("trace").read_text()
    got = ktlb_json("sim", "trace")
    assert got["accesses"] == sum(text.count(f"\n {kind} ") for kind in "LSM")
    assert got["instructions"] == text.count("\nI  ")


def test_progress_shows_on_a_terminal(start):
    ours, theirs = pty.openpty()
    process = start(KTLB, "sim", "-", *FLAGS, stdin=subprocess.PIPE, stderr=theirs)
    for _ in range(5):
        process.stdin.write(TRACES["addr"][1].decode())
        time.sleep(0.15)
    assert "200,000 accesses" in process.communicate(timeout=60)[0]
    os.close(theirs)
    assert b"MiB read" in os.read(ours, 4096)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="KTLB_TRACES names no directory of public samples")
def test_public_samples():
    got = ktlb_json("sim", PUBLIC / "champsim.trace.xz", "--l2", "4096")
    assert (got["instructions"], got["accesses"], got["base_misses"]) == (
        10**6,
        302194 + 119734,
        82,
    )
    for name, accesses in {
        "drmemtrace.simple_app.trace.zip": 31507 + 12338,
        "drmemtrace.small.x64.trace": 42 + 14,
        "pinatrace_tid_variant.out": 62 + 1,
    }.items():
        assert ktlb_json("sim", PUBLIC / name)["accesses"] == accesses
    assert_refused(ktlb("sim", PUBLIC / "champsim-640-byte-records.trace.gz", status=1), "640")
