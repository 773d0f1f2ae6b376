# SPDX-License-Identifier: GPL-2.0
"""ktlbtop -b on several processes, and on real servers."""

import json
import os
import signal
import subprocess

import pytest

from frames import frames_of
from postgres import cluster  # noqa: F401
from support import GUPS, HELPERS, KTLBTOP, ktlb_json, needs_frames, run, scheme, state_of
from support import wait_for, write

pytestmark = needs_frames


@pytest.fixture
def frames(start):
    """Starts ktlbtop, and gives a function that waits for a frame which passes a test."""

    def open_one(*flags):
        top = start(KTLBTOP, "--format", "json", "-d", 0.2, *flags, stderr=subprocess.PIPE)

        def until(test):
            frame = None

            def next_passes():
                nonlocal frame
                line = top.stdout.readline()
                assert line, top.stderr.read()
                frame = json.loads(line)
                return test(frame)

            assert wait_for(next_passes, 120), {**frame, "vmas": 0, "histogram": 0}
            return frame

        until.top = top
        return until

    return open_one


@pytest.fixture
def family(start):
    def build(*arguments):
        parent = start(HELPERS / "family", *arguments)
        return parent, [int(pid) for pid in parent.stdout.readline().split()]

    return build


def live(frame):
    return {one["pid"]: one for one in frame["processes"] if not one["exited"]}


def has_figures(process):
    return bool(process) and scheme(process, "kfit")["relative_misses"] is not None


def test_members_come_and_go(frames, family):
    parent, (first, second) = family(2)
    until = frames("--tree", parent.pid)
    frame = until(lambda frame: True)
    assert set(live(frame)) == {parent.pid, first, second}
    assert (frame["pid"], frame["target"]) == (None, f"tree {parent.pid}")
    parent.send_signal(signal.SIGUSR1)
    third = int(parent.stdout.readline())
    os.kill(first, signal.SIGKILL)
    pids = {parent.pid, second, third}
    frame = until(
        lambda frame: set(live(frame)) == pids and frame["mapped_pages"] == len(frames_of(*pids))
    )
    assert scheme(frame, "base")["entries_needed"] == frame["mapped_pages"]
    assert frame["entries_needed"]["base"] == frame["mapped_pages"]
    assert frame["distinct_pages"] == len(set(frames_of(*pids)))
    assert {vma["pid"] for vma in frame["vmas"]} == pids
    assert [one["pid"] for one in frame["processes"] if one["exited"]] == [first]
    parent.kill()
    assert until(lambda frame: frame["exited"])["mapped_pages"] > 2000
    assert until.top.wait(60) == 0


def test_a_cgroup_may_be_empty_for_a_while(frames, shapes):
    pid = shapes().pid
    os.mkdir("unit")
    write("unit/cgroup.procs", "")
    until = frames("--cgroup", "unit")
    assert until(lambda frame: True)["mapped_pages"] == 0
    write("unit/cgroup.procs", f"{pid}\n")
    frame = until(lambda frame: pid in live(frame) and frame["mapped_pages"])
    assert frame["histogram"] == ktlb_json("scan", "-p", pid)["histogram"]
    os.remove("unit/cgroup.procs")
    until(lambda frame: frame["exited"])
    assert "waiting for a process" in until.top.stderr.read()


def test_only_the_samples_that_miss_count_against_a_function(frames, family):
    """stay() never leaves one page, and wander() ranges over sixteen times a TLB's reach."""
    parent, (stayer, wanderer) = family(2, "busy")

    def enough(frame):
        return sum(one["samples"] >= 300 for one in frame["functions"]) == 2

    frame = frames("--tree", parent.pid, "--rate", 5000)(enough)
    wander, stay = frame["functions"][:2]
    assert (wander["name"], stay["name"]) == ("wander", "stay")
    assert stay["missed_samples"] <= 0.05 * stay["samples"]
    assert wander["missed_samples"] >= 0.5 * wander["samples"] and wander["share"] > 0.9
    assert sum(one["share"] for one in frame["functions"]) == pytest.approx(1)
    assert sum(one["misses"] for one in frame["functions"]) <= frame["base_misses"]
    assert live(frame)[wanderer]["base_misses"] > 10 * live(frame)[stayer]["base_misses"]
    assert has_figures(live(frame)[wanderer]) and not has_figures(live(frame)[parent.pid])


