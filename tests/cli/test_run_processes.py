# SPDX-License-Identifier: GPL-2.0
"""ktlb run on commands of several processes."""

import json
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from postgres import cluster  # noqa: F401
from support import BUILD, GUPS, HELPERS, KTLB, NO_PRIVILEGE, TOP, assert_refused, ktlb_json
from support import needs_frames, run, scheme, traced, state_of, wait_for, write

FORKS = HELPERS / "forks"
BASE = ["--scheme", "base"]
SYNTH = ["--synth", "mixed", *BASE]
TO_JSON = ["--format", "json", "-o", "out"]


def named(result, name):
    return [process for process in result["processes"] if process["name"] == name]


def workers(result):
    return [process for process in result["processes"] if process["base_misses"] >= 4096]


def is_gone(pid):
    return state_of(pid) in "ZX"


@pytest.fixture
def open_directory():
    """One that every user can enter."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        yield Path(name)


@needs_frames
@pytest.mark.parametrize(
    "way", ["fork", "vfork", "posix_spawn", "clone", "fexecve", "closes-all", "changes-user"]
)
def test_every_kind_of_child_is_followed(way, open_directory):
    got = traced(*BASE, "--", shutil.copy(FORKS, open_directory), way)
    (worker,) = workers(got)
    assert worker["base_misses"] < 4096 + 300 and worker["name"] == "forks"
    assert len(got["processes"]) == (3 if "-" in way else 2)
    assert got["unmapped_accesses"] < 20 and not got["notice"] and not got["incomplete"]


def test_threads_start_on_both_sides_of_a_fork():
    got = traced(*SYNTH, "--", FORKS, "from-thread", 20)
    assert (len(got["processes"]), len(workers(got))) == (2, 1) and not got["incomplete"]


def test_no_children_traces_the_command_alone():
    got = traced(*SYNTH, "--no-children", "--", FORKS, "posix_spawn")
    assert got["base_misses"] < 500 and len(got["processes"]) == 1 and not got["incomplete"]
    assert got["notice"] == "1 forked process was not traced"


def test_the_result_names_its_settings():
    flags = ["--skip", 5, "--limit", 70, "--thp", "off", "--no-children"]
    text = run(KTLB, "run", *SYNTH, *flags, "--", "true").stderr
    assert all(word in text for word in ("skip=5", "limit=70", "thp=off", "no_children=true"))


@needs_frames
def test_a_script_has_the_figures_of_its_program():
    command = [GUPS, "--size", "32M", "--updates", "100000"]
    os.chmod(write("script", '#!/bin/sh\n"$@"\nexit 5\n'), 0o755)
    alone, got = traced(*BASE, "--", *command), traced(*BASE, "--", "./script", *command, status=5)
    ((gups,), (script,)) = named(got, "gups"), named(got, "script")
    assert gups["base_misses"] == pytest.approx(alone["base_misses"], rel=0.01)
    assert got["base_misses"] == gups["base_misses"] + script["base_misses"]


@needs_frames
def test_a_pipeline_replays_from_its_recording():
    script = "seq 20000 | sort -r | gzip | wc -c >size"
    got = traced("--record", "run.ktlb", "--", "sh", "-c", script)
    assert sorted(one["name"] for one in got["processes"]) == ["gzip", "seq", "sh", "sort", "wc"]
    assert named(got, "sort")[0]["instructions"] > 20000 * 100 and not got["notice"]
    assert int(Path("size").read_text()) > 10000 and got["unmapped_accesses"] < 100
    again = ktlb_json("sim", "run.ktlb")
    assert (again["processes"], again["schemes"]) == (got["processes"], got["schemes"])


@needs_frames
def test_make_with_two_jobs():
    write("Makefile", "all: a.o b.o\n%.o: %.c\n\t/usr/bin/gcc -c $<\n")
    write("a.c", "int a;")
    write("b.c", "int b;")
    got = traced(*BASE, "--", "env", "-u", "MAKEFLAGS", "make", "-s", "-j2")
    assert [len(named(got, name)) for name in ("make", "gcc", "cc1", "as")] == [1, 2, 2, 2]
    assert os.path.exists("a.o") and os.path.exists("b.o") and not got["notice"]
    assert all(compiler["instructions"] > 1e6 for compiler in named(got, "cc1"))
    assert got["unmapped_accesses"] < 1e-4 * got["accesses"]


@needs_frames
def test_events_come_in_order():
    os.symlink(BUILD / "tracer", "tracer")
    source, library = TOP / "tests/cli/print_events.c", BUILD / "libktlb.so.1"
    includes = [f"-I{TOP}/user/lib", f"-I{TOP}/module"]
    run("gcc", *includes, "-o", "events", source, library, f"-Wl,-rpath,{BUILD}")
    script = f"{HELPERS}/life threads; {FORKS} work; true"
    events = [json.loads(line) for line in run("./events", "sh", "-c", script).stdout.splitlines()]
    assert [event["time"] for event in events] == sorted({event["time"] for event in events})
    starts = [event for event in events if event["type"] == "start"]
    assert [event["parent"] for event in starts] == [0, starts[0]["pid"], starts[0]["pid"]]
    shell, life, forks = ([e for e in events if e["pid"] == start["pid"]] for start in starts)
    for own, names in ((shell, ["sh"]), (life, ["sh", "life"]), (forks, ["sh", "forks"])):
        assert (own[0]["type"], own[-1]["type"]) == ("start", "exit")
        assert [event["name"] for event in own if event["name"]] == names
    assert not any(event["nr"] for event in events if not event["pid"])

    tids = {event["tid"] for event in life if event["type"] == "accesses"}
    assert len(tids) == 5 and life[0]["pid"] in tids
    for tid in tids:
        types = [event["type"] for event in life if event["tid"] == tid]
        assert types.index("thread_exit") == len(types) - 1

    vmas = [event for event in forks if event["type"] == "vmas"][-1]["vmas"]
    names = {name for name, _ in vmas}
    assert {"[stack]", str(FORKS)} <= names and not any("ktlb-ring" in name for name in names)
    assert 4096 <= max(pages for _, pages in vmas) < 4200


def test_skip_and_limit_count_all_processes_together():
    command = ["--", FORKS, "many", 10]
    whole = traced(*SYNTH, *command)
    cut = whole["instructions"] - 2000
    head, tail = (traced(*SYNTH, flag, cut, *command) for flag in ("--limit", "--skip"))
    assert (head["instructions"], tail["instructions"]) == (cut, 2000)
    # A parent runs beside its child for a moment, so the runs may order those accesses otherwise.
    assert head["accesses"] + tail["accesses"] == pytest.approx(whole["accesses"], abs=100)
    assert 1 < len(tail["processes"]) < 11 and not head["incomplete"]


@needs_frames
def test_the_limit_is_exact_and_ends_processes_that_run_or_sleep():
    script = f"sleep 240 & echo $!; {FORKS} spins 3"
    flags = [*BASE, *TO_JSON, "--skip", 3_000_001, "--limit", 30_000_007]
    pids = run(KTLB, "run", *flags, "--", "sh", "-c", script).stdout.split()
    got = json.loads(Path("out").read_text())
    assert got["instructions"] == 30_000_007 and got["unmapped_accesses"] < 20
    assert got["notice"] == "the program was ended at the limit"
    assert wait_for(lambda: all(map(is_gone, pids)))


def test_finish_lets_every_process_run_on():
    script = f"{FORKS} fork | {FORKS} posix_spawn && echo on; exit 3"
    flags = [*SYNTH, *TO_JSON, "--limit", 400_000, "--finish"]
    assert run(KTLB, "run", *flags, "--", "sh", "-c", script, status=3).stdout == "on\n"
    assert json.loads(Path("out").read_text())["instructions"] == 400_000


@needs_frames
def test_a_child_that_outlives_the_command_runs_on():
    try:
        got = traced(*BASE, "--", FORKS, "daemon")
    finally:
        write("go", "")
    assert "1 process ('forks') outlived" in got["notice"] and got["incomplete"]
    assert len(workers(got)) == 1 and got["unmapped_accesses"] < 20
    assert wait_for(lambda: os.path.exists("done"))


@needs_frames
def test_a_child_that_dies_of_a_signal():
    got = traced(*BASE, "--", FORKS, "kills", int(signal.SIGTERM))
    assert len(workers(got)) == 1 and not got["notice"] and got["unmapped_accesses"] < 20
    for flags in (BASE, SYNTH):
        got = traced(*flags, "--", FORKS, "kills", int(signal.SIGKILL))
        assert "('forks')" in got["notice"] and "killed" in got["notice"] and got["incomplete"]
        assert (got["unmapped_accesses"] or 0) < 20
    assert len(workers(got)) == 1


def test_a_command_that_is_killed_is_marked():
    got = traced(*SYNTH, "--", "sh", "-c", "/bin/kill -9 $$ & wait", status=128 + 9)
    assert "the program was killed" in got["notice"] and got["incomplete"]


@pytest.mark.parametrize("number, status", [(signal.SIGKILL, -9), (signal.SIGTERM, 143)])
def test_no_process_is_left_when_ktlb_is_ended(start, number, status):
    process = start(KTLB, "run", *SYNTH, *TO_JSON, "--", FORKS, "spins", 2)
    pids = [int(process.stdout.readline()) for _ in range(2)]
    process.send_signal(number)
    assert process.wait(60) == status
    process.communicate(timeout=60)  # The pipe closes once they have all gone.
    assert wait_for(lambda: all(map(is_gone, pids)))


@needs_frames
def test_copy_on_write_is_seen_at_once():
    """With the parent's huge pages the child would hardly miss. Its copies are small pages."""
    got = traced("--scheme", "base,thp", "--", FORKS, "copies", 100)
    child = max(got["processes"], key=lambda process: process["base_misses"])
    assert child["base_misses"] > 100 * 4096
    assert scheme(child, "thp")["misses"] > 0.99 * child["base_misses"]


