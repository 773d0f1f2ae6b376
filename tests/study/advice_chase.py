# SPDX-License-Identifier: GPL-2.0
"""The model against this machine: the time of a random pointer chase, predicted and measured.

The model knows nothing of caches. So the prediction is the time measured for the same number of
cache lines side by side, plus what the model says that spreading them over pages costs the TLB.
"""

import json
import subprocess
from typing import Any

from workloads import BUILD

KTLB, CHASE = str(BUILD / "ktlb"), str(BUILD / "helpers" / "chase")
PAGES = [32, 128, 512, 1024, 2048, 4096, 16384, 65536]
LOADS = 1 << 21


def measured_ns(pages: int, layout: str) -> float:
    command = [CHASE, str(pages), str(LOADS), layout]
    return min(float(subprocess.check_output(command, timeout=300)) for _ in range(3))


def modelled_ns(probe: dict[str, Any], pages: int, layout: str) -> float:
    """With the TLB of --cpu host, given as flags so that one probe serves every run."""
    flags = ["--scheme", "base", "--synth", "small", "--format", "json"]
    for level in ("l1", "l2"):
        flags += [f"--{level}", "{entries}:{ways}".format(**probe["model"][level])]

    def total_ns(loads: int) -> float:
        command = [KTLB, "run", *flags, "--", CHASE, str(pages), str(loads), layout]
        done = subprocess.run(command, capture_output=True, check=True, timeout=300)
        base = json.loads(done.stderr)["schemes"][0]
        return float(base["regular_hits"] * probe["l2_hit_ns"] + base["misses"] * probe["miss_ns"])

    return (total_ns(LOADS) - total_ns(0)) / LOADS


def main() -> None:
    probe = json.loads(subprocess.check_output([KTLB, "probe", "--format", "json"], timeout=60))
    if not probe["miss_ns"]:
        raise SystemExit("the probe could not time a miss: try again on a quiet machine")
    print(
        f"L1 {probe['model']['l1']['entries']}, L2 {probe['model']['l2']['entries']} entries; "
        f"an L2 hit {probe['l2_hit_ns']:.1f} ns, a miss {probe['miss_ns']:.1f} ns.\n"
    )
    print("| Footprint | Caches alone, ns | Predicted, ns | Measured, ns | Error |")
    print("|--:|--:|--:|--:|--:|")
    for pages in PAGES:
        caches, measured = measured_ns(pages, "packed"), measured_ns(pages, "spread")
        extra = modelled_ns(probe, pages, "spread") - modelled_ns(probe, pages, "packed")
        print(
            f"| {pages * probe['page_bytes'] / 2**20:g} MiB | {caches:.1f} | {caches + extra:.1f} "
            f"| {measured:.1f} | {(caches + extra) / measured - 1:+.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
