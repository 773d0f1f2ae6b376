# SPDX-License-Identifier: GPL-2.0
"""The burst sampler: its figures, and that it cannot hurt its target or the host."""

import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from support import BUILD, HELPERS, KTLB, KTLBTOP, assert_refused, ktlb_json, needs_frames, run
from support import scheme, state_of, wait_for

pytestmark = needs_frames
OFTEN = ["--overhead", 50, "--max-pause", 4]


@pytest.fixture
def target(start):
    """Starts one of the programs of tests/copy/targets.c."""

    def start_one(kind):
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = start(BUILD / "copy/targets", kind, **pipes)
        assert process.stdout.readline() == "ready\n"
        return process

    return start_one


def assert_undisturbed(process):
    _, complaint = process.communicate(timeout=120)
    assert (process.returncode, complaint) == (0, "")


@pytest.fixture
def watch(start):
    """Starts ktlbtop, and gives a function that waits for a frame which passes a test."""

    def open_one(pid, *flags, wrapper=()):
        command = [*wrapper, KTLBTOP, "--format", "json", "-d", 0.1, "-p", pid, *flags]
        top = start(*command, stderr=subprocess.PIPE)

        def until(test):
            deadline = time.monotonic() + 120
            for line in top.stdout:
                frame = json.loads(line)
                if test(frame):
                    return frame
                assert time.monotonic() < deadline, (frame["notice"], frame.get("pauses"))
            pytest.fail(top.stderr.read())

        until.top = top
        return until

    return open_one


def bursts(count):
    return lambda frame: (frame["nr_bursts"] or 0) >= count


def pauses(count):
    return lambda frame: frame["pauses"]["count"] >= count


def status_of(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}


def children_of(pid):
    children = []
    for thread in os.listdir(f"/proc/{pid}/task"):
        # The pauser starts and ends a thread for each burst.
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            children += Path(f"/proc/{pid}/task/{thread}/children").read_text().split()
    return list(map(int, children))


def await_pause(pid):
    deadline = time.monotonic() + 60
    while state_of(pid) != "t":
        assert time.monotonic() < deadline
        time.sleep(0.001)


def runs_free(pid):
    status = status_of(pid)
    return status["TracerPid"] == "0" and status["State"][0] in "RS"


# ---- Figures ----


@pytest.mark.parametrize("pause", [4, 1])
def test_the_figures_of_uniform_accesses(target, watch, pause):
    """Of accesses to 16,384 pages, an L2 of 1,024 entries hits one in 16."""
    until = watch(target("uniform").pid, "--overhead", 50, "--max-pause", pause)
    frame = until(bursts(20))
    assert (frame["sampler"], frame["estimated"]) == ("burst", True) and frame["drift"] < 0.15
    assert frame["pauses"]["short_way"] == (pause == 1)
    loop = frame["instructions"] / frame["accesses"]
    assert 2 < loop < 20 and frame["unmapped_accesses"] == 0
    assert frame["mpki"] == pytest.approx(1000 * 15 / 16 / loop, rel=0.08)
    assert 0 < frame["mpki_error"] < frame["mpki"] / 10
    assert scheme(frame, "all-huge")["relative_misses"] < 0.02
    assert "matters for this process" in frame["verdict"]
    worst = frame["functions"][0]
    assert worst["name"].startswith("wander") and worst["share"] > 0.98
    assert frame["vmas"][0]["mapped_pages"] >= 16384 and frame["vmas"][0]["share"] > 0.98


def test_too_few_misses_are_not_compared(target, watch):
    frame = watch(target("quiet").pid, *OFTEN)(bursts(8))
    assert frame["mpki"] < 0.01 and "too few misses" in frame["withheld"]
    assert {one["relative_misses"] for one in frame["schemes"]} == {None}
    assert "does not matter" in frame["verdict"]


def test_a_burst_goes_on_past_system_calls(target, watch):
    """A burst of under 1,000 instructions is not used, and this target calls every 200."""
    assert watch(target("chatty").pid, "--overhead", 50)(bursts(5))["mpki"] > 20


def test_bursts_count_by_time_and_not_by_their_length(target, watch):
    """In the same pause, the copy runs a thousand times as far in the one as in the other."""
    quiet, uniform = target("quiet"), target("uniform")
    frame = watch(f"{quiet.pid},{uniform.pid}", *OFTEN)(bursts(40))
    # Equal time for each gives 1000 / 400, by the weights of model.md. By length it would be 0.1.
    assert 0.4 < frame["mpki"] < 20


