# SPDX-License-Identifier: GPL-2.0
"""ktlb advise and ktlb probe, as a user meets them."""

import contextlib
import csv
import functools
import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from support import DATA, HELPERS, KTLB, SANITIZED, assert_refused, ktlb, ktlb_json
from support import needs_frames, run, write

HOTCOLD = HELPERS / "hotcold"
MIB = 1 << 20
THP = Path("/sys/kernel/mm/transparent_hugepage")
KERNEL = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
needs_collapse = pytest.mark.skipif(
    KERNEL < (6, 1) or not THP.exists(), reason="MADV_COLLAPSE needs Linux 6.1 with THP"
)


class TooLittleSeen(Exception):
    seconds = 0


def patiently(test):
    """Runs a test again with longer samplings, if a slow or busy machine gave too little."""

    @functools.wraps(test)
    def retried(*arguments, **fixtures):
        for TooLittleSeen.seconds in (1, 4, 16):
            with contextlib.suppress(TooLittleSeen):
                return test(*arguments, **fixtures)
        pytest.fail("16 s of sampling saw too little")

    return retried


def live(*flags, status=0):
    usual = ["--cpu", "paper", "--sampler", "burst", "--overhead", 50]
    command = [KTLB, "advise", *usual, "--duration", TooLittleSeen.seconds, *flags]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300)
    signs = ("too little was", "no region was chosen", '"relative_misses_measured": null')
    if any(sign in done.stdout + done.stderr for sign in signs):
        raise TooLittleSeen
    assert done.returncode == status, done.stderr
    return done


def is_hot(region, process):
    return 0 <= int(region["start"], 16) - int(process.hot, 16) < 32 * MIB


def live_json(*flags):
    return json.loads(live(*flags, "--format", "json").stdout)


@pytest.fixture
def hotcold(start):
    started = []

    def start_one(*words):
        """In place of the last one, which would compete for the CPU."""
        if started:
            started.pop().kill()
        process = start(HOTCOLD, 32, 64, 0, *words)
        started.append(process)
        process.hot = process.stdout.readline().split()[0]
        return process

    return start_one


def huge_mib(pid):
    rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
    return sum(map(int, re.findall(r"(?:AnonHugePages|ShmemPmdMapped): +(\d+)", rollup))) // 1024


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("advise") / "hotcold.ktlb"
    return path, run(KTLB, "record", "-o", path, "--", HOTCOLD, 16, 128, 800).stdout.split()[0]


@needs_frames
def test_the_small_table_is_chosen_and_the_streamed_one_is_not(recording):
    path, hot = recording
    advice = ktlb_json("advise", path)
    best = advice["regions"][0]
    assert (best["start"], best["added_bytes"]) == (hot, 0) and best["bytes"] >= 12 * MIB
    assert advice["bytes"] < 24 * MIB and advice["resident_bytes"] > 144 * MIB
    assert advice["verdict"].startswith("Huge pages would help")
    assert advice["mpki_after"] < 0.2 * advice["mpki"]
    assert advice["curve"][0] == {"bytes": 0, "relative_misses": 1}

    # Advice models no shootdowns, and this program has few.
    result = ktlb_json("sim", path, "--scheme", "thp")
    assert advice["mpki"] == pytest.approx(result["schemes"][-1]["mpki"], rel=0.01)


@needs_frames
def test_text_and_csv_say_what_json_does(recording):
    path, _ = recording
    flags = ["advise", path, "--budget", "8M", "--cpu", "neoverse-v2"]
    advice, text = ktlb_json(*flags), ktlb(*flags).stdout
    assert advice["bytes"] == 8 * MIB and advice["folio_bytes"] == 65536
    assert " ".join(text.split()).startswith(advice["verdict"])
    best = advice["regions"][0]["start"]
    assert all(part in text for part in (best, "with 64K folios", "<- advised", "TLB: neoverse-v2"))
    rows = list(csv.DictReader(io.StringIO(ktlb(*flags, "--format", "csv").stdout)))
    assert [int(row["misses_saved"]) for row in rows] == [
        region["misses_saved"] for region in advice["regions"]
    ]
    assert "none that helps fits" in ktlb_json("advise", path, "--budget", "1M")["verdict"]


@needs_frames
def test_it_says_when_huge_pages_would_not_help_and_keeps_the_status():
    loop = "i=0; while [ $i -lt 3000 ]; do i=$((i + 1)); done; exit 3"
    done = run(KTLB, "advise", "--cpu", "paper", "--", "sh", "-c", loop, status=3)
    assert done.stderr.startswith("Huge pages would not help.") and "obstacle" not in done.stderr


@needs_frames
def test_a_commands_obstacle_is_read_before_it_exits():
    flags = ["--cpu", "paper", "--format", "json", "-o", "out"]
    run(KTLB, "advise", *flags, "--", HOTCOLD, 16, 2, 2000, "nohuge")
    assert json.loads(Path("out").read_text())["regions"][0]["obstacle"] == "nohugepage"