def test_an_idle_parent_of_busy_children_gets_a_hint(frames, family, gups, start):
    parent, _ = family(1, "busy")
    until = frames("-p", parent.pid)
    assert f"--tree {parent.pid}" in until(lambda frame: frame["hint"])["hint"]
    until.top.terminate()
    assert until.top.communicate(timeout=60)[1].count(f"--tree {parent.pid}") == 1
    busy = f"{GUPS} --size 1M --seconds 5"
    both = start("sh", "-c", f"{busy} & exec {busy}")
    lone = family(1)[0]
    for flags in (["-p", both.pid], ["-p", gups.pid], ["-p", lone.pid], ["--tree", parent.pid]):
        assert "--tree" not in run(KTLBTOP, "-n", 2, "-d", 0.2, *flags).stderr


def test_a_command_has_a_row_for_each_process():
    script = f"{GUPS} --size 16M --updates 1e6 | cat >/dev/null"
    frame = json.loads(run(KTLBTOP, "--format", "json", "-d", 300, "sh", "-c", script).stdout)
    assert sorted(one["name"] for one in frame["processes"]) == ["cat", "gups", "sh"]
    assert frame["base_misses"] == sum(one["base_misses"] for one in frame["processes"]) > 500000
    assert frame["mapped_pages"] == sum(one["mapped_pages"] for one in frame["processes"])
    assert frame["mpki"] == pytest.approx(1000 * frame["base_misses"] / frame["instructions"])


def test_postgres_under_pgbench(frames, start, cluster):  # noqa: F811
    postmaster = cluster.start()
    until = frames("--tree", postmaster, "--overhead", 30)
    until(lambda frame: True)
    pgbench = start(*cluster.pgbench("-S", "-c", 2, "-T", 300))
    assert wait_for(lambda: len(cluster.backends()) == 2)
    backends = cluster.backends()
    frame = until(lambda frame: all(live(frame).get(pid, {}).get("mpki") for pid in backends))
    assert frame["sampler"] == "burst"
    assert {live(frame)[pid]["name"] for pid in backends} == {"postgres"}
    assert sum(one["misses"] for one in frame["functions"]) <= frame["base_misses"]

    # Two counts can only be compared on a cluster that stands still.
    pgbench.send_signal(signal.SIGSTOP)
    pids = [one["pid"] for one in ktlb_json("scan", "--tree", postmaster)["processes"]]
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        assert wait_for(lambda: all(state_of(pid) == "T" for pid in pids))

        def agrees(result):
            mapped = frames_of(*pids)
            return (result["mapped_pages"], result["distinct_pages"]) == (
                len(mapped),
                len(set(mapped)),
            )

        assert wait_for(lambda: agrees(ktlb_json("scan", "--tree", postmaster)))
        frame = until(agrees)
        assert frame["distinct_pages"] < 0.8 * frame["mapped_pages"]
    finally:
        pgbench.kill()
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


THREADS = """
import java.util.concurrent.Semaphore;

public class Threads {
    static final long[] table = new long[4 << 20];
    // The threads take turns, so that they never swamp the machine.
    static final Semaphore turn = new Semaphore(0, true);

    static void wander(long at, long steps) {
        while (steps-- != 0) {
            at = at * 6364136223846793005L + 1;
            at += table[(int) (at >>> 42)]++;
        }
    }

    public static void main(String[] arguments) {
        wander(1, 3000000);
        for (int i = 0; i < 600; i++) {
            long seed = i;
            new Thread(() -> {
                for (;; turn.release()) {
                    turn.acquireUninterruptibly();
                    wander(seed, 1000000);
                }
            }).start();
        }
        turn.release();
        System.out.println("ready");
    }
}
"""


def test_a_jvm_with_600_threads(frames, start):
    java = start("java", "-Xmx128m", "-Xss256k", "-XX:+UseSerialGC", write("Threads.java", THREADS))
    assert java.stdout.readline() == "ready\n"
    assert len(os.listdir(f"/proc/{java.pid}/task")) > 600
    frame = frames("-p", java.pid, "--rate", 1000)(lambda frame: frame["base_misses"] >= 100)
    assert has_figures(frame) and not frame["notice"] and list(live(frame)) == [java.pid]
    assert frame["samples_with_address"] > frame["samples"] / 4