def test_recent_figures_follow_a_phase(target, watch):
    process = target("phases")
    until = watch(process.pid, *OFTEN)
    assert until(bursts(10))["recent"]["mpki"] > 20
    process.send_signal(signal.SIGUSR1)
    frame = until(lambda frame: frame["recent"]["verdict"] and frame["recent"]["mpki"] < 0.01)
    assert "does not matter" in frame["recent"]["verdict"]
    assert frame["recent"]["nr_bursts"] < frame["nr_bursts"]
    assert frame["mpki"] > 2 * frame["recent"]["mpki"]


def test_rewritten_code_is_translated_again(target, watch):
    process = target("rewrites")
    until = watch(process.pid, *OFTEN)
    assert until(bursts(5))["mpki"] < 0.1
    process.send_signal(signal.SIGUSR1)
    until(lambda frame: frame["mpki"] > 1)


def test_busy_threads_that_block_all_signals(target):
    process = target("threads")
    for seconds in (1, 4, 16, 64):
        run(KTLB, "record", "-p", process.pid, "--duration", seconds, *OFTEN, "-o", "live.ktlb")
        got = ktlb_json("sim", "live.ktlb", "--tlb-per", "thread")
        if scheme(got, "base")["peak_coverage_pages"] == 2048:
            break
    assert got["sampler"] == "burst" and got["mpki"] > 20 and got["nr_bursts"] >= 5
    assert scheme(got, "base")["peak_coverage_pages"] == 2048
    assert_undisturbed(process)


# ---- The target ----


@pytest.mark.parametrize("kind", ["calls", "signals", "ignored", "forks_and_execs"])
def test_the_target_is_not_disturbed(target, watch, kind):
    process = target(kind)
    watch(process.pid, *OFTEN)(lambda frame: frame["exited"] or frame["pauses"]["count"] >= 25)
    assert_undisturbed(process)


@pytest.mark.parametrize("call", ["wait", "write"])
def test_ignored_signals_leave_a_sleeping_thread_asleep(call):
    assert run(BUILD / "copy/sleepers", call).stdout == ""


@pytest.mark.parametrize("kind", ["copy_calls", "copy_stores", "copy_loops", "copy_reads"])
def test_what_the_copy_does_stays_in_it(target, watch, kind):
    process = target(kind)
    until = watch(process.pid, *OFTEN)
    until(lambda frame: frame["exited"] or frame["pauses"]["count"] >= 20)
    assert_undisturbed(process)
    assert os.listdir() == [] and until(lambda frame: frame["exited"])
    assert until.top.wait(60) == 0


def test_a_short_pause_keeps_the_pages_that_it_had_time_for(target, watch):
    until = watch(target("scribbles").pid, "--overhead", 50, "--max-pause", 1)
    frame = until(pauses(100))
    assert (frame["nr_bursts"] or 0) > frame["pauses"]["count"] / 4


def test_a_copy_that_faults_after_a_short_pause_gives_no_burst(target, watch):
    until = watch(target("copy_stores").pid, "--overhead", 50, "--max-pause", 1)
    frame = until(pauses(100))
    assert (frame["nr_bursts"] or 0) < 10 and "raise --max-pause" in frame["notice"]


