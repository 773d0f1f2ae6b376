# SPDX-License-Identifier: GPL-2.0
"""ktlbtop's batch mode, and the live sampler behind it."""

import json

import pytest

from support import GUPS, HEADER, HELPERS, KTLB, KTLBTOP, NO_PRIVILEGE, TOP
from support import assert_refused, ktlb_json, needs_frames, run, scheme, write

KEYS = {"format_version", "pid", "source", "mapped_pages", "chunks", "histogram", "k", "theta"}
KEYS |= {"psi", "entries_needed", "accesses", "instructions", "unmapped_accesses", "schemes"}


def frames(*flags, wrapper=()):
    done = run(*wrapper, KTLBTOP, "-b", "--format", "json", *flags)
    return [json.loads(line) for line in done.stdout.splitlines()]


def require_samples(result):
    if result["sampler"] == "none":
        pytest.skip(result["notice"])


@needs_frames
def test_frames_of_gups(gups):
    first, _, last = frames("-p", gups.pid, "-n", 3, "-d", 0.4, "--theta", 0.5, "--psi", 2)
    require_samples(last)
    assert KEYS <= set(last) and last["estimated"] and (last["theta"], last["psi"]) == (0.5, 2)
    assert 0 < first["accesses"] < last["accesses"] and last["mapped_pages"] > 32768
    assert scheme(last, "kalign")["k"] == last["k"] and scheme(last, "kfit")["coverage_pages"] > 0
    assert last["functions"][0]["name"].startswith("update_table")


@needs_frames
def test_samples_fall_where_gups_reads(gups):
    run(KTLB, "record", "-p", gups.pid, "--duration", 3, "-o", "live.ktlb")
    require_samples(got := ktlb_json("sim", "live.ktlb"))
    assert got["estimated"] and got["samples_with_address"] >= 0.9 * got["samples"] > 100
    for half in (0, 1):
        mapping = write("half.csv", HEADER + f"{gups.table + (half << 26):#x},0x1,16384,rw-,4K\n")
        outside = ktlb_json("sim", "live.ktlb", "--mapping", mapping)["unmapped_accesses"]
        assert 0.25 < outside / got["accesses"] < 0.75
    mapping = write("table.csv", HEADER + f"{gups.table:#x},0x1,32768,rw-,4K\n")
    assert (
        ktlb_json("sim", "live.ktlb", "--mapping", mapping)["unmapped_accesses"]
        < got["accesses"] / 50
    )


@needs_frames
def test_a_thread_that_starts_later_is_sampled(start):
    script = (
        "import threading, time\nprint(flush=True)\ntime.sleep(1.5)\n"
        "threading.Thread(target=lambda: sorted(str(n) for n in range(3000000))).start()"
    )
    target = start("python3", "-c", script)
    target.stdout.readline()
    last = frames("-p", target.pid, "-d", 0.2)[-1]
    require_samples(last)
    assert last["exited"] and last["accesses"] > 100 and last["mapped_pages"] > 0


@needs_frames
def test_without_perf_the_mapping_still_shows(gups):
    denied = [HELPERS / "denied", "perf"]
    (frame,) = frames("-p", gups.pid, "-n", 1, "-d", 0.1, wrapper=denied)
    assert (frame["sampler"], frame["accesses"]) == ("none", 0) and frame["mapped_pages"] > 32768
    assert "no samples" in frame["notice"] and "perf_event_paranoid" in frame["notice"]
    assert_refused(run(*denied, KTLBTOP, "-b", "-p", gups.pid, "--sampler", "ibs", status=1), "ibs")


def test_a_command_gives_exact_frames():
    command = ["--synth", "small", "--", GUPS, "--size", "16M", "--updates", "1e6"]
    last = frames("-d", 0.1, *command)[-1]
    assert KEYS <= set(last) and (last["sampler"], last["estimated"]) == ("tracer", False)
    assert last["exited"] and last["accesses"] > 10**6


def test_an_unknown_sampler_is_a_wrong_call():
    assert_refused(run(KTLBTOP, "-b", "-p", 1, "--sampler", "lbr", status=2), "task-clock")


def test_the_dashboard_needs_a_terminal():
    assert_refused(run(KTLBTOP, "-p", 1, status=2), "-b")


@pytest.mark.parametrize("wrapper", [[], NO_PRIVILEGE])
def test_the_demo_prints_frames_without_a_terminal(wrapper):
    done = run(*wrapper, TOP / "user/workloads/demo.sh", KTLBTOP, GUPS, "--size", "32M")
    assert done.stdout.count("chunk size") == 3
