# SPDX-License-Identifier: GPL-2.0
"""What it costs to follow a tree of 20 and of 200 processes, each a little busy every second."""

import json
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from measure import BUILD, KTLB, Command, running, show

FEW, MANY = 20, 200
WARM_UP_SECONDS, SECONDS = 3, 10
TOOLS: dict[str, Command] = {
    "ktlbtop -b --tree": [BUILD / "ktlbtop", "-b"],
    "ktlbtop -b --tree, JSON": [BUILD / "ktlbtop", "--format", "json"],
    "ktlb watch --tree": [KTLB, "watch"],
}


@dataclass
class Load:
    """The share of a core once it has started up, and the peak of its memory, with its helpers."""

    percent: float
    mib: float


def cpu_seconds(pid: int) -> float:
    """Reads the clock that clock_getcpuclockid() gives, which Python does not offer."""
    return time.clock_gettime(~pid << 3 | 2)


def with_descendants(pid: int) -> list[int]:
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for path in lists for child in path.read_text().split()]
    return [pid, *(one for child in children for one in with_descendants(child))]


def peak_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def load_of(command: Command, output: Path) -> Load:
    with open(output, "w") as file, subprocess.Popen(command, stdout=file) as tool:
        try:
            time.sleep(WARM_UP_SECONDS)
            pids = with_descendants(tool.pid)
            cpu, start = sum(map(cpu_seconds, pids)), time.monotonic()
            time.sleep(SECONDS)
            if tool.poll() is not None:
                raise SystemExit(f"{' '.join(map(str, command))} ended early")
            share = (sum(map(cpu_seconds, pids)) - cpu) / (time.monotonic() - start)
            return Load(100 * share, sum(map(peak_mib, pids)))
        finally:
            tool.terminate()


def loads_on(children: int, scratch: Path) -> dict[str, Load]:
    with running([BUILD / "helpers" / "family", str(children - 1), "light"]) as (pid, _):
        loads = {
            name: load_of([*tool, "--tree", str(pid)], scratch / name)
            for name, tool in TOOLS.items()
        }
    last = json.loads((scratch / "ktlbtop -b --tree, JSON").read_text().splitlines()[-1])
    if len(last["processes"]) != children:
        raise SystemExit(f"ktlbtop followed {len(last['processes'])} of {children} processes")
    return loads


def services(scratch: Path) -> None:
    few, many = loads_on(FEW, scratch), loads_on(MANY, scratch)
    for name, load in many.items():
        show(f"{name}, {MANY} processes: % of a core", load.percent, most=5)
        show(f"{name}, {MANY} processes: MiB", load.mib, most=200)
        growth = f"{name}, {MANY} / {FEW} processes"
        show(f"{growth}: time (2 is noise)", load.percent / few[name].percent, most=12)
        show(f"{growth}: memory", load.mib / few[name].mib, most=10)
