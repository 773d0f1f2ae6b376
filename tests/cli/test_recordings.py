# SPDX-License-Identifier: GPL-2.0
"""A stored recording of format 2, as it is and as a later release might extend it."""

import struct
import subprocess
import zlib

import pytest

from made_runs import numbers, record
from support import DATA, assert_refused, ktlb, ktlb_json, write

STORED = DATA / "v2" / "recording.ktlb"
SCHEMES = ["--scheme", "base,colt,cluster,kfit"]
START, ACCESSES = 1, 2


def take_number(data, at):
    value = shift = 0
    while True:
        value |= (data[at] & 127) << shift
        at, shift = at + 1, shift + 7
        if data[at - 1] < 128:
            return value, at


def stored_records():
    """Each is a type and its fields, read as Documentation/recordings.md lays them out."""
    data, raw, found = STORED.read_bytes()[16:], b"", []
    while data:
        end = 8 + struct.unpack_from("<I", data)[0]
        raw += subprocess.check_output(["zstd", "-dc"], input=data[8:end])
        data = data[end:]
    at = 0
    while at < len(raw):
        kind, at = take_number(raw, at)
        length, at = take_number(raw, at)
        found.append((kind, raw[at : at + length]))
        at += length
    return found


def packed(raw, version=2):
    frame = subprocess.check_output(["zstd", "-c", f"--stream-size={len(raw)}"], input=raw)
    size = struct.pack("<I", len(frame))
    header = b"\x89KTLB\r\n\x1a" + struct.pack("<II", version, 0)
    return write("changed.ktlb", header + size + struct.pack("<I", zlib.crc32(size)) + frame)


def test_it_gives_the_figures_that_it_gave():
    got = ktlb_json("sim", STORED, *SCHEMES)
    assert (got["accesses"], got["instructions"], got["unmapped_accesses"]) == (9173, 39958, 0)
    assert (got["input"], got["hostname"], got["started"]) == ("./pair", "example", 1798106869)
    rows = [(p["pid"], p["parent"], p["name"], p["base_misses"]) for p in got["processes"]]
    assert rows == [(8126, None, "pair", 326), (8133, 8126, "pair", 528)]
    figures = [(one["misses"], one["entries_needed"]) for one in got["schemes"]]
    assert figures == [(854, 1183), (854, 1143), (156, 427), (854, 1147)]
    assert not got["incomplete"] and {kind for kind, _ in stored_records()} == set(range(1, 10))


def test_it_has_its_threads():
    """The second thread misses again on the 300 pages that the first has read."""
    got = ktlb_json("sim", STORED, *SCHEMES, "--tlb-per", "thread")
    assert [row["base_misses"] for row in got["processes"]] == [631, 528]


def test_unknown_records_and_fields_are_skipped():
    *others, last = [record(kind, fields + b"\xff later") for kind, fields in stored_records()]
    strangers = record(10, b"") + record(1 << 40, b"\2\377" * 200)
    changed = packed(strangers.join([*others, last]))
    assert ktlb_json("sim", changed, *SCHEMES) == ktlb_json("sim", STORED, *SCHEMES)


@pytest.mark.parametrize(
    "stranger",
    [
        record(ACCESSES, numbers(8126, 8126, 0, 1, 16, 1, 2)),
        record(ACCESSES, numbers(8126, 8126, 0, 2, 0, 1, 2)),
        numbers(10, 1 << 20),
        record(START, b""),
    ],
    ids=["unknown flag", "too few pages", "longer than its block", "second start"],
)
def test_what_cannot_be_skipped_is_refused(stranger):
    *others, last = [record(*one) for one in stored_records()]
    assert_refused(ktlb("sim", packed(b"".join([*others, stranger, last])), status=1), "corrupt")


def test_a_later_version_is_refused():
    raw = b"".join(record(*one) for one in stored_records())
    assert_refused(ktlb("sim", packed(raw, version=3), status=1), "version 3", "upgrade")
