# SPDX-License-Identifier: GPL-2.0
"""ktlbtop's batch mode, and the samplers of isolated samples."""

import json
import signal
import subprocess
from pathlib import Path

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


@pytest.fixture
def watch(start):
    """Reads ktlbtop's frames until one meets a condition, however slow the machine is."""

    def until(condition, pid, *flags, then=None):
        batch = ["--format", "json", "-d", 0.2, "-n", 600, "--rate", 400]
        top = start(KTLBTOP, *batch, "-p", pid, *flags)
        for number, line in enumerate(top.stdout):
            require_samples(frame := json.loads(line))
            if then and not number:
                then()
            if condition(frame):
                top.send_signal(signal.SIGINT)
                top.communicate()
                return frame
        pytest.fail(f"ktlbtop ended first, with status {top.wait()}")

    return until


def samples_in(frame, name):
    return sum(one["samples"] for one in frame["functions"] if name in one["name"])


def enough(frame):
    return frame["accesses"] >= 300


@needs_frames
def test_frames_of_gups(gups, watch):
    last = watch(enough, gups.pid, "--theta", 0.5, "--psi", 2)
    assert KEYS <= set(last) and last["estimated"] and (last["theta"], last["psi"]) == (0.5, 2)
    assert last["mapped_pages"] > 32768
    assert scheme(last, "kalign")["k"] == last["k"] and scheme(last, "kfit")["coverage_pages"] > 0
    assert last["functions"][0]["name"].startswith("update_table")


@needs_frames
def test_samples_fall_where_gups_reads(gups):
    for seconds in (1, 4, 16, 64):
        run(KTLB, "record", "-p", gups.pid, "--rate", 400, "--duration", seconds, "-o", "live.ktlb")
        require_samples(got := ktlb_json("sim", "live.ktlb"))
        if enough(got):
            break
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
def test_a_thread_that_starts_later_is_sampled(start, watch):
    script = (
        "import os, threading\n"
        "def work():\n    while True: sorted(str(n) for n in range(100000))\n"
        "print(flush=True)\ninput()\nthreading.Thread(target=work).start()\ninput()\nos._exit(0)"
    )
    target = start("python3", "-c", script, stdin=subprocess.PIPE)
    target.stdout.readline()

    def go_on():
        print(file=target.stdin, flush=True)

    def has_exited(frame):
        if frame["accesses"] > 100 and not target.stdin.closed:
            go_on()
            target.stdin.close()
        return frame["exited"]

    last = watch(has_exited, target.pid, then=go_on)
    assert last["accesses"] > 100 and last["mapped_pages"] > 0


JAVA = """
public class Table {
    static long update(long[] table, long x) {
        for (int i = 0; i < 100000; i++) {
            x = x * 6364136223846793005L + 1;
            table[(int) (x >>> 40) & (table.length - 1)] ^= x;
        }
        return x;
    }

    public static void main(String[] arguments) {
        long[] table = new long[1 << 23];
        for (long x = 1, round = 0; ; x = update(table, x))
            if (++round == 50) System.out.println();
    }
}
"""
JAVASCRIPT = """
const table = new Int32Array(1 << 24);
function update(x) {
    for (let i = 0; i < 100000; i++) {
        x = (Math.imul(x, 1103515245) + 12345) | 0;
        table[x >>> 8] ^= x;
    }
    return x;
}
for (let x = 1, round = 0; ; x = update(x))
    if (++round == 50) require("fs").writeSync(1, "\\n");
"""


def assert_mostly_decoded(frame, name):
    assert frame["samples_with_address"] > frame["samples"] / 2
    assert samples_in(frame, name) > frame["accesses"] / 2
    assert frame["unmapped_accesses"] < frame["accesses"] / 20
    # Addresses taken from the wrong instruction would lie in a few pages, and hit.
    assert scheme(frame, "base")["misses"] > frame["accesses"] / 3


