# SPDX-License-Identifier: GPL-2.0
"""The frames of live processes, read from pagemap with none of ktlb's code."""

import array
from pathlib import Path

PRESENT, FRAME = 1 << 63, (1 << 55) - 1


def frames_of(*pids: int) -> list[int]:
    """One for each present page, so a shared frame repeats."""
    frames = []
    for pid in pids:
        with open(f"/proc/{pid}/pagemap", "rb", buffering=0) as pagemap:
            for line in Path(f"/proc/{pid}/maps").read_bytes().splitlines():
                start, end = (int(word, 16) >> 12 for word in line.split()[0].split(b"-"))
                if not line.endswith(b"[vsyscall]"):
                    pagemap.seek(start * 8)
                    entries = array.array("Q", pagemap.read((end - start) * 8))
                    frames += [entry & FRAME for entry in entries if entry & PRESENT]
    return frames
