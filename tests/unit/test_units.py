# SPDX-License-Identifier: GPL-2.0
"""Runs each cmocka program, built under ASan and UBSan, and reports each of its tests."""

import functools
import re
import subprocess
import tempfile
from pathlib import Path

import pytest

from support import BUILD

CASES = [
    (source.stem, name)
    for source in sorted(Path(__file__).parent.glob("test_*.c"))
    for name in re.findall(r"^static void (test_\w+)", source.read_text(), re.M)
]


@functools.cache
def run(program):
    with tempfile.TemporaryDirectory() as directory:
        command = BUILD / "sanitized" / "unit" / program
        return subprocess.run(command, cwd=directory, capture_output=True, text=True, timeout=600)


@pytest.mark.parametrize("program,name", CASES)
def test_unit(program, name):
    done = run(program)
    if f"[  SKIPPED ] {name}\n" in done.stdout:
        pytest.skip("perf is forbidden here")
    assert f"[       OK ] {name}\n" in done.stdout, done.stderr
    assert done.returncode == 0, done.stderr