@needs_frames
def test_java_gives_addresses_and_names(start, watch):
    java = start("java", "-XX:+UseSerialGC", "-Xmx256m", write("Table.java", JAVA))
    java.stdout.readline()
    try:
        run("jcmd", java.pid, "Compiler.perfmap")
        assert_mostly_decoded(watch(enough, java.pid, "--sampler", "task-clock"), "Table.")
    finally:
        Path(f"/tmp/perf-{java.pid}.map").unlink(missing_ok=True)
        java.terminate()
        java.wait()


def in_container(script):
    """Runs a shell script as PID 1, with its own mounts."""
    return ["unshare", "--pid", "--mount", "--kill-child", "sh", "-ec", script]


def only_child(process):
    return int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())


@needs_frames
def test_node_in_a_container_gives_addresses_and_names(start, watch):
    script = 'mount -t tmpfs none /tmp; cd /tmp; exec node --perf-basic-prof -e "$0"'
    node = start(*in_container(script), JAVASCRIPT)
    node.stdout.readline()
    frame = watch(enough, only_child(node), "--sampler", "task-clock")
    assert_mostly_decoded(frame, "[eval]:")


@needs_frames
@pytest.mark.parametrize("place", ["link", "build id", "link to another build", "nowhere"])
def test_a_stripped_program_is_named_from_its_debug_file(start, watch, place):
    run("objcopy", "--only-keep-debug", GUPS, "gups.debug")
    link = ["--add-gnu-debuglink=gups.debug"] if "link" in place else []
    run("objcopy", "--strip-all", *link, GUPS, "stripped")
    build = run("readelf", "-n", GUPS).stdout.partition("Build ID: ")[2].split()[0]
    script = "mount -t tmpfs none /usr/lib/debug; " if place == "build id" else ""
    if place == "build id":
        script += f"install -D gups.debug /usr/lib/debug/.build-id/{build[:2]}/{build[2:]}.debug; "
    if place == "link to another build":
        debug = Path("gups.debug")
        debug.write_bytes(debug.read_bytes().replace(bytes.fromhex(build), b"x" * 20))
    target = start(*in_container(script + "exec ./stripped --size 32M --seconds 300"))
    target.stdout.readline()
    frame = watch(lambda frame: frame["accesses"] >= 50, only_child(target))
    name = "update_table" if place in ("link", "build id") else "[stripped]"
    assert samples_in(frame, name) > frame["accesses"] / 2


@needs_frames
def test_without_perf_the_mapping_still_shows(gups):
    denied = [HELPERS / "denied", "perf"]
    (frame,) = frames("-p", gups.pid, "-n", 1, "-d", 0.1, wrapper=denied)
    assert (frame["sampler"], frame["accesses"]) == ("none", 0) and frame["mapped_pages"] > 32768
    assert "no samples" in frame["notice"] and "perf_event_paranoid" in frame["notice"]
    assert "as root" not in frame["notice"]
    assert_refused(run(*denied, KTLBTOP, "-b", "-p", gups.pid, "--sampler", "ibs", status=1), "ibs")


def test_a_command_gives_exact_frames():
    command = ["--synth", "small", "--", GUPS, "--size", "16M", "--updates", "1e6"]
    last = frames("-d", 0.1, *command)[-1]
    assert KEYS <= set(last) and (last["sampler"], last["estimated"]) == ("tracer", False)
    assert last["exited"] and last["accesses"] > 10**6


def test_an_unknown_sampler_is_a_wrong_call():
    assert_refused(run(KTLBTOP, "-b", "-p", 1, "--sampler", "lbr", status=2), "task-clock")


def test_a_bare_pid_gets_a_hint():
    assert_refused(run(KTLBTOP, "-b", "--synth", "mixed", 12345, status=1), "put -p before")


def test_the_dashboard_needs_a_terminal():
    assert_refused(run(KTLBTOP, "-p", 1, status=2), "-b")


@pytest.mark.parametrize("wrapper", [[], NO_PRIVILEGE])
def test_the_demo_prints_frames_without_a_terminal(wrapper):
    done = run(*wrapper, TOP / "user/workloads/demo.sh", KTLBTOP, GUPS, "--size", "32M")
    assert done.stdout.count("chunk size") == 3
