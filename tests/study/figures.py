# SPDX-License-Identifier: GPL-2.0
"""figures.py DIRECTORY STEM...: the figures of Documentation/study.md, drawn by ktlb report."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from runs import Run, guests, mean, read_runs, select
from workloads import BUILD

SCHEMES = "base thp rmm colt cluster anchor-static kalign4 kfit kspan".split()
KEYS = "relative_misses cpi cpi_regular cpi_coalesced cpi_miss".split()


def draw(path: Path, plot: str, groups: dict[str, list[Run]], schemes: list[str]) -> None:
    """Each group becomes one result, which has its means."""
    lines = []
    for label, runs in groups.items():
        means = [dict({key: mean(runs, one, key) for key in KEYS}, name=one) for one in schemes]
        misses = round(mean(runs, "base", "misses"))
        lines.append(json.dumps({"input": label, "base_misses": misses, "schemes": means}))
    with tempfile.TemporaryDirectory() as directory:
        command = [str(BUILD / "ktlb"), "report", "-", "-o", "/dev/null", "--svg-dir", directory]
        subprocess.run(command, input="\n".join(lines), text=True, check=True)
        shutil.copy(f"{directory}/{plot}.svg", path)


def main() -> None:
    directory, runs = Path(sys.argv[1]), read_runs(sys.argv[2:])
    groups = {"real, THP off": select(runs, "thp-off"), "synthetic, mixed": select(runs, "mixed")}
    draw(directory / "study-misses.svg", "misses", groups, SCHEMES[1:])
    draw(directory / "study-cycles.svg", "cpi", groups, SCHEMES)
    hosts = {"none": "THP on, no host", "huge": "in a host with huge pages"}
    hosts["small"] = "in a host with chunks of 1-63 pages"
    groups = {label: select(guests(runs), "thp-on", host=host) for host, label in hosts.items()}
    draw(directory / "study-nested.svg", "misses", groups, [s for s in SCHEMES[1:] if s != "kfit"])


if __name__ == "__main__":
    main()
