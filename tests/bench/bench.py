# SPDX-License-Identifier: GPL-2.0
"""make bench [BENCH='GROUP...']: speed and memory, as ratios taken in one run."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import inputs
from huge_pages import advice
from measure import BUILD, KTLB, Command, cost, figures_of, missed, running
from measure import show, time_ratio
from module import module, module_instructions
from pauses import bursts
from release import release
from services import cpu_seconds, services, with_descendants
from sweeps import sweeps

SHAPES = BUILD / "helpers" / "shapes"
CACHEGRIND = [
    "valgrind",
    "--tool=cachegrind",
    "--cachegrind-out-file=/dev/null",
    *("--D1=262144,4,4096", "--LL=4194304,8,4096", "--I1=262144,4,4096"),
]


def shadow(scratch: Path) -> None:
    got = figures_of("bench_shadow")
    show("shadow bytes a page, chunks of 64", got["bytes_64"], most=1)
    show("shadow bytes a page, chunks of 1", got["bytes_1"], most=32)
    for k, paper in {"{4}": 162, "{4..9}": 163, "{3,4}": 354, "{5,6}": 79, "{8,9}": 3.2}.items():
        show(f"aligned entries of 18 GB, K = {k}, ms (the paper: {paper})", got[k])


def live(scratch: Path) -> None:
    scan: Command = [KTLB, "scan", "--source", "pagemap", "-p"]
    with running([SHAPES, "plain=4G", "running"]) as (pid, (_, address)):
        bare: Command = [BUILD / "bench/bench_bare_read", f"/proc/{pid}/pagemap", address, "4G"]
        show("scan of 4 GiB / bare read", time_ratio([*scan, str(pid)], bare, 21), most=1.5)
        show("scan of 4 GiB, MiB", cost([*scan, str(pid)]).mib)
    with running([SHAPES, "sparse"]) as (pid, _), running([SHAPES]) as (small, _):
        sparse, empty = cost([*scan, str(pid)]), cost([*scan, str(small)])
        show("scan of a 20 TiB reservation, seconds", sparse.seconds, most=0.5)
        show("its memory / that of a scan of an empty process", sparse.mib / empty.mib, most=1.2)
    got = figures_of("bench_faults")
    show("this kernel: fault loop, tracked, % slower", got["tracked_percent"], most=15)
    show("this kernel: fault loop, untracked, % slower", got["untracked_percent"], most=4)
    got = figures_of("bench_sampler")
    show("sampled GUPS, % slower", got["slowdown_percent"], most=2)
    show("sampled GUPS, % of samples with an address", got["addresses_percent"], least=90)


def dashboard(scratch: Path) -> None:
    with running([BUILD / "gups", "--size", "4G", "--seconds", "300"]) as (pid, _):
        for name, flags in {"with hooks": "", "by rescans": "--no-hooks"}.items():
            child, terminal = os.forkpty()
            if not child:
                arguments = ["ktlbtop", "-p", str(pid), *flags.split()]
                os.execve(BUILD / "ktlbtop", arguments, {"TERM": "xterm-256color"})
            time.sleep(3)
            pids = with_descendants(child)
            start, used = time.monotonic(), sum(map(cpu_seconds, pids))
            while time.monotonic() - start < 20:
                os.read(terminal, 1 << 16)
            share = (sum(map(cpu_seconds, pids)) - used) / (time.monotonic() - start)
            os.write(terminal, b"q")
            os.waitpid(child, 0)
            show(f"ktlbtop on 4 GiB of GUPS, {name}, % of a core", 100 * share, most=5)


def engine(scratch: Path) -> None:
    got = figures_of("bench_engine")
    show(f"plain model / engine, {got['chunks']:.0f} chunks", got["speedup"], least=10)
    show("the same, on one thread", got["speedup_one_thread"])
    show("million L1 misses a second, default schemes", got["million_accesses_a_second"])


def traces(scratch: Path) -> None:
    sim: Command = [KTLB, "sim", "--synth", "mixed"]
    for name, write in {"address list": inputs.address_list, "lackey": inputs.lackey_trace}.items():
        trace = write(scratch / "trace", 60)
        show(f"sim / wc -l, {name}", time_ratio([*sim, trace], ["wc", "-l", trace], 7), most=5)
    trace = inputs.champsim_trace(scratch / "champsim", 12)
    show("sim / xz -dc, ChampSim", time_ratio([*sim, trace], ["xz", "-dc", trace], 7), most=1.2)

    wide, narrow = (inputs.wide_trace(scratch / f"{gib}G", gib) for gib in (512, 8))
    show("uniform accesses, 512 GiB / 8 GiB", time_ratio([*sim, wide], [*sim, narrow], 3), most=4)

    sim = [KTLB, "sim", "--mapping", inputs.million_extents(scratch / "mapping.csv")]
    short = cost([*sim, inputs.uniform_trace(scratch / "trace", 3)])
    long = cost([*sim, inputs.uniform_trace(scratch / "trace", 30)])
    show("memory, ten times the trace / once (0.02 is noise)", long.mib / short.mib, most=1.02)
    show("memory with a million extents, MiB", long.mib, most=256)


def on_cpus(nr: int) -> Command:
    return ["taskset", "-c", ",".join(map(str, sorted(os.sched_getaffinity(0))[:nr]))]


def tracer(scratch: Path) -> None:
    text = inputs.words(scratch / "words", 300_000)
    programs: dict[str, tuple[Command, float]] = {
        "sort": (["sort", "--parallel=1", text], 1),
        "xz": (["xz", "-6", "-T1", "-c", inputs.words(scratch / "few", 60_000)], 1),
        "GUPS": ([BUILD / "gups", "--size", "256M", "--updates", "2e7"], 1),
    }
    for name, (command, most) in programs.items():
        for cpus, pin in {"two CPUs": on_cpus(2), "one CPU": on_cpus(1)}.items():
            ours: Command = [*pin, KTLB, "run", "--", *command]
            ratio = time_ratio(ours, [*pin, *CACHEGRIND, *command], 3)
            show(f"run / cachegrind, {name}, {cpus}", ratio, most=most)


def paper_scale(scratch: Path) -> None:
    result = scratch / "result.json"
    gups: Command = [BUILD / "gups", "--size", "8G", "--updates", "1e10"]
    run: Command = [KTLB, "run", "--limit", "1e10", "--format", "json", "-o", result, "--"]
    with running([*run, *gups]) as (pid, _):
        peak = 0.0
        start = time.monotonic()
        while not result.exists() and time.monotonic() - start < 3600:
            status = Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()
            peak = max(peak, int(status[0]) / 1024) if status else peak
            time.sleep(0.5)
    got = json.loads(result.read_text())
    show(f"{got['instructions']:.0e} instructions of 8 GiB GUPS, seconds", time.monotonic() - start)
    show("million accesses", got["accesses"] / 1e6)
    show("ktlb's own memory, beside the table, MiB", peak)


GROUPS = [
    shadow,
    engine,
    traces,
    live,
    dashboard,
    bursts,
    services,
    advice,
    tracer,
    release,
    sweeps,
    module,
    module_instructions,
    paper_scale,
]


def main() -> None:
    known = {group.__name__.replace("_", "-"): group for group in GROUPS}
    if not set(sys.argv[1:]) <= set(known):
        raise SystemExit(f"BENCH takes any of: {' '.join(known)}")
    for name in sys.argv[1:] or known:
        print(f"-- {name}", flush=True)
        with tempfile.TemporaryDirectory(prefix="ktlb-bench-") as scratch:
            known[name](Path(scratch))
    print(f"Targets missed: {len(missed)}")


if __name__ == "__main__":
    main()
