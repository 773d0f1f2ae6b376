# SPDX-License-Identifier: GPL-2.0
"""make install and make deb, each from a copy of the tree that is then deleted."""

import json
import os
import shutil
from pathlib import Path

import pytest

import guest
from support import TOP, needs_frames, run, write
from test_manual import blocks

CLEAN = {"MAKEFLAGS": "", "MAKELEVEL": ""}
# Optimizing would take most of these tests' time.
QUICKLY = {"CFLAGS": "-O0", "DEB_BUILD_OPTIONS": f"noopt parallel={os.cpu_count()}"}


def make_in_a_copy(directory, *arguments):
    shutil.copytree(TOP, directory, ignore=shutil.ignore_patterns("build", ".git", "*.o", "*.ko"))
    run("make", "-C", directory, f"-j{os.cpu_count()}", *arguments, env=CLEAN | QUICKLY)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    top = tmp_path_factory.mktemp("install")
    make_in_a_copy(top / "tree", "install", f"PREFIX={top}/prefix", f"DESTDIR={top}/staged")
    shutil.rmtree(top / "tree")
    return Path(shutil.move(f"{top}/staged{top}/prefix", top / "prefix"))


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    top = tmp_path_factory.mktemp("deb")
    make_in_a_copy(top / "tree", "deb")
    shutil.move(top / "tree" / "build" / "deb", top / "deb")
    shutil.rmtree(top / "tree")
    for package in (top / "deb").glob("*.deb"):
        run("dpkg", "-x", package, top / "root")
    # The package depends on Valgrind's, and has a relative link into it.
    (top / "root/usr/libexec/valgrind").symlink_to("/usr/libexec/valgrind")
    return top


@needs_frames
@pytest.mark.parametrize("way", ["prefix", pytest.param("packages", marks=pytest.mark.packages)])
def test_the_installed_tools_work(way, request, gups):
    top = request.getfixturevalue(way)
    tools = top / ("bin" if way == "prefix" else "root/usr/bin")
    batch = ["--sampler", "burst", "-n", 1, "-d", 0.2, "--format", "json"]
    frame = run(tools / "ktlbtop", "-p", gups.pid, *batch).stdout
    assert json.loads(frame)["mapped_pages"] > 32768
    assert "kfit" in run(tools / "ktlb", "run", "--", "true").stderr
    for path in ("man/man1/ktlbtop.1*", "bash-completion/completions/ktlbtop"):
        assert any(found.exists() for found in (tools.parent / "share").glob(path))
    (unit,) = top.rglob("lib/systemd/system/ktlb-scan.service")
    assert f"ExecStart={tools if way == 'prefix' else '/usr/bin'}/ktlb scan" in unit.read_text()
    assert unit.with_suffix(".timer").exists()


@needs_frames
def test_the_manuals_program(prefix, gups):
    page = TOP / "Documentation" / "getting-started.md"
    (program,), (commands,) = blocks(page, "c"), blocks(page, "sh build")
    write("chunks.c", program)
    env = {"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{prefix}/lib"}
    done = run("sh", "-ec", commands.replace("sudo ", ""), env={**env, "PID": str(gups.pid)})
    assert len(program.splitlines()) <= 20 and int(done.stdout.split()[0]) > 32768


def test_the_library_exports_only_its_header(prefix):
    symbols = run("nm", "-D", "--defined-only", "-j", prefix / "lib" / "libktlb.so").stdout.split()
    functions = [symbol.partition("@")[0] for symbol in symbols if "@" in symbol]
    header = "".join(path.read_text() for path in (prefix / "include").rglob("*.h"))
    assert functions and not [name for name in functions if f"{name}(" not in header]


@pytest.mark.packages
def test_lintian_finds_no_error(packages):
    (changes,) = (packages / "deb").glob("*.changes")
    assert "E: " not in run("lintian", "--allow-root", "--fail-on", "error", changes).stdout


@pytest.mark.packages
@pytest.mark.skipif(os.getuid() != 0, reason="dkms runs only as root")
@pytest.mark.parametrize("series", guest.SERIES[-1:])
def test_dkms_builds_a_module_that_loads(packages, series, tmp_path):
    if not guest.has_kernel(series):
        pytest.skip(guest.NO_KERNEL.format(series))
    (source,) = (packages / "root/usr/src").iterdir()
    headers = (guest.KERNELS / series / "headers").resolve()
    os.mkdir("dkms")
    run(
        *("dkms", "build", source.name.replace("-", "/"), "--kernelsourcedir", headers),
        *("-k", headers.name.removeprefix("linux-headers-")),
        *("--sourcetree", source.parent, "--dkmstree", tmp_path / "dkms"),
        env={**CLEAN, "PATH": os.environ["PATH"] + ":/usr/sbin"},
    )
    (module,) = (tmp_path / "dkms/ktlb").glob("[0-9]*/*/*/module/ktlb.ko*")
    if module.suffix == ".xz":
        run("unxz", module)
    outcome = guest.boot(series, ["walk:thp"], 180, module=module.with_name("ktlb.ko"))
    assert outcome.results == {"walk.thp": "pass"} and not outcome.problems(), outcome.console
