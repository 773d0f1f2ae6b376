# SPDX-License-Identifier: GPL-2.0
"""Why does Algorithm 3 lose to anchor-static?

The same chunks, so the same histogram and K, are laid back to back and then each on the
boundary of its own k, under the same uniform accesses. A fully associative L2 takes the
other suspect, the set index, out.
"""

import json
import random
import subprocess
import tempfile
from pathlib import Path

from tables import percent, table
from workloads import BUILD

KTLB = BUILD / "ktlb"
CASES = [("small", "32M"), ("small", "256M"), ("medium", "256M"), ("medium", "2G")]
CASES += [("large", "256M"), ("large", "4G"), ("mixed", "128M"), ("mixed", "1G")]
K_UP_TO = {16: 4, 64: 6, 128: 7, 256: 8, 512: 9, 1024: 10}


def chunk_sizes(kind: str, size: str) -> list[int]:
    mapping = subprocess.check_output([KTLB, "synth", kind, "--size", size])
    command = [str(KTLB), "scan", "--mapping", "-", "--format", "json"]
    bins = json.loads(subprocess.check_output(command, input=mapping))["histogram"]
    sizes = [one["size"] for one in bins for _ in range(one["count"])]
    random.Random(1).shuffle(sizes)
    return sizes


def lay_out(sizes: list[int], aligned: bool, directory: Path) -> None:
    """With 4K leaves only, so that no chunk gains a huge page by moving."""
    rows, vpn = ["vaddr,pfn,pages,perms,page_size"], 0
    pages: list[int] = []
    for size in sizes:
        if aligned:
            vpn += -vpn % (1 << min(k for most, k in K_UP_TO.items() if size <= most))
        rows.append(f"{vpn << 12:#x},{2 * vpn:#x},{size},rw-,4K")
        pages += range(vpn, vpn + size)
        vpn += size
    (directory / "mapping").write_text("\n".join(rows))
    chosen = random.Random(2).choices(pages, k=1_000_000)
    (directory / "trace").write_text("".join(f"{page << 12:x}\n" for page in chosen))


def misses(directory: Path, l2: str) -> str:
    command = [str(KTLB), "sim", "trace", "--mapping", "mapping", "--l2", l2, "--format", "json"]
    command += ["--scheme", "anchor-static,kalign4"]
    schemes = json.loads(subprocess.check_output(command, cwd=directory, timeout=600))["schemes"]
    return " / ".join(percent(one["relative_misses"]) for one in schemes)


def main() -> None:
    lines = []
    with tempfile.TemporaryDirectory(prefix="ktlb-study-") as name:
        for kind, size in CASES:
            lines.append([f"{kind}, {size}"])
            for aligned in (False, True):
                lay_out(chunk_sizes(kind, size), aligned, Path(name))
                lines[-1] += [misses(Path(name), l2) for l2 in ("1024:8", "1024")]
    head = ["chunks", "back to back", "and fully associative", "on boundaries"]
    table("Relative misses of anchor-static / kalign4, %:", [*head, head[2]], lines)


if __name__ == "__main__":
    main()
