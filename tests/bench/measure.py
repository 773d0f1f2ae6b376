# SPDX-License-Identifier: GPL-2.0
"""Timing commands, and printing each figure beside its target."""

import contextlib
import os
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Optional, Sequence, Union

BUILD = Path(os.environ["KTLB_BUILD"])
KTLB = BUILD / "ktlb"
Command = Sequence[Union[str, Path]]
missed: list[str] = []


@dataclass
class Cost:
    """Wall time, and the peak memory of the largest process."""

    seconds: float
    mib: float


def seconds(command: Command, timeout: int = 600) -> float:
    # wait() with a timeout polls, which would blur a short time.
    limited = ["timeout", str(timeout), *map(str, command)]
    start = time.perf_counter()
    done = subprocess.run(limited, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(limited)} failed: {done.stderr}")
    return time.perf_counter() - start


def cost(command: Command, timeout: int = 600) -> Cost:
    with tempfile.NamedTemporaryFile("r") as peak:
        taken = seconds(["/usr/bin/time", "-f", "%M", "-o", peak.name, *command], timeout)
        return Cost(taken, int(peak.read()) / 1024)


def time_ratio(ours: Command, theirs: Command, rounds: int) -> float:
    """The median, over runs in turn, of our time over theirs."""
    return statistics.median(seconds(ours) / seconds(theirs) for _ in range(rounds))


def figures_in(text: str) -> dict[str, float]:
    lines = [line.split() for line in text.splitlines() if line.startswith("figure ")]
    return {name: float(value) for _, name, value in lines}


def figures_of(program: str) -> dict[str, float]:
    command = [BUILD / "bench" / program]
    return figures_in(subprocess.check_output(command, text=True, timeout=600))


@contextlib.contextmanager
def running(command: Command) -> Iterator[tuple[int, list[str]]]:
    """Gives the PID and the words of the first line, once there is one."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.pid, process.stdout.readline().split()
        finally:
            process.kill()


def show(
    name: str, value: float, least: Optional[float] = None, most: Optional[float] = None
) -> None:
    target = f">= {least:g}" if least is not None else f"<= {most:g}" if most is not None else ""
    met = (least is None or value >= least) and (most is None or value <= most)
    if not met:
        missed.append(name)
    shown = f"{value:.0f}" if value >= 1000 else f"{value:.3g}"
    print(f"{name:<66} {shown:>8}  {target:<7} {'' if met else 'MISSED'}".rstrip(), flush=True)
