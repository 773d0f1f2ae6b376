# SPDX-License-Identifier: GPL-2.0
"""Whatever a command writes, in whichever format, the report reads."""

import os
from pathlib import Path

import pytest

from made_runs import FILTERED, SAMPLED, Made, make_recording
from pages import Page, count
from support import DATA, GUPS, KTLB, KTLBTOP, assert_refused, ktlb, ktlb_json, needs_frames
from support import run, write

FORMATS = ["text", "json", "csv"]
SEVERAL = [Made(1, 60, name="=a b"), Made(2, 900, chunk=16, frees=True), Made(3, 3)]
SMALL_GUPS = [GUPS, "--size", "2M", "--updates", 1000]


def saved(form, *command):
    run(*command[:2], "--format", form, "-o", form, *command[2:])
    return form


@pytest.mark.parametrize("kind", [0, SAMPLED, FILTERED])
@pytest.mark.parametrize("processes", [SEVERAL[1:2], SEVERAL], ids=["one", "several"])
def test_results(kind, processes):
    made = make_recording("made", processes, kind)
    want = Page(made)
    assert want.misses()[0][0] == sum(process.reads for process in processes)
    for form in FORMATS:
        page = Page(saved(form, KTLB, "sim", made))
        assert page.tables("Scheme") == want.tables("Scheme")
        assert page.tables("Process") == want.tables("Process")
        assert page.labels == want.labels
        assert set(page.plots) == set(want.plots) & {"misses", "coverage", "cpi"}
        assert "those at the end" in page.text


def test_a_recording_of_several_keeps_their_mappings_apart():
    """All three map the same addresses."""
    page = Page(make_recording("made", SEVERAL))
    row = page.inputs[0]
    assert (row["Mapped"], count(row["Chunks"]), row["Processes"]) == ("48.0 MiB", 8448, "3")
    assert [row["Process"] for row in page.tables("Process")[0]] == ["made", "=a b", "made"]
    (_, one), (_, two), (_, three) = page.curves("instructions")[0]
    assert two < three < one  # y grows downwards, and the mean sizes are 1, 1.88 and 1.45


@needs_frames
@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("several", [False, True], ids=["one", "several"])
def test_scans_and_watches(form, several, shapes):
    targets = ["-p", ",".join(str(shapes().pid) for _ in range(1 + several))]
    want = ktlb_json("scan", *targets)
    series = ["-n", 3, "-d", 0.01]
    commands = [["scan"], ["scan", *series], ["scan", "--by-vma"], ["scan", "--by-vma", *series]]
    for name, *flags in commands + [["watch", "--no-hooks", *series]] + [["dump"]] * (not several):
        page = Page(saved(form, KTLB, name, *targets, *flags))
        (row,) = page.inputs
        # A chunk that runs across two VMAs counts in both.
        assert count(row["Chunks"]) == pytest.approx(want["chunks"], rel=0.05), (name, flags)
        assert row["Processes"] == ("2" if several else "-") or name == "watch"
        curves = page.curves("readings" if form == "text" else "time")
        assert len(curves) == ("-n" in flags), (name, flags)
        has_histogram = name != "watch" and (form != "csv" or "--by-vma" not in flags)
        assert ("histogram" in page.plots) == has_histogram


@needs_frames
@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("command", [["scan"], ["watch", "--no-hooks"]], ids=["scan", "watch"])
def test_different_targets_stay_apart(command, form, shapes):
    a, b, c = (shapes().pid for _ in range(3))
    scans = [
        ktlb(*command, "-p", target, "-n", 2, "-d", 0.01, "--format", form).stdout
        for target in (a, b, f"{a},{b}", f"{a},{c}")
    ]
    assert len(Page("-", stdin="".join(scans)).inputs) == 4


@needs_frames
@pytest.mark.parametrize("form", ["json", "csv"])
def test_scan_reads_the_total_of_several(form, shapes):
    targets = ["-p", shapes().pid, "-p", shapes().pid]
    got = ktlb_json("scan", "--mapping", saved(form, KTLB, "scan", *targets))
    assert got["mapped_pages"] == ktlb_json("scan", *targets)["mapped_pages"]


@needs_frames
@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("several", [False, True], ids=["one", "several"])
def test_frames(form, several, shapes):
    targets = ["-p", ",".join(str(shapes().pid) for _ in range(1 + several))]
    command = [KTLBTOP, "-b", *targets, "-n", 2, "-d", 0.05, "--no-hooks"]
    text = Path(saved(form, *command)).read_text()
    page = Page(form)
    assert (
        len(page.inputs) == 1
        and page.misses() == [[0] * len(page.misses()[0])]
        and "the estimates are withheld" in page.text
    )
    assert len(page.tables("Process")) == several and ("histogram" in page.plots) == (form != "csv")
    text += Path(saved(form, *command, "--l2", "64:4")).read_text()
    assert "l2=64:4" in Page("-", stdin=text).labels[1]
    if form == "csv":
        released = (DATA / "v1" / "result.csv").read_text().splitlines()[0]
        assert text.startswith(released + ",time,")


@pytest.mark.parametrize("form", FORMATS)
def test_what_a_run_leaves_on_stderr(form):
    flags = ["--synth", "mixed", "--record", "recording", "--format", form]
    stderr = run(KTLB, "run", *flags, "--", *SMALL_GUPS).stderr
    page = Page(write("stderr", f"ktlb: a notice, with a comma\n{stderr}ktlb: and another\n"))
    assert page.tables("Scheme") == Page("recording").tables("Scheme")


@pytest.mark.parametrize("form", FORMATS)
def test_mappings_and_their_scans(form):
    want = Page(saved("csv", KTLB, "synth", "mixed", "--size", "64M"))
    os.rename(saved(form, KTLB, "synth", "mixed", "--size", "64M"), "mapping")
    scan = saved(form, KTLB, "scan", "--mapping", "mapping")
    for page in (Page("mapping"), Page("-", stdin=Path("mapping").read_bytes()), Page(scan)):
        assert list(page.inputs[0].values())[1:] == list(want.inputs[0].values())[1:]
        assert page.bars("histogram") == want.bars("histogram")
    assert ("ranges of sizes" in page.text) == (form == "text")
    assert len(Page("-", stdin=Path(scan).read_text() * 2).inputs) == 2


def test_scan_does_not_guess_the_sizes_of_a_scan_in_text():
    text = ktlb("scan", "--mapping", DATA / "v1" / "mapping.csv").stdout
    assert_refused(ktlb("scan", "--mapping", "-", stdin=text, status=1), "ktlb report", "--format")


def test_recordings_through_pipes():
    recording = DATA / "v1" / "recording.ktlb"
    want = Page(recording).misses()
    assert Page("-", stdin=recording.read_bytes()).misses() == want
    assert Page("/dev/stdin", stdin=recording.read_bytes()).misses() == want


@pytest.mark.parametrize("command", [["sim", "recording.ktlb"], ["scan", "--mapping", "scan.json"]])
def test_text_that_is_cut_short(command):
    text = ktlb(*command[:-1], DATA / "v1" / command[-1]).stdout
    cut = text[: text.index("100.0%" if command[0] == "sim" else "9-16")]
    assert_refused(ktlb("report", "-", stdin=cut, status=1), "standard input", "line")
