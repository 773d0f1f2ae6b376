# SPDX-License-Identifier: GPL-2.0
"""scan, dump and watch on live processes, through pagemap."""

import csv
import io
import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from support import BUILD, HELPERS, KTLB, KTLBTOP, NO_PRIVILEGE, assert_refused, ktlb, ktlb_json
from support import needs_frames, run, state_of, wait_for, write

pytestmark = needs_frames


def as_text(scan):
    return "".join(f"{one['size']} {one['count']}\n" for one in scan["histogram"])


def test_scan_and_dump_equal_the_oracle(shapes):
    pid = shapes("plain=200M", "thp", "split", "file", "shared", "zero", "protnone", "sparse").pid
    got = ktlb_json("scan", "-p", pid, "--source", "pagemap")
    assert as_text(got) == run(HELPERS / "oracle", "histogram", pid).stdout
    assert got["k"] == [int(k) for k in run(HELPERS / "oracle", "k", pid).stdout.split()]
    assert (got["pid"], got["source"], got["theta"], got["psi"]) == (pid, "pagemap", 0.9, 4)
    again = ktlb_json("scan", "--mapping", "-", stdin=ktlb("dump", "-p", pid).stdout)
    assert (as_text(again), again["entries_needed"]) == (as_text(got), got["entries_needed"])
    assert "#" in ktlb("scan", "-p", pid).stdout


def test_plain_reads_equal_pagemap_scan(shapes):
    command = [KTLB, "dump", "--source", "pagemap", "-p", shapes("plain=8M", "thp", "sparse").pid]
    assert run(HELPERS / "denied", "ioctl", *command).stdout == run(*command).stdout


def test_by_vma(shapes):
    got = ktlb_json("scan", "-p", shapes("plain=8M").pid, "--by-vma")
    assert sum(vma["mapped_pages"] for vma in got["vmas"]) == got["mapped_pages"]
    assert [vma["huge_pages"] for vma in got["vmas"] if vma["mapped_pages"] == 2048] == [0]


def test_several_processes_and_their_total(shapes):
    pids = [shapes("plain=4M").pid, shapes("thp").pid]
    got = ktlb_json("scan", "-p", f"{pids[0]},{pids[1]}", "-p", pids[0])
    assert [one["pid"] for one in got["processes"]] == pids
    for key in ("mapped_pages", "chunks"):
        assert got[key] == sum(one[key] for one in got["processes"])
    text = ktlb("scan", "-p", pids[0], "-p", pids[1], "--format", "csv").stdout
    assert {row["pid"] for row in csv.DictReader(io.StringIO(text))} == {*map(str, pids), "total"}


def test_cgroup(shapes):
    pids = [shapes().pid, shapes().pid]
    os.makedirs("group/below")
    write("group/cgroup.procs", f"{pids[0]}\n4000000\n")
    write("group/below/cgroup.procs", f"{pids[1]}\n")
    assert sorted(one["pid"] for one in ktlb_json("scan", "--cgroup", "group")["processes"]) == pids
    assert_refused(ktlb("scan", "--cgroup", "absent", status=1), "no such cgroup")


def test_series(shapes):
    command = ["scan", "-p", shapes().pid, "--interval", 0.05, "--count", 3, "--format", "json"]
    times = [json.loads(line)["time"] for line in ktlb(*command).stdout.splitlines()]
    assert len(times) == 3 and times[0] < times[1] < times[2]


@pytest.mark.parametrize("victim", ["scan", "target"])
def test_a_series_that_ends_early_is_kept(shapes, start, victim):
    target = shapes()
    scan = start(KTLB, "scan", "-p", target.pid, "--interval", 0.05, "--format", "csv", "-o", "out")
    assert wait_for(lambda: any(path.stat().st_size for path in Path().iterdir()))
    (scan.send_signal(signal.SIGINT) if victim == "scan" else target.kill())
    assert scan.wait(60) == 0 and Path("out").read_text().startswith("time,pid,process,size,count")


@pytest.mark.parametrize("tool", [[KTLB, "scan"], [KTLB, "dump"], [KTLB, "watch"], [KTLBTOP, "-b"]])
def test_clear_errors(tool, shapes, start):
    pid, zombie = shapes().pid, start("true").pid
    assert wait_for(lambda: state_of(zombie) == "Z")
    assert_refused(run(*tool, "-p", 4000000, status=1), "no such process")
    assert_refused(run(*tool, "-p", zombie, status=1), "zombie")
    assert_refused(run(*NO_PRIVILEGE, *tool, "-p", pid, status=1), "CAP_SYS_ADMIN")
    assert_refused(run(*tool, "-p", "x", status=2), "process ID")
    by_module = [*tool, "-p", pid, "--source", "module"]
    if not os.path.exists("/dev/ktlb"):
        assert_refused(run(*by_module, status=1), "insmod")
    for what, words in {"abi": "ABI version 2", "page-size": "4 KiB"}.items():
        env = {"LD_PRELOAD": str(BUILD / "pretend.so"), "PRETEND": what}
        assert_refused(run(*by_module, status=1, env=env), words)


@pytest.mark.parametrize("wrapper", [[], [HELPERS / "denied", "bpf"]])
def test_watch_follows_a_churn(start, wrapper):
    target = start(HELPERS / "churn", 1, 1, 2000)
    assert wait_for(lambda: state_of(target.pid) == "T")
    command = [KTLB, "watch", "-p", target.pid, "-d", 0.1, "--verify", "--format", "json"]
    watch = start(*wrapper, *command, stderr=subprocess.PIPE)
    first = json.loads(watch.stdout.readline())
    target.send_signal(signal.SIGCONT)
    assert wait_for(lambda: state_of(target.pid) == "T")

    def is_current():
        line = json.loads(watch.stdout.readline())
        want = ktlb_json("scan", "-p", target.pid)
        return all(line[key] == want[key] for key in ("mapped_pages", "chunks", "k"))

    assert wait_for(is_current)
    target.kill()
    last = json.loads(watch.stdout.read().splitlines()[-1])
    assert last["exited"] and last["mapped_pages"] != first["mapped_pages"]
    if first["hooks"]:
        assert not wrapper and last["events"]["munmap"] > 0 and last["updates"] > 0
    else:
        assert "periodic rescans" in watch.stderr.read() and last["full_scans"] > 1


def test_verify_fails_on_a_stale_shadow(start):
    target = start(HELPERS / "churn", 1, 1, 100)
    assert wait_for(lambda: state_of(target.pid) == "T")
    flags = ["--verify", "--no-hooks", "--refresh", 0, "-d", 0.1, "--format", "json"]
    watch = start(KTLB, "watch", "-p", target.pid, "--source", "pagemap", *flags)
    watch.stdout.readline()
    target.send_signal(signal.SIGCONT)
    assert wait_for(lambda: json.loads(watch.stdout.readline())["stale_pages"])
    watch.terminate()
    assert watch.wait(60) == 1
