# SPDX-License-Identifier: GPL-2.0
"""Seeded inputs for the benchmarks."""

import random
import struct
import subprocess
from pathlib import Path
from typing import Iterator


def local_addresses(count: int) -> Iterator[int]:
    """A stack, a few hot objects and a sweep, with one access in 200 anywhere in 256 MiB."""
    draw = random.Random(1)
    for i in range(count):
        kind = draw.random()
        if kind < 0.4:
            yield 0x7FFD_1000_0000 + draw.randrange(2048)
        elif kind < 0.7:
            yield 0x5555_0000_0000 + draw.randrange(32768)
        elif kind < 0.995:
            yield 0x7F00_0000_0000 + i * 8
        else:
            yield 0x7F00_0000_0000 + draw.randrange(256 << 20)


def write_repeated(path: Path, block: bytes, copies: int) -> Path:
    with path.open("wb") as out:
        for _ in range(copies):
            out.write(block)
    return path


def address_list(path: Path, millions: int) -> Path:
    block = "".join(f"{address:x}\n" for address in local_addresses(1_000_000))
    return write_repeated(path, block.encode(), millions)


def lackey_trace(path: Path, millions: int) -> Path:
    """Of about that many lines."""
    draw = random.Random(2)
    lines = []
    for address in local_addresses(330_000):
        for _ in range(draw.randint(1, 3)):
            lines.append(f"I  {0x4001000 + draw.randrange(9000):08x},{draw.randint(1, 7)}\n")
        lines.append(f" {draw.choice('LLSM')} {address:08x},{draw.choice((4, 8, 16))}\n")
    return write_repeated(path, "".join(lines).encode(), millions)


def champsim_trace(path: Path, millions: int) -> Path:
    """Its repeats lie beyond the dictionary, so it compresses as a real trace does."""
    records = [
        struct.pack("<Q8x6Q", 0x400000 + i % 500 * 4, 0, 0, address * (i % 3 == 0), 0, 0, 0)
        for i, address in enumerate(local_addresses(1_000_000))
    ]
    write_repeated(path, b"".join(records), millions)
    subprocess.run(["xz", "-1", "-T1", path], check=True)
    return path.with_name(path.name + ".xz")


def words(path: Path, lines: int) -> Path:
    draw = random.Random(3)
    vocabulary = [f"{draw.getrandbits(4 * draw.randint(3, 9)):x}" for _ in range(50_000)]
    path.write_text("".join(" ".join(draw.choices(vocabulary, k=5)) + "\n" for _ in range(lines)))
    return path


def million_extents(path: Path) -> Path:
    """Single pages on scattered frames, which is the costliest kind."""
    rows = (f"{0x7F00_0000_0000 + i * 4096:#x},{i * 7:#x},1,rw-,4K\n" for i in range(1_000_000))
    path.write_text("vaddr,pfn,pages,perms,page_size\n" + "".join(rows))
    return path


def wide_trace(path: Path, gib: int) -> Path:
    """Five million uniform accesses, with no repeats of a block to help a cache."""
    draw = random.Random(5)
    path.write_text("".join(f"{draw.randrange(gib << 18) << 12:x}\n" for _ in range(5 * 10**6)))
    return path


def uniform_trace(path: Path, millions: int) -> Path:
    """Over the pages of million_extents()."""
    draw = random.Random(4)
    lines = (f"{0x7F00_0000_0000 + draw.randrange(1_000_000) * 4096:x}\n" for _ in range(10**6))
    return write_repeated(path, "".join(lines).encode(), millions)
