# SPDX-License-Identifier: GPL-2.0
"""What a sweep saves."""

import itertools
import random
import statistics
from pathlib import Path

from measure import KTLB, Command, seconds, show

GRID = {"l2": ["512:8", "1024:8", "2048:8", "4096:8"], "psi": ["1", "2", "3", "4"]}


def uniform(path: Path, pages: int, accesses: int) -> Path:
    draw = random.Random(1)
    path.write_text("".join(f"{draw.randrange(pages) << 12:#x}\n" for _ in range(accesses)))
    return path


def sweeps(scratch: Path) -> None:
    # Nearly every access misses L1, so the L2s, which the runs share least, take most of the time.
    flags: Command = ["--synth", "mixed", uniform(scratch / "trace", 1 << 20, 1_000_000)]
    ways = [f"{entries}:{ways}" for entries in (512, 1024, 2048, 4096) for ways in (2, 4, 8, 16)]
    grids = {"4 L2s x 4 values of psi": GRID, "16 L2s": {"l2": ways}}
    for name, grid in grids.items():
        varied = [f"--vary={flag}={','.join(values)}" for flag, values in grid.items()]
        sweep: Command = [KTLB, "sweep", *flags, *varied]
        choices = itertools.product(*([f"--{k}={one}" for one in v] for k, v in grid.items()))
        runs = sum(seconds([KTLB, "sim", *flags, *choice]) for choice in choices)
        ratio = statistics.median(seconds(sweep) for _ in range(3)) / runs
        show(
            f"time of a sweep / its 16 runs, all misses: {name}",
            ratio,
            most=0.5 if grid is GRID else None,
        )
