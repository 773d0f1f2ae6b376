# SPDX-License-Identifier: GPL-2.0
"""The study's results, read from the CSV files of its jobs."""

import csv
import statistics
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterable, Sequence

from workloads import HELD_OUT

Row = dict[str, str]
REAL = ["thp-off", "thp-on"]
MAPPINGS = [*REAL, "small", "medium", "large", "mixed"]
HOSTS = ["none", "huge", "medium", "small"]


@dataclass
class Run:
    """One program, over one mapping and one host."""

    program: str
    mapping: str
    host: str
    schemes: dict[str, Row] = field(default_factory=dict)
    ideal: Row = field(default_factory=dict)  # from belady.c, for a real mapping with no host

    @property
    def held_out(self) -> bool:
        return self.program in [make.__name__ for make in HELD_OUT]

    def get(self, scheme: str, key: str) -> float:
        return float(self.schemes[scheme][key])

    def even_cycles(self, scheme: str) -> float:
        """With every hit at 8 cycles, so that calling one regular gains a scheme nothing."""
        return self.get(scheme, "cycles") + self.get(scheme, "regular_hits")


def rows_of(path: str) -> list[Row]:
    with open(path) as file:
        return [row for row in csv.DictReader(file) if row.get("pid", "total") == "total"]


def read_runs(stems: Sequence[str]) -> list[Run]:
    """Each stem is a recording's path, less its extension."""
    runs: dict[tuple[str, str, str], Run] = {}
    for stem in stems:
        program, thp = Path(stem).name.split(".")
        nested = rows_of(f"{stem}.nested.csv") if Path(f"{stem}.nested.csv").exists() else []
        for row in rows_of(f"{stem}.native.csv") + nested:
            if int(row["unmapped_accesses"]) > int(row["accesses"]) / 100:
                raise SystemExit(f"{stem}: over 1% of the accesses are to unmapped pages")
            if f"limit={row['instructions']}" not in row["source_settings"].split():
                raise SystemExit(f"{program} ended early: lower STUDY_INSTRUCTIONS")
            mapping = f"thp-{thp}" if row["mapping"] == "real" else row["mapping"]
            key = (program, mapping, Path(row["host_mapping"]).stem.removeprefix("host-"))
            runs.setdefault(key, Run(*key)).schemes[row["name"]] = row
        runs[program, f"thp-{thp}", "none"].ideal = rows_of(f"{stem}.belady.csv")[0]
    return list(runs.values())


def select(runs: Iterable[Run], *mappings: str, host: str = "none") -> list[Run]:
    return [run for run in runs if run.host == host and run.mapping in (mappings or MAPPINGS)]


def guests(runs: list[Run]) -> list[Run]:
    """The runs of those programs that were also replayed over hosts."""
    programs = {run.program for run in runs if run.host != "none"}
    return [run for run in runs if run.program in programs]


def mean(runs: Iterable[Run], scheme: str, key: str) -> float:
    """Over the runs that have the figure; NaN if none does."""
    values = [run.get(scheme, key) for run in runs if run.schemes[scheme][key]]
    return statistics.mean(values) if values else float("nan")