@needs_frames
@needs_collapse
@patiently
def test_only_apply_changes_the_target(hotcold):
    process = hotcold()
    advice = live_json("-p", process.pid)
    assert is_hot(advice["regions"][0], process) and "applied" not in advice
    assert huge_mib(process.pid) == 0

    advice = live_json("-p", process.pid, "--budget", "16M", "--apply")
    applied = advice["applied"]
    assert huge_mib(process.pid) == 16 and applied["collapsed_bytes"] == 16 * MIB
    assert 0.3 < applied["relative_misses_predicted"] < 0.6
    assert applied["mpki_measured"] == pytest.approx(
        applied["mpki_predicted"], abs=0.15 * advice["mpki"]
    )


@needs_frames
@needs_collapse
@pytest.mark.parametrize(
    "word, obstacle, why",
    [
        ("nohuge", "nohugepage", "MADV_NOHUGEPAGE"),
        ("prctl", "prctl", "prctl()"),
        ("pieces", "vma-too-small", "within one VMA"),
    ],
)
@patiently
def test_each_failure_has_its_reason(hotcold, word, obstacle, why):
    process = hotcold(word)
    flags = ["-p", process.pid, "--budget", "8M", "--apply", "-o", "out"]
    assert why in live(*flags, status=1).stderr
    text = Path("out").read_text()
    assert f"\n{obstacle}: " in text and "Collapsed 0 KiB of 8.00 MiB" in text
    assert re.search(f"Failed: .*{re.escape(why)}.*\n .* in PID {process.pid}\n", text)
    assert huge_mib(process.pid) == 0
    assert ("But 100% of that saving" in " ".join(text.split())) == (word == "pieces")


@needs_frames
@patiently
def test_a_fork_shares_shared_memory_and_would_copy_the_rest(hotcold):
    process = hotcold("shared", "fork")
    best = live_json("--tree", process.pid)["regions"][0]
    assert is_hot(best, process) and (best["nr_processes"], best["added_bytes"]) == (2, 0)
    best = live_json("-p", hotcold("fork").pid)["regions"][0]
    assert best["added_bytes"] == best["bytes"]


@needs_frames
@patiently
def test_isolated_samples_are_rough_and_give_no_mpki(hotcold):
    process = hotcold()
    advice = live_json("-p", process.pid, "--sampler", "task-clock", "--rate", 4000)
    assert advice["mpki"] is None and "rough" in advice["verdict"]
    assert is_hot(advice["regions"][0], process)


@needs_frames
def test_an_idle_process_gets_no_advice_and_no_change(start):
    flags = ["-p", start("sleep", 60).pid, "--cpu", "paper", "--duration", 0.3, "--apply"]
    advice = ktlb_json("advise", *flags)
    assert advice["verdict"].startswith("There is no advice") and "applied" not in advice
    assert (advice["mpki"], advice["regions"], advice["curve"]) == (None, [], [])


@needs_frames
@patiently
def test_names_stay_text(start):
    os.makedirs("=a\033[31m", exist_ok=True)
    if not os.path.exists("=a\033[31m/=b\033[0m"):
        shutil.copy(HOTCOLD, "=a\033[31m/=b\033[0m")
    process = start("./=b\033[0m", 32, 2, 0, "file", cwd="=a\033[31m")
    process.stdout.readline()
    text = live("-p", process.pid).stdout
    assert "\\x1b[31m/hot table" in text and "\033" not in text
    text = live("-p", process.pid, "--format", "csv").stdout
    assert "\033" not in text and not next(csv.DictReader(io.StringIO(text)))["name"][0] == "="


def test_a_recording_of_the_first_release():
    advice = ktlb_json("advise", DATA / "v1" / "recording.ktlb", "--budget", "1G")
    assert advice["misses"] and {region["vma"] for region in advice["regions"]} == {None}


def test_wrong_calls():
    trace = write("trace", "0x1000\n0x2000\n" * 50)
    assert_refused(ktlb("advise", trace, status=1), "how its memory was mapped")
    assert_refused(ktlb("advise", status=2), "name one thing")
    assert_refused(ktlb("advise", trace, "--apply", status=2), "live process")
    assert_refused(ktlb("advise", "--apply", "--", "true", status=2), "live process")
    assert_refused(ktlb("advise", trace, "--duration", 1, status=2), "--duration")
    assert_refused(ktlb("probe", "now", status=2), "unexpected argument")


def test_probe_gives_a_tlb_or_says_that_it_cannot():
    """What it finds depends on the CPU, so test_probe.c checks the figures."""
    done = run("sh", "-c", f"{SANITIZED} probe --format json || [ $? = 1 ]")
    if not done.stdout:
        assert_refused(done, "no clear TLB")
        return
    probe = json.loads(done.stdout)
    assert probe["model"]["cpu"] == "host" and len(probe["steps"]) > 20
    assert all(step["small_ns"] > 0 and step["packed_ns"] > 0 for step in probe["steps"])
    assert probe["model"]["l2"]["entries"] in (probe["l2_entries"], probe["cpuid_l2_entries"])
