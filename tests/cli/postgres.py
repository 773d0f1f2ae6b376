# SPDX-License-Identifier: GPL-2.0
"""A small cluster of Debian's PostgreSQL, run as the user postgres on a Unix socket alone.

A test file takes the fixture with: from postgres import cluster  # noqa: F401
"""

import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest

from support import wait_for

USER = "postgres"
SETTINGS = """
listen_addresses = ''
shared_buffers = 32MB
huge_pages = off
dynamic_shared_memory_type = mmap
fsync = off
autovacuum = off
jit = off
"""


def program(name: str) -> str:
    """Debian keeps the server's programs off the PATH, in a directory for each version."""
    found = Path("/usr/lib/postgresql").glob(f"*/bin/{name}")
    return str(max(found, key=lambda path: float(path.parts[-3])))


class Cluster:
    """It has pgbench's tables at scale 1, and is stopped at first."""

    def __init__(self) -> None:
        # Not under pytest's directory, which only its owner may enter.
        self.directory = Path(tempfile.mkdtemp(prefix="ktlb-pg-"))
        shutil.chown(self.directory, USER, USER)
        self.data = self.directory / "data"
        self.server_command = [program("postgres"), "-D", str(self.data), "-k", str(self.directory)]
        self.connection = ["-h", str(self.directory), "-U", USER]
        self.server: subprocess.Popen[bytes] | None = None

    def as_user(self, *command: str) -> "subprocess.Popen[bytes]":
        with open(self.directory / "log", "ab") as log:
            return subprocess.Popen(
                command,
                user=USER,
                group=USER,
                extra_groups=[],
                cwd=self.directory,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def log(self) -> str:
        return (self.directory / "log").read_text()

    def create(self) -> None:
        initdb = self.as_user(program("initdb"), "-N", "-A", "trust", "--no-locale", str(self.data))
        assert initdb.wait(300) == 0, self.log()
        with open(self.data / "postgresql.conf", "a") as file:
            file.write(SETTINGS)
        self.start()
        subprocess.run(self.pgbench("-i", "-q"), check=True, capture_output=True, timeout=300)
        self.stop()

    def pgbench(self, *flags: object) -> list[str]:
        """The command, for the caller to run."""
        return [program("pgbench"), *self.connection, "-n", *map(str, flags), "postgres"]

    def query(self, sql: str) -> list[str]:
        command = [program("psql"), *self.connection, "-XAtc", sql]
        return subprocess.check_output(command, text=True, timeout=300).splitlines()

    def backends(self) -> list[int]:
        """The PIDs of the processes that serve pgbench."""
        sql = "select pid from pg_stat_activity where application_name = 'pgbench' order by pid"
        return [int(pid) for pid in self.query(sql)]

    def wait_until_ready(self) -> None:
        command = [program("pg_isready"), "-q", *self.connection]
        assert wait_for(lambda: subprocess.call(command, timeout=60) == 0, 300), self.log()

    def start(self) -> int:
        """Returns the PID of the postmaster, the parent of all the others."""
        self.server = self.as_user(*self.server_command)
        self.wait_until_ready()
        return self.server.pid

    def stop(self) -> None:
        if self.server:
            self.server.send_signal(signal.SIGINT)
            self.server.wait(300)
        self.server = None


@pytest.fixture(scope="module")
def cluster() -> Iterator[Cluster]:
    made = Cluster()
    try:
        made.create()
        yield made
    finally:
        made.stop()
        shutil.rmtree(made.directory)
