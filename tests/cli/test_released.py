# SPDX-License-Identifier: GPL-2.0
"""A binary built against release 1.0 runs on today's library."""

import json
import re

import pytest

from support import BUILD, DATA, KTLB, TOP, ktlb_json, needs_frames, run

V1 = DATA / "v1"
ON_TODAYS = {"LD_LIBRARY_PATH": str(BUILD), "LD_BIND_NOW": "1"}


def functions_of(*headers):
    text = re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in headers), flags=re.S)
    return set(re.findall(r"^(?!typedef).*?\b(ktlb_\w+)\(", text, re.M))


RELEASED = functions_of(V1 / "include" / "ktlb.h")


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """Linked against a library that has the released names and, like that one, no versions."""
    top = tmp_path_factory.mktemp("released")
    (top / "names.c").write_text("".join(f"void {name}(void) {{}}\n" for name in RELEASED))
    run("cc", "-shared", "-Wl,-soname,libktlb.so.1", "-o", top / "libktlb.so", top / "names.c")
    source = TOP / "tests" / "released" / "user.c"
    run("cc", "-I", V1 / "include", "-o", top / "user", source, "-L", top, "-lktlb")
    return top / "user"


def figures(result):
    keys = ("name", "misses", "cycles", "entries_needed")
    return [" ".join(str(scheme[key]) for key in keys) for scheme in result["schemes"][:11]]


def test_it_gets_the_released_figures(program):
    want = json.loads((V1 / "result.json").read_text())
    done = run(program, "copy.ktlb", V1 / "recording.ktlb", env=ON_TODAYS)
    first, *rest = done.stdout.split("\n")
    assert first.split() == [str(want["accesses"]), str(want["schemes"][0]["entries_needed"])]
    assert rest[:-1] == figures(want)
    copied = ktlb_json("sim", "copy.ktlb")
    assert figures(copied) == figures(want) and not copied["estimated"] and not copied["notice"]


def test_it_traces_a_command_that_forks_as_one_process(program):
    """It finds the Valgrind tool beside the library."""
    done = run(program, "copy.ktlb", "sh", "-c", "/bin/true; exec /bin/true", env=ON_TODAYS)
    assert int(done.stdout.split()[0]) == ktlb_json("sim", "copy.ktlb")["accesses"] > 10000


@needs_frames
def test_an_exec_empties_its_mapping(program):
    script = '$big = "x" x (32 << 20); exec "/bin/true"'
    done = run(program, "copy.ktlb", "perl", "-e", script, env={**ON_TODAYS, "REAL_MAPPING": "1"})
    assert 100 < int(done.stdout.split()[1]) < 2000


def test_it_is_refused_a_recording_of_several_processes(program):
    run(KTLB, "record", "--synth", "small", "-o", "two.ktlb", "--", "sh", "-c", "/bin/true; true")
    done = run(program, "copy.ktlb", "two.ktlb", env=ON_TODAYS, status=1)
    assert "several processes" in done.stderr and not done.stdout


def test_each_function_has_the_version_of_its_release():
    listing = run("nm", "-D", "--defined-only", BUILD / "libktlb.so.1").stdout
    versions = dict(re.findall(r" T (\w+)@@(\S+)", listing))
    assert set(versions) == functions_of(*(TOP / "user" / "lib" / "ktlb").glob("*.h"))
    assert {name for name in versions if versions[name] == "KTLB_1.0"} == RELEASED