def test_a_setuid_program_is_refused_or_runs_untraced():
    os.chmod(shutil.copy(FORKS, "setuid"), 0o4755)
    assert_refused(run(KTLB, "run", *SYNTH, "./setuid", "work", status=1), "set-user-ID", "--user")
    got = traced(*SYNTH, "--", "sh", "-c", "./setuid work && exit 4", status=4)
    assert "set-user-ID" in got["notice"] and got["incomplete"] and not workers(got)
    got = traced(*SYNTH, "--", "sh", "-c", "exec ./setuid work")
    assert "the figures end at an exec" in got["notice"] and got["incomplete"]


def test_a_program_for_another_cpu_is_refused():
    program = bytearray(FORKS.read_bytes())
    program[18] = 183
    os.chmod(write("arm", bytes(program)), 0o755)
    assert_refused(run(KTLB, "run", *SYNTH, "./arm", status=1), "not a program for x86-64")


@needs_frames
def test_hundreds_of_processes_need_no_more_descriptors_than_usual():
    limit = ["prlimit", "--nofile=512:4096"]
    run(*limit, KTLB, "run", *BASE, *TO_JSON, "--", FORKS, "crowd", 200)
    got = json.loads(Path("out").read_text())
    assert len(got["processes"]) == 201 and not got["notice"] and got["unmapped_accesses"] == 0


