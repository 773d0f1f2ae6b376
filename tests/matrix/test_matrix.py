# SPDX-License-Identifier: GPL-2.0
"""The tools, the module and ktlb-dkms on other Debian releases, in the chroots of prepare.sh."""

import json
import shutil
import tempfile
from pathlib import Path

import pytest

from chroots import in_chroot, need, run
from guest import BUILD, KERNELS, TOP

CURRENT = ["trixie", "sid"]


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
        make demo B=/tmp/build CFLAGS=-O2 WERROR=-Werror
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
