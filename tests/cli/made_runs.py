# SPDX-License-Identifier: GPL-2.0
"""Recordings of made-up processes, whose right figures can be worked out by hand."""

import struct
import subprocess
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

FIRST_PAGE = 0x10000
SAMPLED, HAS_MAPPING, FILTERED = 1, 2, 8
BURST = 8


@dataclass
class Made:
    """A process that maps its pages in chunks of one size, and reads some of them once each."""

    pid: int
    reads: int
    pages: int = 4096
    chunk: int = 1
    name: str = "made"
    repeats: int = 0  # further reads of the last page that it read
    frees: bool = False  # all but one page, before it exits
    bursts: Sequence[int] = ()  # in place of its reads: the pages that each burst reads
    warming: int = 0  # of those


def numbers(*values: int) -> bytes:
    out = bytearray()
    for value in values:
        while value > 127:
            out.append(value & 127 | 128)
            value >>= 7
        out.append(value)
    return bytes(out)


def text(words: str) -> bytes:
    return numbers(len(words.encode())) + words.encode()


def record(kind: int, fields: bytes) -> bytes:
    return numbers(kind, len(fields)) + fields


def mapping(head: bytes, process: Made, pages: int) -> bytes:
    """All processes map the same frames, with a gap after each chunk."""
    size = min(process.chunk, pages)
    extents = numbers(0, 4 * process.chunk, size, 3) * (pages // size)
    return record(3, head + numbers(pages // size, FIRST_PAGE, 1 << 30) + extents)


def make_recording(
    path: str, processes: list[Made], flags: int = 0, settings: str = "", page_shift: int = 12
) -> str:
    """Each read comes with ten instructions. All processes are alive at once."""
    sampler = "task-clock" if flags & SAMPLED else "tracer"
    raw = record(1, numbers(flags | HAS_MAPPING, 0, 0, 0) + text(sampler) + text("made run")
                 + text(settings))
    for turn, process in enumerate(processes, 1):
        head = numbers(process.pid, process.pid, turn * 10**9)
        reads = process.reads + process.repeats
        raw += record(5, head + numbers(1, page_shift) + text(process.name))
        raw += mapping(head, process, process.pages)
        pages = numbers(2 * FIRST_PAGE, *[2] * (process.reads - 1), *[0] * process.repeats)
        if not process.bursts:
            raw += record(2, head + numbers(reads, 0, 10 * reads) + pages)
        for i, size in enumerate(process.bursts):
            pages = numbers(2 * (FIRST_PAGE + sum(process.bursts[:i])), *[2] * (size - 1))
            raw += record(2, head + numbers(size, BURST, 10000, process.warming) + pages)
    for process in processes:
        head = numbers(process.pid, process.pid, (len(processes) + 1) * 10**9)
        raw += (mapping(head, process, 1) if process.frees else b"") + record(7, head)
    samples = sum(process.reads for process in processes) if flags & SAMPLED else 0
    raw += record(4, numbers(0, 0, 2 * samples, samples) + text("") + numbers(0))
    packed = subprocess.check_output(["zstd", "-c", f"--stream-size={len(raw)}"], input=raw)
    size = struct.pack("<I", len(packed))
    header = b"\x89KTLB\r\n\x1a" + struct.pack("<II", 2, 0)
    Path(path).write_bytes(header + size + struct.pack("<I", zlib.crc32(size)) + packed)
    return path
