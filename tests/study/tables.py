# SPDX-License-Identifier: GPL-2.0
"""tables.py ALL.CSV: the tables of Documentation/study.md."""

import csv
import statistics
import sys
from typing import Callable, Iterable, Sequence

Row = dict[str, str]
SCHEMES = "thp rmm colt cluster anchor-static anchor-dynamic kalign2 kalign3 kalign4 kfit".split()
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


def values(rows: list[Row], key: str, **where: str) -> list[float]:
    return [float(row[key]) for row in rows if row[key] and where.items() <= row.items()]


def means(
    rows: list[Row], key: str, names: list[str], show: Callable[[float], str], **where: str
) -> list[str]:
    found = [values(rows, key, name=name, **where) for name in names]
    return [show(statistics.mean(some)) if some else "-" for some in found]


def percent(ratio: float) -> str:
    return f"{100 * ratio:.1f}"


def distinct(rows: list[Row], key: str) -> list[str]:
    return list(dict.fromkeys(row[key] for row in rows))


def by_mapping(
    title: str, rows: list[Row], key: str, names: list[str], show: Callable[[float], str]
) -> None:
    lines = []
    for mapping in distinct(rows, "mapping"):
        lines.append([mapping, *means(rows, key, names, show, mapping=mapping)])
        if key == "relative_misses" and mapping in PAPER:
            lines.append(
                [f"*{cell}*" if cell != "-" else "" for cell in f"paper {PAPER[mapping]}".split()]
            )
    table(title, ["mapping", *names], lines)


def by_workload(rows: list[Row]) -> None:
    names = ["anchor-static", "kalign4", "kfit"]
    lines = []
    for workload in distinct(rows, "input"):
        where = {"input": workload, "name": "base"}
        misses = sum(values(rows, "misses", **where)) / sum(values(rows, "instructions", **where))
        lines.append([workload, f"{1000 * misses:.2f}"])
        for mapping in ("thp-off", "mixed"):
            found = means(rows, "relative_misses", names, percent, input=workload, mapping=mapping)
            lines[-1].append(" / ".join(found))
    head = ["workload", "base misses per 1000 instructions", "thp-off", "mixed"]
    table(f"Relative misses of {' / '.join(names)}, %:", head, lines)


def probe_costs(rows: list[Row]) -> None:
    names = ["base", "anchor-static", "kalign4", "kfit"]
    lines = []
    for name in names:
        mine = [row for row in rows if row["name"] == name]
        cycles, misses = values(mine, "cycles"), values(mine, "misses")
        hits = zip(values(mine, "regular_hits"), values(mine, "coalesced_hits"))
        bare = [7 * regular + 8 * aligned + 50 * n for (regular, aligned), n in zip(hits, misses)]
        instructions = sum(values(mine, "instructions"))
        parts = [
            sum(values(mine, f"cpi_{part}")) / len(mine)
            for part in ("regular", "coalesced", "miss")
        ]
        parts += [sum(cycles) / instructions, (sum(cycles) - sum(bare)) / instructions]
        lines.append([name, *(f"{part:.3f}" for part in parts)])
    head = ["scheme", "regular hits", "coalesced hits", "misses", "CPI", "of which later probes"]
    table("Translation CPI over all runs:", head, lines)


def duels(rows: list[Row]) -> None:
    lines = []
    for name in ("kalign4", "kfit"):
        cells = []
        for key in ("misses", "cycles"):
            pairs = list(zip(values(rows, key, name=name), values(rows, key, name="anchor-static")))
            mean = statistics.geometric_mean(
                max(ours, 1) / max(theirs, 1) for ours, theirs in pairs
            )
            cells += [f"{mean:.2f}", f"{sum(a < b for a, b in pairs)} of {len(pairs)}"]
        lines.append([name, *cells])
    head = ["scheme", "misses", "runs with fewer", "cycles", "runs with fewer"]
    table("Against anchor-static, geometric mean of the ratios:", head, lines)


def distances(exact: list[Row], sampled: list[Row], key: str, wanted: list[str]) -> None:
    lines = []
    for value in wanted:
        gaps = [
            100 * abs(float(row["relative_misses"]) - truth)
            for row in sampled
            if row["name"] != "base" and row["relative_misses"] and value in (row[key], "all")
            for truth in values(
                exact,
                "relative_misses",
                **{same: row[same] for same in ("name", "input", "mapping")},
            )
        ]
        if gaps:
            shares = [sum(gap <= limit for gap in gaps) / len(gaps) for limit in (5, 10)]
            figures = (statistics.median(gaps), statistics.mean(gaps), max(gaps))
            lines.append([value, *(f"{n:.1f}" for n in figures), *(f"{n:.0%}" for n in shares)])
    head = [{"name": "scheme", "input": "workload"}[key], "median", "mean", "worst"]
    table("Sampled less exact relative misses, in points:", [*head, "within 5", "within 10"], lines)


def main() -> None:
    with open(sys.argv[1]) as file:
        rows = list(csv.DictReader(file))
    exact = [row for row in rows if row["estimated"] == "false"]
    sampled = [row for row in rows if row["estimated"] == "true"]
    every = ["base", *SCHEMES]
    by_mapping("Relative misses, %:", exact, "relative_misses", SCHEMES, percent)
    by_workload(exact)
    duels(exact)
    title = "Coverage, mean over time, in MiB:"
    by_mapping(title, exact, "mean_coverage_pages", every, lambda pages: f"{pages / 256:.0f}")
    by_mapping("Predictor accuracy, %:", exact, "predictor_accuracy", SCHEMES[-4:], percent)
    by_mapping("Translation CPI:", exact, "cpi", every, "{:.3f}".format)
    probe_costs(exact)
    distances(exact, sampled, "name", [*SCHEMES, "all"])
    distances(exact, sampled, "input", distinct(sampled, "input"))


if __name__ == "__main__":
    main()
