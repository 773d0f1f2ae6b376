# SPDX-License-Identifier: GPL-2.0
"""The tools, the module and ktlb-dkms on other Debian releases, in the chroots of prepare.sh."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from guest import BUILD, HERE, KERNELS, TOP

CURRENT = ["trixie", "sid"]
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


@pytest.fixture(scope="module")
def dkms_package():
    """ktlb-dkms.deb, built under the tree so that a chroot sees it."""
    with tempfile.TemporaryDirectory(dir=BUILD) as name:
        source = Path(name, "ktlb")
        shutil.copytree(TOP, source, ignore=shutil.ignore_patterns("build", ".git", "*.o", "*.ko"))
        run("dpkg-buildpackage", "--build=all", "-us", "-uc", cwd=source)
        (package,) = Path(name).glob("ktlb-dkms_*.deb")
        yield package


@pytest.mark.parametrize("suite", CURRENT)
def test_the_tools_build_without_a_warning_and_run(suite):
    need(suite, "chroot")
    script = """
        make demo B=/tmp/build WERROR=-Werror
        /tmp/build/ktlb run --format json -o /tmp/run.json -- sort README.md >/dev/null
        echo ==== && cat /tmp/run.json
    """
    demo, _, traced = in_chroot(suite, "sh", "-ec", script).rpartition("====\n")
    assert demo.count("kfit") >= 3, demo
    assert json.loads(traced)["accesses"] > 10000


@pytest.mark.parametrize("suite", CURRENT)
def test_the_module_builds_without_a_warning(suite):
    need(suite, "chroot", "kernel")
    # The guests then use the newest one as it is.
    series = "newest" if (KERNELS / "newest").resolve().name == suite else suite
    module = BUILD / "module" / series / "ktlb.ko"
    run("make", f"B={BUILD}", module)
    assert f"vermagic={(KERNELS / suite / 'release').read_text().strip()} ".encode() in (
        module.read_bytes()
    )


@pytest.mark.parametrize("suite", ["bookworm", *CURRENT])
def test_a_kernel_that_the_module_cannot_build_for_leaves_apt_configured(suite, dkms_package):
    need(suite, "chroot", "kernel")
    in_chroot(suite, "tests/matrix/dkms.sh", dkms_package, KERNELS / suite)