@needs_frames
def test_running_out_of_descriptors_is_refused():
    done = run("prlimit", "--nofile=80", KTLB, "run", *BASE, "--", FORKS, "crowd", 40, status=1)
    assert_refused(done, "one more process", "ulimit")


@needs_frames
def test_user_runs_the_command_as_someone_who_cannot_reach_the_tool():
    os.mkdir("private", 0o700)
    shutil.copy(KTLB, "private")
    shutil.copytree(BUILD / "tracer", "private/tracer", symlinks=True)
    os.chmod("private/tracer/ktlb-amd64-linux", 0o700)
    script = "id -u; id -G; echo $HOME $USER $LOGNAME; grep CapEff /proc/self/status"
    command = ["private/ktlb", "run", *BASE, *TO_JSON, "--user", "postgres"]
    done = run(*command, "--", "sh", "-c", script, env={"TMPDIR": os.path.abspath("private")})
    user = pwd.getpwnam("postgres")
    uid, groups, names, capabilities = done.stdout.splitlines()
    assert int(uid) == user.pw_uid and names == f"{user.pw_dir} postgres postgres"
    assert set(map(int, groups.split())) == set(os.getgrouplist("postgres", user.pw_gid))
    assert int(capabilities.split()[1], 16) == 0 and done.stderr == ""
    got = json.loads(Path("out").read_text())
    assert len(named(got, "id")) == 2 and got["mapping"] == "real" and not got["notice"]
    assert_refused(run(*command, "--", "private/ktlb", status=1), "'postgres' cannot run")


