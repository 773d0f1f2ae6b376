# SPDX-License-Identifier: GPL-2.0
"""advice.py RECORDING...: how little of each program's memory gives most of huge pages' gain."""

import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from workloads import BUILD

GAIN = 0.75


def bytes_for_gain(advice: dict[str, Any]) -> float:
    """Between the two points of the curve around it, in whole huge pages."""
    wanted = 1 - GAIN * (1 - advice["relative_misses_least"])
    for before, after in zip(advice["curve"], advice["curve"][1:]):
        if after["relative_misses"] <= wanted:
            fall = before["relative_misses"] - after["relative_misses"]
            more = (before["relative_misses"] - wanted) / fall * (after["bytes"] - before["bytes"])
            return float(before["bytes"] + more + -more % advice["huge_page_bytes"])
    return 0


def main() -> None:
    print(f"| Program | Resident, MiB | MPKI | Memory for {GAIN:.0%} of the gain ", end="")
    print("| Advised | Misses then left |\n|---|--:|--:|--:|--:|--:|")
    shares = []
    for path in map(Path, sys.argv[1:]):
        command = [str(BUILD / "ktlb"), "advise", str(path), "--format", "json"]
        done = subprocess.run(command, capture_output=True, check=True, timeout=600)
        advice = json.loads(done.stdout)
        resident = advice["resident_bytes"]
        row = f"| {path.name.split('.')[0]} | {resident / 2**20:.0f} | {advice['mpki']:.2f} |"
        if not advice["worthwhile"]:
            print(row, "- | none | 100% |")
            continue
        shares.append(bytes_for_gain(advice) / resident)
        advised, left = advice["bytes"] / resident, advice["relative_misses_after"]
        print(row, f"{shares[-1]:.0%} | {advised:.0%} | {left:.1%} |")
    if shares:
        print(f"| Median | | | {statistics.median(shares):.0%} | | |")


if __name__ == "__main__":
    main()
