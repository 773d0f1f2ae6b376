# SPDX-License-Identifier: GPL-2.0
"""The misses that ktlb advise --apply predicts for live programs, and those that it then finds."""

import ctypes
import json
import os
import subprocess
import tempfile
import time
from typing import Any

from job import KTLB, started
from workloads import WORKLOADS

SECONDS = "10"
# Less than each would be advised to take, so that there is something to predict.
BUDGET = "96M"
PR_SET_THP_DISABLE = 41
PR_THP_DISABLE_EXCEPT_ADVISED = 2


def applied(name: str) -> dict[str, Any]:
    workload = WORKLOADS[name]()
    with started(workload.command, workload) as process:
        time.sleep(workload.warm_seconds)
        command = [KTLB, "advise", "-p", str(process.pid), "--cpu", "paper", "--apply"]
        command += ["--budget", BUDGET, "--duration", SECONDS, "--format", "json"]
        advice: dict[str, Any] = json.loads(subprocess.check_output(command, timeout=300))
    if "applied" not in advice:
        raise SystemExit(f"{name}: {advice['verdict']} It needs small pages to start from.")
    return advice


def main() -> None:
    # Start from small pages even if the THP mode is always. Linux before 6.18 refuses this.
    ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, 1, PR_THP_DISABLE_EXCEPT_ADVISED, 0, 0)
    print("| Program | MPKI before | Collapsed, MiB | Predicted | Then sampled | Error / before |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in ("redis", "python", "sqlite"):
        with tempfile.TemporaryDirectory(prefix="ktlb-study-") as directory:
            os.chdir(directory)
            advice = applied(name)
        after = advice["applied"]
        predicted, measured = after["mpki_predicted"], after["mpki_measured"]
        error = (predicted - measured) / advice["mpki"]
        print(
            f"| {name} | {advice['mpki']:.2f} | {after['collapsed_bytes'] / 2**20:.0f} "
            f"| {predicted:.2f} | {measured:.2f} | {error:+.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
