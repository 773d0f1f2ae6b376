# SPDX-License-Identifier: GPL-2.0
"""scan, dump and watch on live processes, through pagemap."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from frames import frames_of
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


def test_vmas_have_the_permissions_of_maps(shapes):
    pid = shapes("protnone").pid
    lines = Path(f"/proc/{pid}/maps").read_text().splitlines()
    listed = {int(line.split("-")[0], 16): line.split()[1][:3] for line in lines}
    vmas = ktlb_json("scan", "-p", pid, "--by-vma")["vmas"]
    assert all(vma["perms"] == listed[int(vma["start"], 16)] for vma in vmas)
    assert {vma["perms"] for vma in vmas} >= {"r-x", "rw-", "r--", "---"}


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


def test_a_shared_frame_counts_once(start):
    parent = start(HELPERS / "family", 3)
    pids = [parent.pid, *map(int, parent.stdout.readline().split())]
    assert wait_for(lambda: all(state_of(pid) == "S" for pid in pids))
    got, frames = ktlb_json("scan", "--tree", parent.pid), frames_of(*pids)
    assert [one["pid"] for one in got["processes"]] == sorted(pids)
    assert (got["mapped_pages"], got["distinct_pages"]) == (len(frames), len(set(frames)))
    assert got["mapped_pages"] > 3 * got["distinct_pages"]
    for key in ("block_pages", "huge_pages", "chunks"):
        assert got[key] == sum(one[key] for one in got["processes"])
    for name, entries in got["entries_needed"].items():
        assert entries == sum(one["entries_needed"][name] for one in got["processes"])
    backwards = ktlb_json("scan", "-p", pids[2], "-p", pids[1])
    assert [one["pid"] for one in backwards["processes"]] == [pids[2], pids[1]]
    assert backwards["distinct_pages"] == len(set(frames_of(*pids[1:3])))


@pytest.mark.parametrize("wrapper", [[], [HELPERS / "denied", "pidfd"]])
def test_a_series_follows_a_tree(start, wrapper):
    parent = start(HELPERS / "family", 1)
    first = int(parent.stdout.readline())
    scan = start(*wrapper, KTLB, "scan", "--tree", parent.pid, "-d", 0.05, "--format", "json")

    def shows(*pids):
        return {one["pid"] for one in json.loads(scan.stdout.readline())["processes"]} == {*pids}

    assert shows(parent.pid, first)
    parent.send_signal(signal.SIGUSR1)
    second = int(parent.stdout.readline())
    os.kill(first, signal.SIGKILL)
    assert wait_for(lambda: shows(parent.pid, second))
    parent.kill()
    scan.stdout.read()
    assert scan.wait(60) == 0


def test_too_many_processes_are_refused(start):
    parent = start(HELPERS / "family", 4096, "bare")
    parent.stdout.readline()
    assert_refused(run(KTLB, "scan", "--tree", parent.pid, status=1), "more than 4096 processes")


# A private mapping of /dev/zero has a file, as hugetlb has, and can get transparent huge pages.
LEADERLESS = """
import ctypes, mmap, os, threading, time
memory = mmap.mmap(os.open("/dev/zero", os.O_RDWR), 17 << 20, mmap.MAP_PRIVATE)
memory.madvise(mmap.MADV_HUGEPAGE)
memory.write(b"x" * len(memory))
threading.Thread(target=time.sleep, args=[300]).start()
ctypes.CDLL(None).pthread_exit(0)
"""


@pytest.fixture
def leaderless(start):
    """The PID of a process whose main thread has exited."""
    pid = start(sys.executable, "-c", LEADERLESS).pid
    assert wait_for(lambda: state_of(pid) == "Z")
    return pid


def zero_vma(scan):
    return next(vma for vma in scan["vmas"] if vma["name"].startswith("/dev/zero"))


def test_a_process_lives_on_after_its_main_thread(leaderless):
    assert zero_vma(ktlb_json("scan", "-p", leaderless, "--by-vma"))["mapped_pages"] == 17 * 256
    tree = ktlb_json("scan", "--tree", os.getpid())
    assert leaderless in [one["pid"] for one in tree["processes"]]


def test_hugetlb_pages_under_2m_are_not_2m_leaves(leaderless):
    def huge_pages(size):
        env = {"LD_PRELOAD": str(BUILD / "pretend.so"), "PRETEND_HUGETLB": str(size)}
        command = ["scan", "-p", leaderless, "--source", "pagemap", "--by-vma", "--format", "json"]
        return zero_vma(json.loads(run(KTLB, *command, env=env).stdout))["huge_pages"]

    real = zero_vma(ktlb_json("scan", "-p", leaderless, "--by-vma"))["huge_pages"]
    assert [huge_pages(size) for size in (64 << 10, 2 << 20, 32 << 20)] == [0, real, real]


def test_root_is_told_what_it_lacks(start):
    other = start("sleep", 300, user="nobody")
    scan = [KTLB, "scan", "-p", other.pid, "--source", "pagemap"]
    for lost, missing in [
        ("-sys_admin", "SYS_ADMIN"),
        ("-dac_override,-dac_read_search", "DAC_READ_SEARCH"),
    ]:
        done = run("setpriv", f"--bounding-set={lost}", "--inh-caps=-all", *scan, status=1)
        assert_refused(done, f"--cap-add {missing}")
        assert "run as root" not in done.stderr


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
        assert not wrapper and last["events"]["munmap"] > 0
        # On a busy machine the kernel can skip a hook, and a rescan then takes the updates' place.
        assert last["updates"] > 0 or last["full_scans"] > 1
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
