# SPDX-License-Identifier: GPL-2.0
"""ktlb run on programs that Valgrind gets wrong if left alone, or cannot run at all."""

import os
import shutil
import signal

import pytest

from support import BUILD, HELPERS, KTLB, SANITIZED, assert_refused, ktlb_json, needs_frames
from support import run, scheme, traced, write

AWKWARD = HELPERS / "awkward"
BASE = ["--scheme", "base"]
SYNTH = ["--synth", "mixed", *BASE]


def growth(way, few, many, *flags):
    """What the extra rounds add. Both numbers have as many digits, so all else is the same."""
    results = [traced(*flags, "--", AWKWARD, way, nr) for nr in (few, many)]
    keys = ("instructions", "accesses", "base_misses", "unmapped_accesses")
    return {key: (results[1][key] or 0) - (results[0][key] or 0) for key in keys}


@needs_frames
def test_loads_whose_values_are_not_used_count_and_run():
    got = growth("dead-loads", 1000, 9000, *BASE)
    assert got["accesses"] == 8000 and got["instructions"] == 2000 * 8
    assert got["base_misses"] == pytest.approx(8000, abs=30)
    assert got["unmapped_accesses"] == 0


def test_a_rep_instruction_is_one_instruction():
    got = growth("reps", 1_000_000, 3_000_000, *SYNTH)
    assert (got["instructions"], got["accesses"]) == (0, 5 * 2_000_000)
    got = growth("short-reps", 1000, 9000, *SYNTH)
    assert (got["instructions"], got["accesses"]) == (8000 * 10, 8000 * 3)


def test_skip_and_limit_never_cut_a_rep_instruction():
    """The cuts fall just before and after the rep instructions, which then run step by step."""
    command = ["--", AWKWARD, "reps", 200_000]
    whole = traced(*SYNTH, *command)
    for cut in (whole["instructions"] - 2500, whole["instructions"] - 1200):
        head, tail = (traced(*SYNTH, flag, cut, *command) for flag in ("--limit", "--skip"))
        assert head["instructions"] == cut
        for key in ("instructions", "accesses"):
            assert head[key] + tail[key] == whole[key]
    command = ["--", AWKWARD, "short-reps", 50_000]
    spans = [traced(*SYNTH, "--skip", 300_000 + n, "--limit", 500, *command) for n in (0, 3)]
    assert [(span["instructions"], span["accesses"]) for span in spans] == [(500, 150)] * 2


def test_a_program_resumes_from_its_faults():
    """The program checks its own registers. In the last, every instruction is known."""
    run(AWKWARD, "resumes", 10)
    run(AWKWARD, "divides", 10)
    traced(*SYNTH, "--", AWKWARD, "divides", 100)
    write(
        "faults.s",
        """
        .globl _start
        _start: mov $9, %eax; xor %edi, %edi; mov $PAGES * 4096, %esi; xor %edx, %edx
                mov $0x22, %r10d; mov $-1, %r8; xor %r9d, %r9d; syscall; mov %rax, %rbx
                mov $13, %eax; mov $11, %edi; mov $action, %esi; xor %edx, %edx
                mov $8, %r10d; syscall; mov $PAGES, %ebp
        # Six instructions and two accesses.
        1:      mov (%rsp), %rax; inc %r12; movb $1, (%rbx); add $4096, %rbx; dec %ebp; jnz 1b
                mov $60, %eax; xor %edi, %edi; syscall
        # Eight instructions and two accesses.
        handle: mov 16(%rsi), %rdi; mov $4096, %esi; mov $3, %edx; mov $10, %eax; syscall; ret
        back:   mov $15, %eax; syscall
        action: .quad handle, 0x04000004, back, 0
        """,
    )
    run("gcc", "-static", "-nostdlib", "-Wa,--defsym,PAGES=500", "-o", "faults", "faults.s")
    got = traced(*SYNTH, "--", "./faults")
    assert (got["instructions"], got["accesses"]) == (19 + 500 * 14, 500 * 4)


def test_clangs_dwarf_5_does_no_harm():
    write("one.c", "int twice(int x); int main(int argc, char **argv) { return twice(argc); }")
    write("two.c", "static int n[9]; int twice(int x) { n[x] += x; return n[1] + x; }")
    run("clang", "-O2", "-gdwarf-5", "-o", "two", "one.c", "two.c")
    done = run(KTLB, "run", *SYNTH, "-o", "out", "--", "./two", status=2)
    assert done.stderr == ""


def test_a_thousand_threads():
    got = traced(*SYNTH, "--tlb-per", "thread", "--", AWKWARD, "threads", 1000)
    assert got["base_misses"] > 3 * 1000 and not got["incomplete"]


