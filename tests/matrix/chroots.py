# SPDX-License-Identifier: GPL-2.0
"""Running commands here and in the chroots of prepare.sh."""

import os
import subprocess

import pytest

from guest import HERE, KERNELS, TOP

ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}


def run(*command, cwd=TOP):
    done = subprocess.run(
        ["timeout", "1200", *command],
        cwd=cwd,
        env=ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-8000:]
    return done.stdout


def in_chroot(suite, *command):
    return run(HERE / "in-chroot.sh", "--discard", KERNELS / "chroots" / suite, *command)


def need(suite, *parts):
    """Skips the test if the suite's archive could not serve its chroot or its kernel."""
    for part in parts:
        note = KERNELS / "chroots" / f"{suite}.no-{part}"
        if note.exists():
            reason = note.read_text().rpartition("the archive ")[2]
            pytest.skip(f"{suite}: the archive {' '.join(reason.split())}")
