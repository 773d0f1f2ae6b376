# SPDX-License-Identifier: GPL-2.0
"""This tree beside release 1.0, which is built from git."""

import os
import subprocess
from pathlib import Path

import inputs
from measure import BUILD, KTLB, Command, cost, running, show, time_ratio

COMMIT = "ced6a4f9ee348181bf960b4bd8f1c510aa6ba5cf"
SCHEMES = "base,thp,rmm,colt,cluster,anchor-static,anchor-dynamic,kalign2,kalign3,kalign4,kfit"


def released_ktlb() -> Path:
    tree = BUILD / "release"
    if not (tree / "Makefile").exists():
        archive = subprocess.run(["git", "archive", COMMIT], stdout=subprocess.PIPE)
        if archive.returncode:
            raise SystemExit(f"this needs commit {COMMIT}: use a full clone")
        tree.mkdir(exist_ok=True)
        subprocess.run(["tar", "-xC", tree], input=archive.stdout, check=True)
    make: Command = ["make", "-sC", tree, f"-j{os.cpu_count()}", "WERROR=", "tools"]
    subprocess.run(make, env={**os.environ, "MAKEFLAGS": ""}, stdout=subprocess.DEVNULL, check=True)
    return tree / "build" / "ktlb"


def release(scratch: Path) -> None:
    """Both are given the release's default schemes."""
    old = released_ktlb()

    def compare(name: str, arguments: Command, rounds: int, most: float = 1.05) -> None:
        ratio = time_ratio([KTLB, *arguments], [old, *arguments], rounds)
        show(f"time / the release's: {name}", ratio, most=most)

    sim: Command = ["sim", "--scheme", SCHEMES]
    for name, write in {"address list": inputs.address_list, "lackey": inputs.lackey_trace}.items():
        compare(name, [*sim, "--synth", "mixed", write(scratch / "trace", 30)], 11)

    misses: Command = [*sim, inputs.uniform_trace(scratch / "trace", 5)]
    scattered: Command = [*misses, "--mapping", inputs.million_extents(scratch / "mapping.csv")]
    compare("uniform accesses, mixed mapping", [*misses, "--synth", "mixed"], 5, 1 / 1.5)
    compare("uniform accesses, every page a chunk", scattered, 5)
    memory = cost([KTLB, *scattered]).mib / cost([old, *scattered]).mib
    show("memory / the release's: every page a chunk", memory, most=1.05)

    run: Command = ["run", "--scheme", SCHEMES, "--"]
    compare("run sort", [*run, "sort", "--parallel=1", inputs.words(scratch / "words", 300_000)], 5)
    compare("run GUPS", [*run, BUILD / "gups", "--size", "256M", "--updates", "1e7"], 5)
    with running([BUILD / "helpers" / "shapes", "plain=4G", "running"]) as (pid, _):
        compare("scan of 4 GiB", ["scan", "-p", str(pid)], 21)
