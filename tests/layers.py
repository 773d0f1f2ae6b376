# SPDX-License-Identifier: GPL-2.0
"""Checks that each folder includes only those that it may, and that no includes form a circle."""

import graphlib
import re
import sys
from pathlib import Path
from typing import Iterator, Optional

LIBRARY = "util mapping stream trace sample tracer tlb schemes survey replay advice probe compat"
PUBLIC = ["user/lib", "user/lib/ktlb", "module", "module/core"]
SEARCHED = ["user/lib", "user", "module", "."]


def allowed() -> dict[str, list[str]]:
    """For each folder, the others that it may include."""
    folders = [f"user/lib/{name}" for name in LIBRARY.split()]
    rules = {folder: PUBLIC + folders[:i] for i, folder in enumerate(folders)}
    rules["user/lib/mapping"].append("bpf")
    # The commands see the library through ktlb.h. Its util/ is a toolbox with no state.
    rules["user/common"] = [*PUBLIC, "user/lib/util"]
    for folder in ("user/top", "user/cli/report"):
        rules[folder] = [*rules["user/common"], "user/common"]
    rules["user/cli"] = [*rules["user/top"], "user/cli/report"]
    rules["user/lib"] = rules["user/lib/ktlb"] = PUBLIC
    rules["user/tracer"] = ["user/lib/tracer", "module"]
    rules["user/copy"] = [*rules["user/lib/sample"], "user/lib/sample"]
    rules["user/workloads"] = rules["bpf"] = []
    rules["module"], rules["module/core"] = ["module/core"], ["module"]
    return rules


def folder_of(path: Path, known: list[str]) -> Optional[str]:
    """A subfolder with no rule of its own, such as x86/, counts as its parent."""
    for parent in map(str, path.parents):
        if parent in known:
            return None if parent == "user/lib" and str(path.parent) != parent else parent
    return None


def includes(path: Path) -> Iterator[Path]:
    for name in re.findall(r'^#\s*include "(.+?)"', path.read_text(), re.M):
        places = [Path(place) / name for place in [str(path.parent), *SEARCHED]]
        found = next((place for place in places if place.exists()), None)
        if found:
            yield found.resolve().relative_to(Path.cwd())


def faults() -> Iterator[str]:
    rules = allowed()
    units: dict[Path, set[Path]] = {}
    for path in sorted(p for top in ("bpf", "module", "user") for p in Path(top).rglob("*.[ch]")):
        folder = folder_of(path, list(rules))
        if not folder:
            yield f"{path}: its folder has no place in {Path(__file__).name}"
            continue
        for header in includes(path):
            if folder_of(header, list(rules)) not in [folder, *rules[folder]]:
                yield f"{path} may not include {header}"
            # A source file and its header are one unit.
            if header.with_suffix("") != path.with_suffix(""):
                units.setdefault(path.with_suffix(""), set()).add(header.with_suffix(""))
    try:
        graphlib.TopologicalSorter(units).prepare()
    except graphlib.CycleError as error:
        yield "an include circle: " + " <- ".join(map(str, error.args[1]))


if __name__ == "__main__":
    found = list(faults())
    sys.exit("\n".join(found) if found else 0)