def test_the_mapping_does_not_change(start, watch):
    """The child's pages are shared with its parent until one of them is written, or pinned."""
    script = (
        "import os, random\n"
        "table = bytes(range(256)) * (1 << 17)\n"
        "if os.fork(): os.wait()\n"
        "print(os.getpid(), id(table), flush=True)\n"
        "parent = os.getppid()\n"
        "while os.getppid() == parent: sum(table[random.getrandbits(25)] for _ in range(99999))"
    )
    pid, table = map(int, start("python3", "-c", script).stdout.readline().split())

    def frames():
        with open(f"/proc/{pid}/pagemap", "rb") as pagemap:
            return os.pread(pagemap.fileno(), 8 * 8000, 8 * (table // 4096 + 1))

    before = frames()
    assert watch(pid, *OFTEN)(bursts(10))["base_misses"]
    assert frames() == before


def test_the_pauses_stay_within_the_overhead(target, watch):
    cost = watch(target("uniform").pid, "--overhead", 5, "--max-pause", 4)(pauses(15))["pauses"]
    # A pause can be late on a crowded machine; then fewer follow.
    elapsed = 100 * cost["total_ms"] / cost["percent"]
    assert 0 < cost["total_ms"] - cost["longest_ms"] <= 0.05 * elapsed
    assert cost["longest_ms"] * cost["count"] >= cost["total_ms"]


def test_a_target_that_its_user_stops(target, watch):
    process = target("uniform")
    watch(process.pid, "--overhead", 50, "-o", "frames")
    for _ in range(10):
        await_pause(process.pid)
        process.send_signal(signal.SIGSTOP)
        assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
        assert wait_for(lambda: state_of(process.pid) == "T")
        process.send_signal(signal.SIGCONT)
    assert_undisturbed(process)


def test_a_target_that_is_killed_in_a_pause(target, watch):
    process = target("uniform")
    until = watch(process.pid, "--overhead", 50, "--max-pause", 100)
    await_pause(process.pid)
    process.kill()
    assert process.wait(60) == -signal.SIGKILL
    assert until(lambda frame: frame["exited"]) and until.top.wait(60) == 0


@pytest.mark.parametrize("victim", ["ktlbtop", "pauser", "sandbox"])
@pytest.mark.parametrize("name", ["SIGSTOP", "SIGKILL"])
def test_the_target_outlasts_a_failure_in_a_pause(target, watch, victim, name):
    process = target("uniform")
    until = watch(process.pid, "--overhead", 50, "--max-pause", 50)
    count = until(bursts(1))["nr_bursts"]
    pids = {"ktlbtop": until.top.pid}
    (pids["pauser"],) = children_of(until.top.pid)
    (pids["sandbox"],) = children_of(pids["pauser"])
    await_pause(process.pid)
    os.kill(pids[victim], signal.Signals[name])
    # Sooner than ktlbtop would give up on its pauser.
    assert wait_for(lambda: runs_free(process.pid), 3)
    if victim != "ktlbtop":
        until(bursts(count + 3))
    assert_undisturbed(process)


@pytest.mark.parametrize("kind", ["calls", "signals"])
def test_ktlb_is_killed_at_a_thousand_instants(target, kind):
    process = target(kind)
    done = run(BUILD / "copy/killer", BUILD / "ktlb-copy", 500, process.pid)
    assert int(done.stdout) > 0, "no kill fell in a pause"
    assert_undisturbed(process)


# ---- The host ----


def test_the_sandbox_has_nothing(target, watch):
    until = watch(target("uniform").pid, *OFTEN)
    until(bursts(1))
    (pauser,) = children_of(until.top.pid)
    (sandbox,) = children_of(pauser)
    status = status_of(sandbox)
    assert set(status["Uid"].split() + status["Gid"].split()) == {"65534"} and not status["Groups"]
    assert int(status["CapPrm"], 16) == int(status["CapEff"], 16) == 0
    assert (status["NoNewPrivs"], status["Seccomp"]) == ("1", "2")
    assert os.listdir(f"/proc/{sandbox}/fd") == []
    # The files of a process that cannot dump core are root's.
    assert Path(f"/proc/{sandbox}/mem").stat().st_uid == 0
    for pid in (pauser, sandbox):
        limits = Path(f"/proc/{pid}/limits").read_text()
        assert limits.partition("core file size")[2].split()[:2] == ["0", "0"]
    until.top.kill()
    assert wait_for(lambda: state_of(sandbox) in "ZX")


# ---- Where bursts cannot be had ----


def test_a_debugged_target_gets_isolated_samples(start, watch):
    script = "import ctypes; ctypes.CDLL(None).ptrace(0, 0, 0, 0); print(flush=True)\nwhile 1: pass"
    process = start("python3", "-c", script)
    process.stdout.readline()
    frame = watch(process.pid)(lambda frame: frame["samples"] > 10)
    assert frame["sampler"] != "burst" and frame["mpki"] is None and frame["verdict"] is None
    assert f"is traced by {os.getpid()}" in frame["notice"]
    assert_refused(run(KTLBTOP, "-b", "-p", process.pid, "--sampler", "burst", status=1), "detach")


def test_without_ptrace_there_are_isolated_samples(target, watch):
    until = watch(target("uniform").pid, wrapper=[HELPERS / "denied", "ptrace"])
    frame = until(lambda frame: frame["samples"] > 10)
    assert frame["sampler"] != "burst" and "ptrace of process" in frame["notice"]


def test_a_target_that_handles_every_signal_is_left_alone(target, watch):
    process = target("handlers")
    frame = watch(process.pid, *OFTEN)(lambda frame: frame["notice"])
    assert "--sampler task-clock" in frame["notice"] and frame["mpki"] is None
    assert_undisturbed(process)
