# SPDX-License-Identifier: GPL-2.0
import subprocess

import pytest

from support import GUPS, HELPERS, KTLBTOP, state_of, wait_for
from terminal import Terminal


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start():
    """Starts processes, and kills them after the test."""
    started = []

    def start_one(*command, **options):
        words = [part if isinstance(part, bytes) else str(part) for part in command]
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, **options}
        started.append(subprocess.Popen(words, text=True, **options))
        return started[-1]

    yield start_one
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def shapes(start):
    """Starts a stopped process with memory of the given shapes."""

    def build(*names):
        process = start(HELPERS / "shapes", *names)
        assert wait_for(lambda: state_of(process.pid) == "T")
        return process

    return build


@pytest.fixture
def gups(start):
    process = start(GUPS, "--size", "128M", "--huge", "25", "--seconds", "300")
    process.table = int(process.stdout.readline().split()[1], 16)
    return process


@pytest.fixture
def dashboard():
    """Opens ktlbtop in tmux."""
    opened = []

    def open_one(*flags, **options):
        opened.append(Terminal([KTLBTOP, "-d", 0.2, *flags], **options))
        return opened[-1]

    yield open_one
    for terminal in opened:
        terminal.close()
