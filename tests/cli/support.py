# SPDX-License-Identifier: GPL-2.0
"""What the command tests share."""

import json
import lzma
import os
import subprocess
import time
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("KTLB_BUILD", TOP / "build"))
DATA = TOP / "tests" / "data"
HELPERS = BUILD / "helpers"
KTLB, KTLBTOP, GUPS = BUILD / "ktlb", BUILD / "ktlbtop", BUILD / "gups"
SANITIZED = BUILD / "sanitized" / "ktlb"
HEADER = "vaddr,pfn,pages,perms,page_size\n"


def has_sys_admin():
    status = Path("/proc/self/status").read_text()
    return int(status.partition("CapEff:")[2].split()[0], 16) >> 21 & 1


needs_frames = pytest.mark.skipif(not has_sys_admin(), reason="frame numbers need CAP_SYS_ADMIN")
NO_PRIVILEGE = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.getuid() == 0 else []


def run(*command, status=0, env=None, stdin=b""):
    """Runs a command; its output comes back as text, which must be valid UTF-8."""
    done = subprocess.run(
        [part if isinstance(part, bytes) else str(part) for part in command],
        input=stdin.encode() if isinstance(stdin, str) else stdin,
        env={**os.environ, "ASAN_OPTIONS": "exitcode=99", **(env or {})},
        capture_output=True,
        timeout=300,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert done.returncode == status, done.stderr
    return done


def ktlb(*arguments, **options):
    return run(SANITIZED, *arguments, **options)


def ktlb_json(*arguments, **options):
    return json.loads(ktlb(*arguments, "--format", "json", **options).stdout)


def assert_refused(done, *words):
    """One line that has the words, and no result."""
    assert done.stdout == "" and len(done.stderr.splitlines()) == 1, done.stderr
    assert all(word in done.stderr for word in words), done.stderr


def traced(*arguments, status=0):
    """The result of ktlb run."""
    run(KTLB, "run", "--format", "json", "-o", "run.json", *arguments, status=status)
    return json.loads(Path("run.json").read_text())


def scheme(result, name):
    return next(one for one in result["schemes"] if one["name"] == name)


def unpacked(name):
    return lzma.decompress((DATA / f"{name}.xz").read_bytes()).decode()


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return value


def state_of(pid):
    """The kernel's letter for it, and X for a process that is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[0].decode()
    except (FileNotFoundError, ProcessLookupError):
        return "X"