def test_user_must_exist_and_needs_privilege():
    command = [KTLB, "run", *SYNTH, "--user"]
    assert_refused(run(*command, "no-such-user", "true", status=1), "no user", "getent")
    assert_refused(run(*NO_PRIVILEGE, *command, "nobody", "true", status=1), "as root")


@needs_frames
def test_postgresql_under_pgbench(start, cluster):  # noqa: F811
    flags = ["--user", "postgres", *BASE, "--format", "json", "-o", Path("out").absolute()]
    server = start(KTLB, "run", *flags, "--", *cluster.server_command, cwd=cluster.directory)
    cluster.wait_until_ready()
    load = start(*cluster.pgbench("-S", "-c", 2, "-T", 240), stderr=subprocess.DEVNULL)
    backends = wait_for(lambda: len(found := cluster.backends()) == 2 and found)
    scans = "select idx_scan from pg_stat_user_tables where relname = 'pgbench_accounts'"
    assert wait_for(lambda: int(cluster.query(scans)[0]) >= 100)
    load.kill()
    os.kill(int((cluster.data / "postmaster.pid").read_text().split()[0]), signal.SIGINT)
    assert server.wait(120) == 0
    got = json.loads(Path("out").read_text())
    rows = {process["pid"]: process for process in got["processes"]}
    assert all(rows[pid]["name"] == "postgres" for pid in backends)
    assert all(rows[pid]["instructions"] > 1e6 for pid in backends)
    assert all(rows[pid]["base_misses"] > 500 for pid in backends)
    assert got["unmapped_accesses"] < 1e-4 * got["accesses"] and not got["incomplete"]


@needs_frames
def test_a_jvm_with_600_threads():
    write(
        "Crowd.java",
        """
        public class Crowd extends Thread {
            static java.util.concurrent.Phaser all = new java.util.concurrent.Phaser(601);
            public void run() { all.arriveAndAwaitAdvance(); }
            public static void main(String[] words) {
                for (int i = 0; i < 600; i++) new Crowd().start();
                all.arriveAndAwaitAdvance();
                try { words[0].length(); } catch (RuntimeException e) { System.out.print("met"); }
            }
        }
        """,
    )
    run("javac", "Crowd.java")
    java = ["java", "-Xmx64m", "-Xss256k", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "Crowd"]
    assert run(KTLB, "run", *BASE, *TO_JSON, "--tlb-per", "thread", "--", *java).stdout == "met"
    got = json.loads(Path("out").read_text())
    assert got["base_misses"] > 600 * 50 and not got["incomplete"]
    assert got["unmapped_accesses"] < 1e-4 * got["accesses"]
