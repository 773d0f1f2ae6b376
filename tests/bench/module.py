# SPDX-License-Identifier: GPL-2.0
"""The module and the hooks, in guests: by the clock, and by instructions."""

from pathlib import Path

import guest
from measure import figures_in, show

# Of a bare pagemap read's time to a scan's: with long chunks, and with every page a chunk.
SCAN_TARGETS = {"scan": 8, "scattered": 1.25}


def run(series: str, cpus: guest.Cpus, append: str = "") -> guest.Outcome:
    outcome = guest.boot(series, ["bench"], timeout=900, append=append, cpus=cpus)
    if outcome.problems() or set(outcome.results.values()) != {"pass"}:
        raise SystemExit(outcome.console)
    return outcome


def show_faults(where: str, outcome: guest.Outcome) -> None:
    got = figures_in(outcome.log("bench.faults"))
    show(f"{where}: fault loop, tracked, % slower", got["tracked_percent"], most=15)
    show(f"{where}: fault loop, untracked, % slower", got["untracked_percent"], most=4)


def module(scratch: Path) -> None:
    for series in filter(guest.has_kernel, guest.SERIES):
        outcome = run(series, guest.Cpus.AT_ONCE)
        for test, least in SCAN_TARGETS.items():
            got = figures_in(outcome.log(f"bench.{test}"))
            where = f"{series}, {got['chunks']:.0f} chunks"
            show(f"{where}: bare pagemap read / module scan", got["scan_speedup"], least=least)
            show(f"{where}: pagemap scan / module scan", got["source_speedup"])
            show(f"{where}: full scan / update of 2 MiB", got["update_speedup"], least=100)
            show(f"{where}: full scan, microseconds", got["full_scan_us"])
            show(f"{where}: update, microseconds", got["update_us"])
            show(f"{where}: empty ioctl, microseconds", got["empty_call_us"])
            show(f"{where}: update, 10 GiB / 1 GiB (0.1 is noise)", got["update_growth"], most=1.1)
        show_faults(series, outcome)


def module_instructions(scratch: Path) -> None:
    """An emulator's time is not a CPU's. These counts depend on neither it nor the host's load."""
    series = guest.SERIES[-1]
    outcome = run(series, guest.Cpus.COUNTED, "scans_only=1")
    for test, least in SCAN_TARGETS.items():
        got = figures_in(outcome.log(f"bench.{test}"))
        where = f"{series}, {'long chunks' if test == 'scan' else 'every page a chunk'}"
        for name, key in {"bare pagemap read": "bare_read", "module scan": "scan"}.items():
            count = got[f"{key}_ns_a_page"] / guest.NS_AN_INSTRUCTION
            show(f"{where}: {name}, instructions a page", count)
        show(f"{where}: bare pagemap read / module scan", got["scan_speedup"], least=least)
    show_faults(f"{series}, by instructions", outcome)
