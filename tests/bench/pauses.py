# SPDX-License-Identifier: GPL-2.0
"""What bursts cost their target, and the machine."""

import contextlib
import shutil
import socket
import subprocess
import time
from pathlib import Path
from typing import Iterator

from measure import BUILD, figures_in, running, show
from services import cpu_seconds, with_descendants

REQUESTS_A_SECOND, SECONDS = 4000, 8


def throughput(scratch: Path) -> None:
    # The library looks for its pauser beside the program that runs.
    for program in ("bench/bench_bursts", "ktlb-copy"):
        shutil.copy(BUILD / program, scratch)
    for name, kib in {"256 MiB": 256 << 10, "256 KiB, in the caches": 256}.items():
        command = [str(scratch / "bench_bursts"), str(kib)]
        got = figures_in(subprocess.check_output(command, text=True, timeout=600))
        show(f"bursts, updates to {name}: % of throughput lost", got["loss_percent"], most=3)
        show("the longest pause, ms", got["longest_pause_ms"], most=10)


@contextlib.contextmanager
def watched(pid: int, *flags: str) -> Iterator[int]:
    command = [str(BUILD / "ktlbtop"), "-b", "--sampler", "burst", "-p", str(pid), *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as top:
        try:
            time.sleep(2)
            yield top.pid
        finally:
            top.terminate()


def tail_ms(client: socket.socket) -> float:
    """p99.9, counted from when each request was due, so that a pause delays all those in it."""
    start, waits = time.perf_counter(), []
    for number in range(REQUESTS_A_SECOND * SECONDS):
        due = start + number / REQUESTS_A_SECOND
        while time.perf_counter() < due:
            pass
        keys = b" ".join(b"key:%d" % ((number * 7919 + i * 104729) % 1000000) for i in range(32))
        client.sendall(b"EXISTS " + keys + b"\r\n")
        client.recv(64)
        waits.append(time.perf_counter() - due)
    return 1000 * sorted(waits)[len(waits) * 999 // 1000]


def latency(scratch: Path) -> None:
    path = str(scratch / "socket")
    server = ["redis-server", "--port", "0", "--unixsocket", path, "--save", ""]
    server += ["--enable-debug-command", "local"]
    with running(server) as (pid, _), socket.socket(socket.AF_UNIX) as client:
        while client.connect_ex(path):
            time.sleep(0.1)
        client.sendall(b"DEBUG POPULATE 1000000\r\n")
        client.recv(64)
        show(f"Redis, {REQUESTS_A_SECOND} requests a second: p99.9, ms", tail_ms(client))
        for pause in ("10", "1"):
            with watched(pid, "--max-pause", pause):
                show(f"the same, with --max-pause {pause}", tail_ms(client))


def own_cost(scratch: Path) -> None:
    with running([BUILD / "gups", "--size", "1G", "--seconds", "300"]) as (pid, _):
        with watched(pid) as top:
            pids, start = with_descendants(top), time.monotonic()
            before = sum(map(cpu_seconds, pids))
            time.sleep(SECONDS)
            share = (sum(map(cpu_seconds, pids)) - before) / (time.monotonic() - start)
    show("ktlbtop with its pauser and sandbox, 1 GiB of GUPS: % of a core", 100 * share, most=5)


def bursts(scratch: Path) -> None:
    for part in (throughput, latency, own_cost):
        part(scratch)