@pytest.mark.parametrize("unit, misses", [("process", 1), ("thread", 2)])
def test_folded_hits_stay_with_their_thread(unit, misses):
    flags = [*SYNTH, "--tlb-per", unit]
    assert growth("ping-pong", 100, 500, *flags)["base_misses"] == pytest.approx(
        400 * misses, abs=20
    )
    run(KTLB, "record", "--synth", "mixed", "-o", "out", "--", AWKWARD, "ping-pong", 500)
    assert ktlb_json("sim", "out", *flags)["base_misses"] == pytest.approx(
        traced(*flags, "--", AWKWARD, "ping-pong", 500)["base_misses"], abs=20
    )


@pytest.mark.parametrize(
    "before, command",
    [
        (["prlimit", "--stack=unlimited"], [AWKWARD, "stack", 32]),
        ([], ["sh", "-c", f"ulimit -s unlimited; exec {AWKWARD} stack 32"]),
        (["prlimit", "--stack=8388608:"], [AWKWARD, "raised-stack", 32]),
    ],
)
def test_the_stack_grows_to_its_limit(before, command):
    done = run(*before, KTLB, "run", *SYNTH, "--format", "csv", "--", *command)
    row = dict(zip(*(line.split(",") for line in done.stderr.splitlines())))
    assert 8192 < int(row["misses"]) < 8192 + 500


def test_the_stack_grows_no_further():
    limits = ["prlimit", "--stack=8388608:", "--core=0"]
    run(*limits, KTLB, "run", *SYNTH, "--", AWKWARD, "stack", 32, status=128 + signal.SIGSEGV)


@pytest.fixture(scope="module")
def vast(tmp_path_factory):
    """A program with a static array of 2 GiB."""
    path = tmp_path_factory.mktemp("vast") / "vast"
    source = "char array[2UL << 30]; int main(int argc, char **argv) { return array[argc]; }"
    run("gcc", "-mcmodel=large", "-o", path, "-xc", "-", stdin=source)
    return path


@pytest.mark.parametrize("in_child", [False, True])
@pytest.mark.parametrize(
    "arguments, words",
    [
        (["avx512"], "uses AVX-512"),
        (["probes", 1], "uses AVX-512"),
        (["reserves", 1], "200.0 GiB"),
        (None, "2.0 GiB of static arrays"),
    ],
)
def test_what_valgrind_cannot_run_is_refused_in_one_line(vast, arguments, words, in_child):
    command = [AWKWARD, *arguments] if arguments else [vast]
    wrapper = ["sh", "-c", '"$@"; true', "sh"] if in_child else []
    done = run(KTLB, "run", *SYNTH, "-o", "out", "--", *wrapper, *command, status=1)
    assert_refused(done, f"cannot run '{command[0].name}'", words, "ktlbtop -p PID")
    assert not os.path.exists("out")


def test_too_many_threads_are_refused_in_one_line():
    done = run(KTLB, "run", *SYNTH, "--", AWKWARD, "threads", 2100, status=1)
    assert_refused(done, "more than 2000 threads", "ktlbtop -p PID")


@pytest.mark.parametrize("way, words", [("probes", "AVX-512"), ("reserves", "200.0 GiB")])
def test_a_program_that_copes_is_marked(way, words):
    got = traced(*SYNTH, "--", AWKWARD, way, 0)
    assert words in got["notice"] and got["incomplete"]


def test_a_programs_own_failures_are_not_blamed_on_valgrind():
    assert not traced(*SYNTH, "--", AWKWARD, "overreaches", 3, status=3)["notice"]
    assert not traced(*SYNTH, "--", AWKWARD, "traps", status=128 + signal.SIGILL)["notice"]


@needs_frames
def test_pages_that_come_back_on_the_same_frames_miss_again():
    assert growth("remaps", 10, 50, *BASE)["base_misses"] == pytest.approx(40 * 256, abs=40)


@needs_frames
def test_pages_whose_permissions_change_miss_again():
    assert growth("reprotects", 10, 50, *BASE)["base_misses"] == pytest.approx(40 * 256, abs=40)


@needs_frames
def test_pages_that_came_without_a_fault_are_found():
    got = traced(*BASE, "--", AWKWARD, "prefaulted", 8)
    assert got["base_misses"] > 8 * 4096 and got["unmapped_accesses"] < 20


@needs_frames
@pytest.mark.parametrize("pieces", [1, 1024])
def test_the_peak_has_the_pages_that_only_the_kernel_touched(pieces):
    base = scheme(traced(*BASE, "--", AWKWARD, "populates", pieces), "base")
    assert 16384 < base["peak_entries_needed"] < 16384 + 1000


@needs_frames
def test_thp_on_says_when_it_got_no_huge_pages():
    got = traced(*BASE, "--thp", "on", "--", "true")
    assert "no huge pages" in got["notice"]
    assert "synthetic" in traced(*SYNTH, "--thp", "on", "--", "true")["notice"]


@needs_frames
def test_a_program_that_writes_over_its_ring_is_refused():
    shutil.copy(SANITIZED, "ktlb")
    os.symlink(BUILD / "tracer", "tracer")
    done = run("./ktlb", "run", *BASE, "--", AWKWARD, "scribbles", 255, status=1)
    assert_refused(done, "wrote over", "memcheck")
