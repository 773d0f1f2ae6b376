# SPDX-License-Identifier: GPL-2.0
"""tables.py STEM...: the tables of Documentation/study.md."""

import math
import statistics
import sys
from typing import Callable, Iterable, Sequence

from runs import HOSTS, MAPPINGS, REAL, Run, guests, mean, read_runs, select

SCHEMES = "thp rmm colt cluster anchor-static anchor-dynamic kalign2 kalign3 kalign4 kfit".split()
SCHEMES += ["kspan", "all-huge"]
RIVAL = "anchor-static"
# Misses as a percentage of Base, from "Coalesced TLB to Exploit Diverse Contiguity of Memory
# Mapping". Its demand mapping had THP on.
PAPER = {
    "thp-on": "80 78 67.6 70.7 42 - 30.8 21.7 18.9 -",
    "small": "100 99.2 60.5 55 45.3 - 35.9 33.4 31.2 -",
    "medium": "100 99.3 56.1 52.3 33.4 - 25 20.4 17.4 -",
    "large": "45.6 45.1 34 38.2 10.3 - 6.4 4.3 3.9 -",
    "mixed": "81.2 72.4 56.3 53.2 60.5 - 25 13.2 5.6 -",
}


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"{title}\n")
    for row in (head, ["---"] + ["--:"] * (len(head) - 1), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def percent(ratio: float) -> str:
    return "-" if math.isnan(ratio) else f"{100 * ratio:.1f}"


def by_mapping(
    title: str, runs: list[Run], key: str, names: list[str], show: Callable[[float], str]
) -> None:
    lines = []
    for mapping in MAPPINGS:
        lines.append([mapping, *(show(mean(select(runs, mapping), name, key)) for name in names)])
        if key == "relative_misses" and mapping in PAPER:
            cells = f"paper {PAPER[mapping]} - -".split()
            lines.append([f"*{cell}*" if cell != "-" else "" for cell in cells])
    table(title, ["mapping", *names], lines)


def duel(runs: list[Run], name: str) -> list[str]:
    """The geometric means of its misses and cycles over the rival's, and its worst cycles."""
    if not runs:
        return ["-"] * 3
    misses = [max(run.get(name, "misses"), 1) / run.get(RIVAL, "misses") for run in runs]
    cycles = [run.even_cycles(name) / run.even_cycles(RIVAL) for run in runs]
    means = map(statistics.geometric_mean, (misses, cycles))
    return [f"{figure:.3f}" for figure in (*means, max(cycles))]


def duels(runs: list[Run]) -> None:
    tuned, others = ([run for run in runs if run.held_out == side] for side in (False, True))
    groups = {
        "tuned on": select(tuned),
        "tuned on, real mappings": select(tuned, *REAL),
        "not tuned on": select(others),
        "not tuned on, real mappings": select(others, *REAL),
        "any where the anchor misses 10,000 times": [
            run for run in select(runs) if run.get(RIVAL, "misses") >= 10_000
        ],
    }
    lines = [
        [f"{title} ({len(some)})", *duel(some, "kspan")]
        + [" / ".join(duel(some, name)[:2]) for name in ("kalign4", "kfit")]
        for title, some in groups.items()
    ]
    head = ["runs", "kspan: misses", "cycles", "worst cycles", "kalign4: misses / cycles", "kfit"]
    table(f"Over {RIVAL}, geometric means:", head, lines)


def ideas(runs: list[Run]) -> None:
    lines = []
    for name in [name for name in runs[0].schemes if name.startswith("kspan")]:
        lines.append([name, *duel(select(runs), name), *duel(select(runs, *REAL), name)[:2]])
    head = ["scheme", "misses", "cycles", "worst cycles", "real: misses", "real: cycles"]
    table(f"Over {RIVAL}, geometric means of all programs:", head, lines)


def real_mappings(runs: list[Run]) -> None:
    lines = []
    for run in select(runs, "thp-off"):
        ideal = {key: int(value) for key, value in run.ideal.items()}
        shares = [ideal[f"{kind}_pages"] / ideal["pages"] for kind in ("single", "falling")]
        shares += [run.get(name, "relative_misses") for name in (RIVAL, "kalign4", "kspan")]
        shares += [ideal["misses"] / run.get("base", "misses")]
        name = run.program + ("\\*" if run.held_out else "")
        lines.append([name, f"{run.get('base', 'mpki'):.2f}", f"{ideal['runs']:,}"])
        lines[-1] += map(percent, shares)
    head = ["program", "base MPKI", "runs", "pages alone, %", "in falling runs, %"]
    head += [RIVAL, "kalign4", "kspan", "Belady"]
    table("With THP off; the last four are relative misses, %:", head, lines)
    real = select(runs, *REAL)
    bound = statistics.geometric_mean(int(r.ideal["misses"]) / r.get(RIVAL, "misses") for r in real)
    print(f"Belady over {RIVAL}, geometric mean of the real mappings: {bound:.2f}\n")


def nested(runs: list[Run]) -> None:
    names = "thp rmm colt cluster anchor-static kalign4 kspan".split()
    lines = []
    for mapping in REAL:
        for host in HOSTS:
            lines.append([f"{mapping}, {host}"])
            for name in names:
                inside, alone = (
                    mean(select(runs, mapping, host=one), name, "relative_misses")
                    for one in (host, "none")
                )
                # A share of next to no gain would be noise.
                kept = f" ({(1 - inside) / (1 - alone):.0%})" if alone < 0.98 else ""
                lines[-1].append(percent(inside) + (kept if host != "none" else ""))
    title = "Relative misses, %, and in brackets the share of the gain that survives:"
    table(title, ["guest, host", *names], lines)


def main() -> None:
    runs = read_runs(sys.argv[1:])
    by_mapping("Relative misses, %:", runs, "relative_misses", SCHEMES, percent)
    by_mapping("Translation CPI:", runs, "cpi", ["base", *SCHEMES], "{:.3f}".format)
    duels(runs)
    ideas(runs)
    real_mappings(runs)
    nested(guests(runs))
    title = "Coverage, mean over time, in MiB:"
    by_mapping(title, runs, "mean_coverage_pages", SCHEMES[:-1], lambda pages: f"{pages / 256:.0f}")
    by_mapping("Predictor accuracy, %:", runs, "predictor_accuracy", SCHEMES[6:10], percent)


if __name__ == "__main__":
    main()
