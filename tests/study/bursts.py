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
STRETCHES, STRETCH_INSTRUCTIONS, STRETCH_SECONDS = 5, "5e8", "3"
LEAST_MPKI = 0.3


def watch_and_run(pid: int, tid: int, recording: Path, flags: list[str]) -> dict[str, int]:
    """The watch is stopped during each exact stretch, since a thread has one tracer at a time."""
    exact = [str(BUILD / "copy/exact"), str(pid), SCHEMES, STRETCH_INSTRUCTIONS, STRETCH_SECONDS]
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
                    print(f"{recording.stem}: {stretch}", end="", file=sys.stderr)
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
            exact = watch_and_run(pid, tid, path.with_suffix(".ktlb"), flags)
    path.write_text(json.dumps({"program": program, "exact": exact}))


def replay(path: Path) -> Any:
    command = [KTLB, "sim", str(path.with_suffix(".ktlb")), "--scheme", SCHEMES, "--format", "json"]
    return json.loads(subprocess.check_output(command, timeout=600))


def table(paths: list[Path]) -> None:
    errors: list[float] = []
    held: list[bool] = []
    print("| Program | Bursts | Exact MPKI | Estimate | Off | Median | Worst | Held |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for path in paths:
        saved, got = json.loads(path.read_text()), replay(path)
        exact, name = saved["exact"], saved["program"]
        mpki = 1000 * exact["base"] / exact["instructions"]
        row = [name + "*" * (name in HELD_OUT), got["nr_bursts"], f"{mpki:.2f}"]
        if got["mpki"] is not None:
            row += [f"{got['mpki']:.2f} ± {got['mpki_error']:.2f}", f"{got['mpki'] / mpki - 1:+.0%}"]
        if got["withheld"]:
            row.append("withheld")
        else:
            # A scheme that is base in all but name can only be right, and is left out.
            rivals = [one for one in got["schemes"] if exact[one["name"]] != exact["base"]]
            off = [abs(one["relative_misses"] - exact[one["name"]] / exact["base"]) for one in rivals]
            inside = [by <= one["relative_misses_error"] for by, one in zip(off, rivals)]
            inside.append(abs(got["mpki"] - mpki) <= got["mpki_error"])
            row += [f"{100 * statistics.median(off):.1f}", f"{100 * max(off):.1f}"]
            row.append(f"{sum(inside)}/{len(inside)}")
            errors += off if mpki >= LEAST_MPKI else []
            held += inside if mpki >= LEAST_MPKI else []
        print("|", " | ".join(map(str, row + [""] * (8 - len(row)))), "|")
    print(
        f"\nWhere MPKI is {LEAST_MPKI} or more: median {100 * statistics.median(errors):.1f} points,"
        f" worst {100 * max(errors):.1f}; {sum(held)} of {len(held)} intervals hold the exact value."
        " * was not tuned on."
    )


def main() -> None:
    if sys.argv[1] == "list":
        print(*PROGRAMS)
    elif sys.argv[1] == "run":
        run(sys.argv[2], Path(sys.argv[3]).resolve(), sys.argv[4:])
    else:
        table([Path(name) for name in sys.argv[2:]])


if __name__ == "__main__":
    main()
