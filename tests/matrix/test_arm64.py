# SPDX-License-Identifier: GPL-2.0
"""The cross-compiled tools under QEMU's user mode, and the packages. Guests test the rest."""

import json
import lzma

import pytest

from chroots import in_chroot, need, run
from guest import ARM64_ROOT, BUILD, TOP

QEMU = ["qemu-aarch64", "-L", ARM64_ROOT]


@pytest.fixture(autouse=True)
def cross_chroot():
    need("arm64", "chroot")


@pytest.mark.parametrize("program", ["arm64/test_decode", "test_engine"])
def test_unit(program):
    assert "[       OK ]" in run("env", "KTLB_SEEDS=3", *QEMU, BUILD / "arm64/unit" / program)


@pytest.mark.parametrize("case", ["gups", "awkward"])
@pytest.mark.parametrize("page_size", [None, "16K", "64K"])
def test_a_trace_gives_the_same_counters_on_both(case, page_size, tmp_path):
    data = TOP / "tests" / "data"
    (tmp_path / "map").write_bytes(lzma.decompress((data / f"{case}.mapping.csv.xz").read_bytes()))
    flags = ["--synth", "mixed", "--page-size", page_size] if page_size else ["--mapping", "map"]
    sim = ["sim", data / f"{case}.trace.txt.xz", "--format", "json", *flags]
    here = json.loads(run(BUILD / "ktlb", *sim, cwd=tmp_path))
    there = json.loads(run(*QEMU, BUILD / "arm64/ktlb", *sim, cwd=tmp_path))
    assert here["base_misses"] > 0
    for key in ("page_bytes", "accesses", "base_misses", "schemes"):
        assert here[key] == there[key]


def test_the_packages_build():
    script = """
        mkdir /tmp/ktlb
        tar -c --exclude=./build --exclude=./.git . | tar -xC /tmp/ktlb
        cd /tmp/ktlb
        DEB_BUILD_OPTIONS=noopt dpkg-buildpackage --host-arch arm64 --build=any -us -uc >&2
        for package in /tmp/*_arm64.deb; do dpkg-deb -x $package /tmp/root; done
        readelf -h /tmp/root/usr/bin/* /tmp/root/usr/lib/aarch64-linux-gnu/libktlb.so \\
            /tmp/root/usr/libexec/ktlb/ktlb-arm64-linux
    """
    assert in_chroot("arm64", "sh", "-ec", script).count("AArch64") == 4
