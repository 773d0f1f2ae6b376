# SPDX-License-Identifier: GPL-2.0
"""ktlb run and ktlb record, with the Valgrind tool."""

import json
import os
import random
import re
import signal
import subprocess
from pathlib import Path

import pytest

from support import BUILD, GUPS, HELPERS, KTLB, NO_PRIVILEGE, assert_refused, ktlb, ktlb_json
from support import needs_frames, run, scheme, traced, wait_for, write

SMALL_GUPS = [GUPS, "--size", "32M", "--updates", "300000"]
SYNTH = ["--synth", "mixed"]
LIFE = HELPERS / "life"


def figures(result):
    return {
        key: result[key] for key in ("accesses", "instructions", "unmapped_accesses", "schemes")
    }


def fill_environment(monkeypatch, *runner):
    """Makes the environment of a program that @runner starts come to one fixed size.

    The stack starts below it, and where the stack crosses a page decides 1% of xz's L1 misses.
    """
    monkeypatch.setenv("FILLER", "")
    seen = run(*runner, "env", "-0").stdout.encode()
    monkeypatch.setenv("FILLER", "x" * (100_000 - len(seen) - 8 * seen.count(0)))


@pytest.mark.parametrize("name", ["sort", "xz", "gups"])
def test_base_agrees_with_cachegrind(name, monkeypatch):
    draw = random.Random(1)
    lines = 20_000 if name == "xz" else 100_000
    write("words", "".join(f"{draw.getrandbits(160):x}\n" for _ in range(lines)))
    command = {
        "sort": ["sort", "--parallel=1", "-o", "sorted", "words"],
        "xz": ["xz", "-3", "-T1", "-kf", "words"],
        "gups": [GUPS, "--size", "64M", "--updates", "2e6"],
    }[name]
    caches = ["--D1=262144,4,4096", "--LL=4194304,8,4096", "--I1=262144,4,4096"]
    fill_environment(monkeypatch, "valgrind", "--tool=cachegrind")
    log = run("valgrind", "--tool=cachegrind", *caches, *command).stderr.replace(",", "")
    refs, l1, data, code, instructions = (
        int(re.search(rf"{label}: +(\d+)", log)[1])
        for label in ("D +refs", "D1 +misses", "LLd misses", "LLi misses", "I +refs")
    )
    fill_environment(monkeypatch, KTLB, "run", *SYNTH, "-o", "unused", "--")
    got = traced(*SYNTH, "--scheme", "base", "--", *command)
    base = got["schemes"][0]
    print(name, got["accesses"] / refs, base["l1_misses"] / l1, base["misses"] / data)
    assert got["instructions"] == pytest.approx(instructions, rel=0.01)
    assert got["accesses"] == pytest.approx(refs, rel=0.01)
    assert base["l1_misses"] == pytest.approx(l1, rel=0.01)
    assert abs(base["misses"] - data) <= 0.02 * data + code


@pytest.mark.parametrize("geometry", [[], ["--l1", "24:2", "--l1-huge", "4:1"], ["--cpu", "zen5"]])
def test_the_filter_leaves_every_counter_exact(geometry):
    """A recording drops only repeats of one page, and run drops all that its L1 allows."""
    command = [*SYNTH, "--", BUILD / "bfs", "--scale", 14, "--searches", 2]
    run(KTLB, "record", "-o", "bfs.ktlb", *command)
    assert figures(traced(*geometry, *command)) == figures(ktlb_json("sim", "bfs.ktlb", *geometry))


def test_known_accesses_are_counted_once_each():
    few, many = (traced(*SYNTH, "--", LIFE, "count", rounds) for rounds in (1000, 9000))
    assert many["accesses"] - few["accesses"] == 8000 * 4
    assert many["instructions"] - few["instructions"] == 8000 * 6


def test_skip_and_limit_cut_the_run_exactly():
    whole = traced(*SYNTH, "--", *SMALL_GUPS)
    head = traced(*SYNTH, "--limit", 1_000_003, "--", *SMALL_GUPS)
    tail = traced(*SYNTH, "--skip", 1_000_003, "--", *SMALL_GUPS)
    assert head["instructions"] == 1_000_003 and "limit" in head["notice"]
    for key in ("instructions", "accesses"):
        assert head[key] + tail[key] == whole[key]
    assert "lower --skip" in traced(*SYNTH, "--skip", "1e12", "--", "true")["notice"]
    done = run(
        KTLB, "run", *SYNTH, "--limit", 10, "--finish", "sh", "-c", "echo on; exit 3", status=3
    )
    assert done.stdout == "on\n" and "in 10 instructions" in done.stderr


def test_the_program_keeps_its_streams_and_its_status():
    script = "read x; echo $x; echo err >&2; ls /proc/$$/fd >fds; exit 7"
    done = run(*NO_PRIVILEGE, KTLB, "run", *SYNTH, "--", "sh", "-c", script, stdin="in\n", status=7)
    assert done.stdout == "in\n" and done.stderr.startswith("err\n") and "kfit" in done.stderr
    assert "totals of 2 processes" in done.stderr
    assert not {"3", "4", "5"} & set(Path("fds").read_text().split())


