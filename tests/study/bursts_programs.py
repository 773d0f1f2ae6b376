# SPDX-License-Identifier: GPL-2.0
"""The programs that bursts are tried on. Each is started, and gives its working thread."""

import contextlib
import ctypes
import functools
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, ContextManager, Iterator

from workloads import WORKLOADS

PR_SET_THP_DISABLE = 41
Started = Iterator[tuple[int, int]]  # the process and the thread

JAVA = """
import java.util.*;

public class Lookups {
    public static void main(String[] arguments) {
        TreeMap<Integer, int[]> map = new TreeMap<>();
        Random random = new Random(1);
        Integer[] keys = new Integer[500000];
        for (int i = 0; i < keys.length; i++)
            map.put(keys[i] = random.nextInt(), new int[8]);
        for (;;)
            map.get(keys[random.nextInt(keys.length)])[0]++;
    }
}
"""
JAVASCRIPT = """
const map = new Map(), keys = [];
for (let i = 0; i < 500000; i++) map.set(keys[i] = "key" + i * 7919, { count: 0 });
for (let i = 1; ; i = i * 48271 % 2147483647) map.get(keys[i % keys.length]).count++;
"""


@contextlib.contextmanager
def running(command: list[str], huge: bool = False) -> Iterator[int]:
    """With huge, glibc asks for huge pages. Without, the process can get none."""

    def prepare() -> None:
        ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, int(not huge), 0, 0, 0)

    tunables = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"} if huge else {}
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=quiet, stdout=quiet, preexec_fn=prepare, env={**os.environ, **tunables}
    ) as process:
        try:
            yield process.pid
        finally:
            process.kill()


def cpu_seconds(pid: int, tid: int) -> float:
    return int(Path(f"/proc/{pid}/task/{tid}/schedstat").read_text().split()[0]) / 1e9


def warm_up(pid: int, seconds: float) -> tuple[int, int]:
    """Waits until some thread has run this long."""
    while True:
        time.sleep(0.2)
        for tid in map(int, os.listdir(f"/proc/{pid}/task")):
            with contextlib.suppress(OSError):
                if cpu_seconds(pid, tid) >= seconds:
                    return pid, tid


@contextlib.contextmanager
def of_the_study(name: str, huge: bool = False) -> Started:
    workload = WORKLOADS[name]()
    with running(workload.command, huge) as pid, contextlib.ExitStack() as stack:
        if workload.client:
            stack.enter_context(workload.client())
        yield warm_up(pid, workload.warm_seconds)


@contextlib.contextmanager
def java() -> Started:
    Path("Lookups.java").write_text(JAVA)
    with running(["java", "-XX:+UseSerialGC", "-Xms512m", "Lookups.java"]) as pid:
        yield warm_up(pid, 5)


@contextlib.contextmanager
def node() -> Started:
    with running(["node", "-e", JAVASCRIPT]) as pid:
        yield warm_up(pid, 3)


@contextlib.contextmanager
def redis_clients() -> Started:
    """Random GETs of a million keys, over a socket, 16 at a time."""
    server = ["redis-server", "--port", "0", "--unixsocket", "socket", "--save", ""]
    client = ["redis-benchmark", "-s", "socket", "-r", "1000000", "-d", "100", "-P", "16"]
    client += ["-c", "4"]
    with running(server) as pid:
        while not Path("socket").exists():
            time.sleep(0.1)
        subprocess.run([*client, "-t", "set", "-n", "1500000"], capture_output=True, check=True)
        with running([*client, "-t", "get", "-n", "1000000000"]):
            yield warm_up(pid, cpu_seconds(pid, pid) + 0.5)


@contextlib.contextmanager
def postgres() -> Started:
    """One backend under pgbench's SELECTs, at scale 10, with all of the data in shared buffers."""
    sys.path.append(str(Path(__file__).parents[1] / "cli"))
    cluster = __import__("postgres").Cluster()
    try:
        cluster.create()
        cluster.server_command += ["-B", "256MB"]
        cluster.start()
        subprocess.run(cluster.pgbench("-i", "-q", "-s", 10), check=True, capture_output=True)
        with running(cluster.pgbench("-S", "-M", "prepared", "-T", 3600)):
            while not cluster.backends():
                time.sleep(0.1)
            yield warm_up(cluster.backends()[0], 3)
    finally:
        cluster.stop()
        subprocess.run(["rm", "-rf", cluster.directory], check=True)


Program = Callable[[], ContextManager[tuple[int, int]]]


def from_the_study(*names: str) -> dict[str, Program]:
    """A name that ends in -thp has huge pages."""
    return {
        name: functools.partial(of_the_study, name.removesuffix("-thp"), name.endswith("-thp"))
        for name in names
    }


TUNED_ON: dict[str, Program] = {
    **from_the_study("gups", "bfs", "xz", "cc1", "sqlite", "python", "python-thp", "redis"),
    "redis-clients": redis_clients,
    "postgres": postgres,
    "java": java,
    "node": node,
}
HELD_OUT = from_the_study("perl", "zstd", "awk", "bzip2")
PROGRAMS = {**TUNED_ON, **HELD_OUT}
