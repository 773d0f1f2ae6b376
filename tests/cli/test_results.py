# SPDX-License-Identifier: GPL-2.0
"""What a result says, in text, JSON and CSV."""

import csv
import io
import re

import pytest

from made_runs import FILTERED, SAMPLED, Made, make_recording
from pages import Page
from support import DATA, KTLB, ktlb, ktlb_json, run, scheme

SCHEMES = ["--scheme", "base,kalign"]
RATIOS = ["relative_misses", "predictor_accuracy"]
PER_INSTRUCTION = ["cpi", "cpi_regular", "cpi_coalesced", "cpi_miss", "mpki"]


def forms(*arguments):
    """The text, the JSON and the rows of the CSV."""
    command = ["sim", *arguments, *SCHEMES]
    rows = csv.DictReader(io.StringIO(ktlb(*command, "--format", "csv").stdout))
    return ktlb(*command).stdout, ktlb_json(*command), list(rows)


def text_row(text, name):
    keys = "name l1_misses misses relative cpi mpki coverage needed predictor k".split()
    line = next(line for line in text.splitlines() if line.startswith(name + " "))
    return dict(zip(keys, re.split(r"(?<!\d) +| +(?![KMG]iB)", line, maxsplit=9), strict=True))


# Each flag of the model: a value for it, and that value in JSON.
FLAGS = {
    "cpu": ("skylake", "skylake"),
    "l1": ("32:2", {"entries": 32, "ways": 2}),
    "l1-huge": ("16:8", {"entries": 16, "ways": 8}),
    "l2": ("512:4", {"entries": 512, "ways": 4}),
    "cluster-regular": ("96:3", {"entries": 96, "ways": 3}),
    "cluster": ("50:5", {"entries": 50, "ways": 5}),
    "ranges": ("11", 11),
    "regular-cycles": ("12", 12),
    "coalesced-cycles": ("13", 13),
    "probe-cycles": ("14", 14),
    "miss-cycles": ("15", 15),
    "shootdown": ("full", "full"),
    "k-interval": ("16", 16),
    "anchor-interval": ("17", 17),
    "theta": ("0.5", 0.5),
    "psi": ("2", 2),
    "seed": ("18446744073709551615", "18446744073709551615"),
    "tlb-per": ("thread", "thread"),
    "walk": ("radix", "radix"),
    "walk-caches": ("1+2+3", "1+2+3"),
    "reference-cycles": ("18", 18),
    "parallel-walk": (None, True),
    "raw-samples": (None, True),
}


def test_every_setting_is_recorded_in_every_form():
    flags = [f"--{flag}={given}" if given else f"--{flag}" for flag, (given, _) in FLAGS.items()]
    made = make_recording("made", [Made(1, 9)], settings="skip=1000 thp=on")
    text, result, rows = forms(made, "--synth", "small", *flags)
    for flag, (given, value) in FLAGS.items():
        key = flag.replace("-", "_")
        assert result["model"][key] == value
        assert f"{key}={given or 'true'}" in text.splitlines()[3].split()
        in_csv = rows[1].get(key) or f"{rows[1][key + '_entries']}:{rows[1][key + '_ways']}"
        assert in_csv == (given or "true")
    assert result["source_settings"] == rows[1]["source_settings"] == "skip=1000 thp=on"
    assert "skip=1000 thp=on" in text and rows[1]["sampler"] == "tracer"


def test_no_flag_of_the_model_is_left_out_of_that():
    """report takes the model's flags, and few others."""
    flags = set(re.findall(r"^ +(?:-\w, )?--([\w-]+)", run(KTLB, "report", "-h").stdout, re.M))
    of_mappings = {"page-size", "host-mapping", "host-base", "host-synth"}  # in test_model.py
    others = {"output", "label", "svg-dir", "scheme", "threads", "help", "version"}
    assert flags - set(FLAGS) == of_mappings | others


def test_released_columns_keep_their_places():
    released = (DATA / "v1" / "result.csv").read_text().splitlines()[0]
    command = ["sim", DATA / "v1" / "recording.ktlb", "--format", "csv"]
    assert ktlb(*command).stdout.startswith(released + ",")


def test_one_process_at_the_defaults_is_just_its_table():
    text, result, rows = forms(make_recording("made", [Made(7, 100)]))
    assert len(text.splitlines()) == 7 and [row["name"] for row in rows] == ["base", "kalign"]
    assert "modelled TLB: paper (L1 64:4, L2 1024:8)\n" in text
    assert [process["pid"] for process in result["processes"]] == [7]
    assert result["mpki"] == scheme(result, "base")["mpki"] == float(rows[0]["mpki"]) == 100
    assert text_row(text, "base")["mpki"] == "100.000" and result["withheld"] is None


