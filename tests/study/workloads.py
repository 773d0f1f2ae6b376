# SPDX-License-Identifier: GPL-2.0
"""The study's programs. Each runs for longer than it is measured, and is then ended."""

import os
import random
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional

BUILD = Path(os.environ["KTLB_BUILD"])


@dataclass
class Workload:
    command: list[str]
    skip: float  # instructions of start-up
    warm_seconds: float  # the same, when it is not traced
    client: Optional[Callable[[], socket.socket]] = None


def gups() -> Workload:
    return Workload([f"{BUILD}/gups", "--size", "1G", "--updates", "1e12"], 1e8, 6)


def bfs() -> Workload:
    return Workload([f"{BUILD}/bfs", "--scale", "20", "--searches", "1e6"], 1.3e10, 8)


def write_words(count: int) -> None:
    draw = random.Random(1)
    words = [f"{draw.getrandbits(4 * draw.randint(3, 9)):x}" for _ in range(200_000)]
    Path("words").write_text(" ".join(draw.choices(words, k=count)))


def xz() -> Workload:
    write_words(10_000_000)
    return Workload(["xz", "-9", "-T1", "-c", "words"], 6e9, 2)


def bzip2() -> Workload:
    write_words(4_000_000)
    return Workload(["bzip2", "-9", "-c", *["words"] * 50], 5e8, 1)


def cc1() -> Workload:
    """GCC's compiler proper, optimizing 6000 generated functions."""
    draw = random.Random(1)
    with open("big.c", "w") as out:
        for n in range(6000):
            steps = "".join(
                f"if (s & {draw.getrandbits(9)}) s += p[i + {draw.randrange(99)}] * "
                f"{draw.getrandbits(9)}; else p[i] ^= s >> {draw.randrange(9)};"
                for _ in range(draw.randint(2, 9))
            )
            out.write(f"long f{n}(long *p, int n) {{ long s = n; ")
            out.write(f"for (int i = 0; i < n; i++) {{ {steps} }} return s; }}\n")
    program = subprocess.check_output(["gcc", "-print-prog-name=cc1"], text=True).strip()
    return Workload([program, "-quiet", "-O2", "big.c", "-o", "big.s"], 4e9, 2)


def sqlite() -> Workload:
    """Random lookups in an in-memory table of 500,000 rows of 400 bytes."""
    numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT {} FROM n LIMIT {})"
    script = (
        "CREATE TABLE t(id INTEGER PRIMARY KEY, x, pad);"
        f"{numbers.format('i + 1', 500_000)} INSERT INTO t SELECT i, i, zeroblob(400) FROM n;"
        f"{numbers.format('i * 48271 % 2147483647', -1)}"
        " SELECT sum((SELECT x FROM t WHERE id = i % 500000)) FROM n;"
    )
    return Workload(["sqlite3", ":memory:", script], 6e9, 3)


def python() -> Workload:
    """Random lookups in a dictionary of two million integers."""
    script = (
        "def main(n=2000000, i=1, total=0):\n"
        "    table = {key * 7919: key + 1000 for key in range(n)}\n"
        "    while True:\n"
        "        i = (i * 48271) % 2147483647\n"
        "        total ^= table[i % n * 7919]\n"
        "main()"
    )
    return Workload([sys.executable, "-c", script], 2e9, 3)


def redis_client() -> socket.socket:
    """Fills the server with a million keys, and has it read random ones from a script."""
    loop = "while true do redis.call('GET', 'key:' .. math.random(0, 999999)) end"
    client = socket.socket(socket.AF_UNIX)
    deadline = time.monotonic() + 300
    while client.connect_ex("redis.socket") and time.monotonic() < deadline:
        time.sleep(0.1)
    client.sendall(f'DEBUG POPULATE 1000000 key 200\r\nEVAL "{loop}" 0\r\n'.encode())
    return client


def redis() -> Workload:
    command = ["redis-server", "--port", "0", "--unixsocket", "redis.socket", "--save", ""]
    command += ["--enable-debug-command", "local", "--disable-thp", "no"]
    return Workload([*command, "--busy-reply-threshold", "9999999"], 8e9, 6, redis_client)


def perl() -> Workload:
    """Random lookups in a hash of 500,000 strings."""
    script = '$h{"k$_"} = $_ for 1 .. 5e5; $s += $h{"k" . (1 + int rand 5e5)} while 1'
    return Workload(["perl", "-e", f"srand 1; {script}"], 1.5e9, 2)


def zstd() -> Workload:
    write_words(4_000_000)
    return Workload(["zstd", "-19", "--single-thread", "-c", *["words"] * 20], 3e9, 2)


def sort() -> Workload:
    """GNU sort, in memory, on three million lines."""
    draw = random.Random(1)
    Path("lines").write_text("".join(f"{draw.getrandbits(96):x}\n" for _ in range(3_000_000)))
    return Workload(["sort", "--parallel=1", "-S", "1G", "lines"], 2e9, 1)


def awk() -> Workload:
    """mawk, counting words."""
    write_words(4_000_000)
    return Workload(["mawk", "-v", "RS= ", "{ seen[$1]++ }", *["words"] * 200], 1e9, 1)


# kspan's rule was chosen on the first list alone.
TUNED_ON = [gups, bfs, xz, cc1, sqlite, python, redis, bzip2]
HELD_OUT = [perl, zstd, sort, awk]
WORKLOADS = {make.__name__: make for make in TUNED_ON + HELD_OUT}