@needs_frames
@pytest.mark.parametrize("way", ["frees", "brief", "threads", "remaps", "execs", "forks"])
def test_accesses_find_their_pages(way):
    got = traced("--", LIFE, way)
    assert scheme(got, "base")["misses"] >= 4096 and not got["incomplete"]
    assert got["unmapped_accesses"] < 0.001 * got["accesses"]
    assert got["unmapped_accesses"] < 20


@needs_frames
def test_valgrinds_own_pages_are_left_out():
    assert 8192 < scheme(traced("--", *SMALL_GUPS), "base")["entries_needed"] < 8192 + 1000


@needs_frames
def test_thp_on_and_off():
    if "[never]" in Path("/sys/kernel/mm/transparent_hugepage/enabled").read_text():
        pytest.skip("this machine has THP turned off")
    on, off = (scheme(traced("--thp", mode, "--", *SMALL_GUPS), "thp") for mode in ("on", "off"))
    assert off["relative_misses"] == 1 and on["relative_misses"] < 0.5


@needs_frames
def test_a_crash_still_gets_its_figures():
    done = run(KTLB, "run", "--format", "json", "-o", "out", LIFE, "crashes", status=128 + 11)
    got = json.loads(Path("out").read_text())
    assert "signal 11" in done.stderr.splitlines()[-1] and got["base_misses"] >= 4096


def test_what_is_missing_is_named():
    write("out", "kept")
    for tool in ("run", "record"):
        command = [KTLB, tool, *SYNTH, "-o", "out", "--"]
        assert_refused(run(*command, "no-such-program", status=1), "not found")
        assert_refused(
            run(*command, "/bin/true", status=1, env={"PATH": "."}), "install", "valgrind"
        )
        assert_refused(run(*NO_PRIVILEGE, KTLB, tool, "-o", "out", "true", status=1), "--synth")
    assert Path("out").read_text() == "kept" and os.listdir() == ["out"]


@pytest.mark.parametrize("command", [[GUPS, "--size", "8M", "--seconds", 300], [LIFE, "stubborn"]])
def test_ctrl_c_reports_what_has_run(start, command):
    process = start(KTLB, "run", *SYNTH, "--format", "json", "-o", "out", "--", *command)
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    got = json.loads(Path("out").read_text())
    assert got["incomplete"] and got["base_misses"] >= 2048


@needs_frames
@pytest.mark.parametrize("flags", [[], ["--shootdown", "full", "--k-interval", "1e5"]])
def test_sim_gives_what_run_gave(flags):
    got = traced("--record", "run.ktlb", *flags, "--", HELPERS / "churn", 1, 0, 300)
    assert figures(ktlb_json("sim", "run.ktlb", *flags)) == figures(got)


def test_a_cut_recording_replays_its_whole_blocks():
    run(KTLB, "record", *SYNTH, "-o", "whole", "--", GUPS, "--size", "32M", "--updates", "2e6")
    data, whole = Path("whole").read_bytes(), ktlb_json("sim", "whole", "--scheme", "base")
    done = ktlb("sim", write("cut", data[: len(data) // 2]), "--format", "json", "--scheme", "base")
    got = json.loads(done.stdout)
    assert "cut short" in done.stderr and got["incomplete"] and not whole["incomplete"]
    assert 500_000 < got["accesses"] < 2_000_000 < whole["accesses"]
    for place in (17, len(data) // 2):
        damaged = data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]
        assert_refused(ktlb("sim", write("bad", damaged), status=1), "corrupt", "offset")
    assert_refused(ktlb("sim", write("new", data[:8] + b"c" + data[9:]), status=1), "upgrade")
    assert_refused(ktlb("sim", write("stub", data[:20]), status=1), "truncated")


def test_a_killed_recording_replays(start):
    process = start(
        KTLB, "record", *SYNTH, "-o", "out", "--", GUPS, "--size", "32M", "--seconds", 60
    )
    assert wait_for(lambda: os.path.exists("out") and os.path.getsize("out") > 1 << 20)
    process.kill()
    process.communicate(timeout=30)  # The pipe closes once the traced program has gone too.
    got = ktlb_json("sim", "out", "--scheme", "base")
    assert got["incomplete"] and got["accesses"] > 100_000


def test_a_recording_that_runs_out_of_room_replays():
    command = [KTLB, "record", *SYNTH, "-o", "out", "--", GUPS, "--size", "32M", "--seconds", 60]
    assert "can be replayed" in run("prlimit", "--fsize=5000000", *command, status=1).stderr
    assert ktlb_json("sim", "out", "--scheme", "base")["incomplete"]


def test_a_recording_goes_through_a_pipe():
    record = [KTLB, "record", *SYNTH, "-o", "-", "--", *SMALL_GUPS]
    data = subprocess.run(record, capture_output=True, check=True, timeout=120).stdout
    assert ktlb_json("sim", "-", stdin=data)["accesses"] > 300000


def test_the_workloads_check_their_results():
    assert "verified 300000 updates" in run(*SMALL_GUPS).stdout
    assert "verified 3 searches" in run(BUILD / "bfs", "--scale", 12, "--searches", 3).stdout
