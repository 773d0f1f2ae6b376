# SPDX-License-Identifier: GPL-2.0
"""Holds bursts to exact runs of the same process. Documentation/samplers.md has the method.

bursts.py list                        the programs
bursts.py run PROGRAM FILE [FLAG]...  saves both sets of figures; the flags are 'ktlb record's
bursts.py table FILE...
"""

import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from bursts_programs import HELD_OUT, PROGRAMS
from workloads import BUILD

KTLB = str(BUILD / "ktlb")
SCHEMES = "base,thp,rmm,colt,cluster,anchor-dynamic,kalign,kfit,kspan,all-huge"
WATCH_SECONDS = float(os.environ.get("BURSTS_SECONDS", 20))
STRETCHES = 5
USUAL_STRETCH = ("5e8", "3")  # it ends after this many instructions, or seconds
# A stretch of BFS must span several searches and their checks, whose misses differ.
LONGER_STRETCHES = {"bfs": ("1.5e9", "60")}
LEAST_MPKI = 0.3
Errors = list[tuple[str, float]]  # of each scheme, in points


def watch_and_run(
    program: str, pid: int, tid: int, recording: Path, flags: list[str]
) -> dict[str, int]:
    """The watch is stopped during each exact stretch, since a thread has one tracer at a time."""
    limits = LONGER_STRETCHES.get(program, USUAL_STRETCH)
    exact = [str(BUILD / "copy/exact"), str(pid), SCHEMES, *limits]
    record = [KTLB, "record", "--sampler", "burst", "-p", str(pid), "-o", str(recording), *flags]
    pipe = subprocess.PIPE
    with subprocess.Popen(["timeout", "900", *exact], stdin=pipe, stdout=pipe, text=True) as runner:
        assert runner.stdin and runner.stdout
        with subprocess.Popen(record) as watch:
            try:
                for _ in range(STRETCHES):
                    time.sleep(WATCH_SECONDS / STRETCHES / 2)
                    watch.send_signal(signal.SIGSTOP)
                    print(tid, file=runner.stdin, flush=True)
                    stretch = runner.stdout.readline()
                    if not stretch:
                        raise SystemExit("the exact run failed")
                    print(f"{program}: {stretch}", end="", file=sys.stderr)
                    watch.send_signal(signal.SIGCONT)
                    time.sleep(WATCH_SECONDS / STRETCHES / 2)
            finally:
                watch.send_signal(signal.SIGCONT)
                watch.send_signal(signal.SIGINT)
        runner.stdin.close()
        return {name: int(count) for name, count in map(str.split, runner.stdout)}


def run(program: str, path: Path, flags: list[str]) -> None:
    with tempfile.TemporaryDirectory(prefix="ktlb-study-") as directory:
        os.chdir(directory)
        with PROGRAMS[program]() as (pid, tid):
            exact = watch_and_run(program, pid, tid, path.with_suffix(".ktlb"), flags)
    path.write_text(json.dumps({"program": program, "exact": exact}))


def replay(path: Path) -> Any:
    command = [KTLB, "sim", str(path.with_suffix(".ktlb")), "--scheme", SCHEMES, "--format", "json"]
    return json.loads(subprocess.check_output(command, timeout=600))


def compare(got: Any, exact: dict[str, int]) -> tuple[Errors, list[bool]]:
    """The errors of the relative misses, and whether each interval holds the exact value."""
    errors, held = [], []
    for scheme in got["schemes"]:
        # A scheme that is base in all but name can only be right, and is left out.
        if exact[scheme["name"]] != exact["base"] and scheme["relative_misses"] is not None:
            error = abs(scheme["relative_misses"] - exact[scheme["name"]] / exact["base"])
            errors.append((scheme["name"], 100 * error))
            held.append(error <= scheme["relative_misses_error"])
    mpki = 1000 * exact["base"] / exact["instructions"]
    return errors, [*held, abs(got["mpki"] - mpki) <= got["mpki_error"]]


def summary(errors: Errors, held: list[bool]) -> list[str]:
    median = statistics.median(error for _, error in errors)
    others = max(error for name, error in errors if name != "kspan")
    kspan = [error for name, error in errors if name == "kspan"]
    of_kspan = f"{max(kspan):.1f}" if kspan else "withheld"
    return [f"{median:.1f}", f"{others:.1f}", of_kspan, f"{sum(held)}/{len(held)}"]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, [*cells, *[""] * (10 - len(cells))])), "|")


def table(paths: list[Path]) -> None:
    totals: dict[bool, tuple[Errors, list[bool]]] = {False: ([], []), True: ([], [])}
    of_errors = ["Median", "Worst other", "`kspan`", "Held"]
    print_row("Program", "Bursts", "Drift", "Exact MPKI", "Estimate", "Off", *of_errors)
    print("|---" + "|--:" * 9 + "|")
    for path in paths:
        saved, got = json.loads(path.read_text()), replay(path)
        exact, name = saved["exact"], saved["program"]
        mpki = 1000 * exact["base"] / exact["instructions"]
        row = [name + " (not tuned on)" * (name in HELD_OUT), got["nr_bursts"]]
        row += [f"{got['drift'] or 0:.2f}", f"{mpki:.2f}"]
        if got["mpki"] is not None:
            row += [f"{got['mpki']:.2f} ± {got['mpki_error']:.2f}"]
            row += [f"{got['mpki'] / mpki - 1:+.0%}"]
        if got["schemes"][0]["relative_misses"] is None:
            print_row(*row, "withheld")
            continue
        errors, held = compare(got, exact)
        print_row(*row, *summary(errors, held))
        if mpki >= LEAST_MPKI:
            totals[name in HELD_OUT][0].extend(errors)
            totals[name in HELD_OUT][1].extend(held)
    for held_out, (errors, held) in totals.items():
        if errors:
            name = "All not tuned on" if held_out else "All tuned on"
            print_row(f"{name}, from {LEAST_MPKI} MPKI", *[""] * 5, *summary(errors, held))


def main() -> None:
    if sys.argv[1] == "list":
        print(*PROGRAMS)
    elif sys.argv[1] == "run":
        run(sys.argv[2], Path(sys.argv[3]).resolve(), sys.argv[4:])
    else:
        table([Path(name) for name in sys.argv[2:]])


if __name__ == "__main__":
    main()