def test_text_shows_the_peak_and_the_released_keys_the_end():
    made = make_recording("made", [Made(1, 512, chunk=16, frees=True)])
    text, result, rows = forms(made)
    base, kalign = result["schemes"]
    assert (base["entries_needed"], base["coverage_pages"], kalign["k"]) == (1, 1, [])
    assert (base["peak_entries_needed"], base["peak_coverage_pages"]) == (4096, 512)
    assert (kalign["peak_entries_needed"], kalign["peak_k"]) == (256, [4])
    assert [rows[1][key] for key in ("entries_needed", "peak_entries_needed", "k", "peak_k")] == [
        "1", "256", "", "4"
    ]
    shown = text_row(text, "kalign")
    assert (shown["needed"], shown["k"], shown["coverage"]) == ("256", "4", "2.00 MiB")
    assert "most was mapped (16.0 MiB), and differ from those at the end (4 KiB)" in text
    page = Page(made, *SCHEMES)
    assert page.tables("Scheme")[0][1]["Entries needed"] == "256" and "at the end" in page.text
    assert page.inputs[0]["Mapped"] == "16.0 MiB"


@pytest.mark.parametrize("samples", [49, 50])
def test_estimates_need_enough_samples(samples):
    text, result, rows = forms(make_recording("made", [Made(1, samples, chunk=16)], SAMPLED))
    few, kalign = samples < 50, scheme(result, "kalign")
    assert result["samples_used"] == result["base_misses"] == int(rows[0]["misses"]) == samples
    assert f"rest on {samples} samples, of {2 * samples} taken" in text
    for key in [*RATIOS, "coverage_pages", "peak_coverage_pages"]:
        assert (kalign[key] is None) == (rows[1][key] == "") == few
    assert (text_row(text, "kalign")["relative"] == "-") == ("too few samples" in text) == few
    assert bool(result["withheld"]) == ("%" not in text) == few


def test_relative_misses_need_enough_misses():
    result = ktlb_json("sim", make_recording("made", [Made(1, 9, repeats=200)], SAMPLED))
    base = scheme(result, "base")
    assert (base["misses"], base["relative_misses"], base["coverage_pages"]) == (9, None, 9)


@pytest.mark.parametrize("kind", [SAMPLED, FILTERED])
def test_no_cpi_where_most_accesses_are_missing(kind):
    text, result, rows = forms(make_recording("made", [Made(1, 100)], kind))
    assert result["instructions"] == 1000 and result["mpki"] is None
    for key in PER_INSTRUCTION:
        assert scheme(result, "base")[key] is None and rows[0][key] == ""
    shown = text_row(text, "base")
    assert shown["cpi"] == shown["mpki"] == "-" and shown["relative"].endswith("100.0%")
    assert result["filtered"] == ("filtered" in text) == (kind == FILTERED)


def test_tlb_per_thread_says_when_there_are_no_threads():
    done = ktlb("sim", "-", "--synth", "small", "--tlb-per", "thread", stdin="1000\n2000\n")
    assert "no threads to go by" in done.stderr
    assert ktlb("sim", "-", "--synth", "small", stdin="1000\n2000\n").stderr == ""


def test_a_total_and_a_row_for_each_process():
    reads = {pid: 100 + pid * 7 % 23 for pid in range(1, 24)}
    made = make_recording("made", [Made(pid, n, 128, name=f"p{pid}") for pid, n in reads.items()])
    text, result, rows = forms(made)
    assert result["base_misses"] == sum(reads.values()) and result["nr_processes"] == 23
    assert (result["mapped_pages"], result["distinct_pages"]) == (23 * 128, 128)
    assert {one["pid"]: one["base_misses"] for one in result["processes"]} == reads

    listed = re.findall(r"^ +(\d+) +\d+ +(\d+) .* p\1$", text, re.M)
    worst = sorted(reads.items(), key=lambda item: -item[1])
    assert [(int(pid), int(misses)) for pid, misses in listed] == worst[:20]
    assert "totals of 23 processes" in text and "3 more left out" in text

    by_name = {row["name"]: row for row in rows}
    assert len(by_name) == len(rows) == 2 * 24
    assert (by_name["base"]["pid"], int(by_name["base"]["misses"])) == ("total", 2553)
    row = by_name["base@5"]
    assert (row["scheme"], row["pid"], row["process"]) == ("base", "5", "p5")
    assert row["misses"] == row["accesses"] == str(reads[5])


def test_each_process_needs_its_own_samples():
    text, result, _ = forms(make_recording("made", [Made(1, 5), Made(2, 90)], SAMPLED))
    relative = [scheme(one, "base")["relative_misses"] for one in [result, *result["processes"]]]
    assert relative == [1, None, 1] and "too few samples" in text


def test_sizes_follow_the_page_size():
    made = make_recording("made", [Made(1, 64, 64)], page_shift=14)
    text, result, _ = forms(made)
    assert result["page_bytes"] == 16384 and text_row(text, "base")["coverage"] == "1.00 MiB"
    page = Page(made, *SCHEMES)
    assert page.inputs[0]["Mapped"] == page.tables("Scheme")[0][0]["Coverage"] == "1.00 MiB"
