# SPDX-License-Identifier: GPL-2.0
"""ktlb report."""

import json
import re
import urllib.parse
from pathlib import Path
from xml.etree import ElementTree

import pytest

from made_runs import SAMPLED, Made, make_recording
from pages import Page
from support import DATA, KTLB, assert_refused, ktlb, ktlb_json, run, write

V1, EXPORTS = DATA / "v1", DATA / "exports"
SVG = "{http://www.w3.org/2000/svg}"
SIM = ["sim", DATA / "gups.trace.txt.xz", "--synth"]


def plots(*inputs):
    ktlb("report", *inputs, "-o", "page.html", "--svg-dir", "svg")
    return {path.stem: ElementTree.parse(path).getroot() for path in Path("svg").iterdir()}


def bars(plot):
    titled = [rect for rect in plot.iter(SVG + "rect") if len(rect)]
    return {rect[0].text: float(rect.get("width")) for rect in titled}


def test_every_plot_in_one_closed_page():
    got = plots(*sorted(V1.glob("*.csv")), *V1.glob("*.json"), *V1.glob("*.ktlb"))
    assert set(got) == {*"histogram cumulative time instructions misses coverage cpi".split()}
    page = Path("page.html").read_text()
    assert page.count("<svg xmlns") == len(got) and not re.search(r"nan|inf\b|src=|<script", page)
    links = re.findall(r'download="(.*?)" href="data:image/svg\+xml,(.*?)"', page)
    assert len(links) == page.count("href=") == len(got)
    for name, data in links:
        assert urllib.parse.unquote(data) == Path("svg", name).read_text()


def test_bars_are_as_long_as_their_figures():
    ktlb(*SIM, "mixed", "--format", "json", "-o", "mixed.json")
    lengths = list(bars(plots("mixed.json")["misses"]).values())
    want = [one["relative_misses"] for one in ktlb_json(*SIM, "mixed")["schemes"]]
    assert [length / lengths[0] for length in lengths] == pytest.approx(want, abs=0.001)
    lengths = list(bars(plots(write("h.csv", "size,count\n1,300\n100,1\n"))["histogram"]).values())
    assert lengths[0] == pytest.approx(3 * lengths[1], rel=0.001)


@pytest.mark.parametrize("form", ["json", "csv", "text"])
def test_joined_results_stand_side_by_side(form):
    runs = [
        ktlb(*SIM, kind, "--label", "x", "--format", form).stdout for kind in ("small", "large")
    ]
    tips = bars(plots(write("both", "".join(runs)))["misses"])
    assert {tip.partition(",")[0] for tip in tips} == {"1: x (small)", "2: x (large)"}
    assert len(tips) == 26


@pytest.mark.parametrize("form", ["json", "csv", "text"])
@pytest.mark.parametrize("flag", ["l2=64:4", "seed=2", "miss-cycles=9"])
def test_runs_that_differ_in_a_setting_are_told_apart(form, flag):
    """They share no scheme, so only the setting shows that they are two."""
    command = [*SIM, "small", "--label", "x", "--format", form, "--scheme"]
    runs = ktlb(*command, "base").stdout + ktlb(*command, "colt", f"--{flag}").stdout
    page = Page("-", stdin=runs)
    key, value = flag.replace("-", "_").split("=")
    assert page.labels[1] == f"2: x (small) {key}={value}"
    first = page.tables("Setting")[0][0]
    assert (first["Setting"], first["Input 2"]) == (key, value) and first["Input 1"] != value


@pytest.mark.parametrize(
    "order",
    [(0, 1, 2, 3, 4, 5), (0, 1, 2, 4, 5), (0, 1, 4, 2, 5), (0, 1, 4, 5, 2)],
    ids=["joined", "one-header", "sorted", "sorted-by-misses-too"],
)
def test_runs_of_release_1_which_has_no_settings(order):
    lines = (EXPORTS / "results-two-geometries.csv").read_text().splitlines(keepends=True)
    page = Page("-", stdin="".join(lines[i] for i in order))
    assert page.misses() == [[8000, 1208], [2000, 302]]


def test_a_header_ends_a_run_of_release_1_and_may_change_the_columns():
    lines = (EXPORTS / "results-two-geometries.csv").read_text().splitlines(keepends=True)
    new = ktlb(*SIM, "small", "--format", "csv", "--scheme", "base").stdout
    page = Page("-", stdin="".join(lines[i] for i in (0, 1, 3, 2)) + "\ufeff" + new)
    assert page.misses() == [[8000], [1208], [int(new.splitlines()[1].split(",")[5])]]


def test_labels_come_back_whole():
    assert Page(EXPORTS / "label-nbsp-byte.csv").labels[0] == "1: voilà Россия 加 (small)"
    labels = ["=1+2", "dogs'", 'a "b", c', "é" * 200 + "1", "é" * 200 + "2"]
    command = [*SIM, "small", "--scheme", "base", "--format", "csv", "--label"]
    page = Page("-", stdin="".join(ktlb(*command, label).stdout for label in labels))
    assert page.labels == [f"{i}: {label} (small)" for i, label in enumerate(labels, 1)]


def test_json_as_other_tools_rewrite_it():
    page = Page(EXPORTS / "result-floats.json")
    assert page.inputs[0]["Accesses"] == "16" and page.misses() == [[16]]
    assert page.tables("Scheme")[0][0]["Coverage"] == "64 KiB"
    assert Page(EXPORTS / "scan-array.json").inputs[0]["Mapped"] == "32 KiB"
    text = (V1 / "result.json").read_text()
    want = Page(V1 / "result.json").tables("Scheme")
    for number in (float, str):
        listed = json.dumps([json.loads(text, parse_int=number)] * 2, indent=2, sort_keys=True)
        assert Page("-", stdin=listed).tables("Scheme") == want * 2


@pytest.mark.parametrize(
    "form,change",
    [
        ("csv", lambda text: re.sub(r"(?<=,)(?=[,\n])", "NA", text)),
        ("csv", lambda text: f"```csv\n{text}```\n"),
        ("json", lambda text: f"// my run\n```\n{text}```\n"),
        ("text", lambda text: text.replace(" ", "\xa0")),
        ("text", lambda text: f"built, source code\n{text}done\n".replace("\n", "\r\n")),
    ],
    ids=["from-r", "fenced-csv", "fenced-json", "no-break-spaces", "among-other-lines"],
)
def test_results_as_people_pass_them_on(form, change):
    text = ktlb(*SIM, "mixed", "--format", form).stdout
    assert Page("-", stdin=change(text)).text == Page("-", stdin=text).text


def frame(time, accesses, **more):
    result = {"time": time, "accesses": accesses, "schemes": [{"name": "base", "misses": accesses}]}
    return json.dumps({**result, **more}) + "\n"


@pytest.mark.parametrize(
    "frames,misses",
    [
        ([frame(1, 5), frame(2, 7)], [7]),
        ([frame(1, 5), frame(2, 3)], [5, 3]),
        ([frame(2, 5), frame(1, 7)], [5, 7]),
        ([frame(1, 5, exited=True), frame(2, 7)], [5, 7]),
        ([frame(1, 5, series_start=1), frame(2, 7, series_start=2)], [5, 7]),
        ([frame(1, 5, pid=1), frame(1, 6, pid=2), frame(2, 7, pid=1)], [7, 6]),
    ],
)
def test_which_frames_are_one_run(frames, misses):
    assert Page("-", stdin="".join(frames)).misses() == [[last] for last in misses]


def test_a_long_series_takes_no_more_memory_and_keeps_its_spikes():
    def peak_kib(scans):
        line = '{"time": %d, "histogram": [{"size": %d, "count": 5}], "name": "a process"}\n'
        write("series", "".join(line % (t, 64 if t == 77 else 2 + t % 2) for t in range(scans)))
        return int(run("time", "-f", "%M", KTLB, "report", "series", "-o", "page").stderr)

    assert peak_kib(30000) < peak_kib(5000) + 1024
    (curve,) = Page("series").curves("time")
    heights = sorted({y for _, y in curve})
    assert 700 < len(curve) <= 4096 and len(heights) == 3


@pytest.mark.parametrize(
    "header,rows",
    [
        ("size,count", ["1,2", "3,2"]),
        ("start,mapped_pages,chunks", ["0x1000,2,2", "0x9000,6,2"]),
        ("mapped_pages,chunks", ["8,4"]),
    ],
)
def test_two_scans_in_one_millisecond_are_not_summed(header, rows):
    text = f"time,{header}\n" + "".join(f"5.001,{row}\n" for row in rows * 2)
    (row,) = Page("-", stdin=text).inputs
    assert (row["Mapped"], row["Chunks"]) == ("32 KiB", "4")


def test_a_series_gives_the_same_curve_from_csv_and_json():
    times = {0: 4, 10: 16, 20: 8}
    as_csv = "time;pid;size;count\n" + "".join(f"{t},0;7;{n};5\n" for t, n in times.items())
    scans = [{"time": t, "histogram": [{"size": n, "count": 5}]} for t, n in times.items()]
    texts = (as_csv, "\n".join(map(json.dumps, scans)))
    curves = [Page("-", stdin=text).curves("time") for text in texts]
    low, high, middle = (y for _, y in curves[0][0])
    assert curves[0] == curves[1] and middle == (low + high) / 2 < low


def test_the_page_opens_with_what_was_measured_and_found():
    made = make_recording("made", [Made(1, 4096, chunk=16)])
    result = ktlb_json(
        "sim", made, "--cpu", "zen5", "--scheme", "base,colt,rmm,all-huge", "--label", "<mine>"
    )
    result.update(hostname="box", started=86400 * 20000, huge_share=0.25)
    page = Page("-", "--label", "A & B", stdin=json.dumps(result))
    assert list(page.tables("Run")[0][0].values()) == [
        "<mine> (real)",
        "made run",
        "box",
        "2024-10-04 00:00 UTC",
        "zen5 (L1 96:96, L2 4096:16)",
        "25.0%",
    ]
    assert (
        "misses 100 times per 1,000" in page.found
        and "rmm misses least, leaving 6.2%" in page.found
    )
    assert "<h1>A &#38; B</h1>" in page.text and page.text.index("found") < page.text.index("<svg")
    assert "†" not in page.text and "estimate" not in page.text


def test_few_misses_are_flagged_and_name_no_winner():
    page = Page(make_recording("made", [Made(1, 999, chunk=16)]))
    assert "too few misses (999)" in page.found and "least" not in page.found
    assert "100.0%†" in page.figure("misses") and "† rests on" in page.figure("misses")


def test_estimates_and_their_intervals():
    result = ktlb_json("sim", make_recording("made", [Made(1, 2000)], SAMPLED), "--scheme", "base")
    assert "no known interval" in Page("-", stdin=json.dumps(result)).figure("misses")
    result["schemes"][0].update(
        relative_misses=0.5, relative_misses_error=0.1, mpki=2, mpki_error=1
    )
    page = Page("-", stdin=json.dumps(result))
    ((low, high),) = re.findall(r'"interval".*?M([\d.]+) .*?H([\d.]+)', page.figure("misses"))
    assert float(high) - float(low) == pytest.approx(0.4 * page.bars("misses")[0], abs=0.02)
    assert "fill-opacity" in page.figure("misses") and "~50.0%" in page.figure("misses")
    assert page.tables("Scheme")[0][0]["Relative"] == "50.0% ±10.0"


def test_intervals_come_back_from_every_form():
    made = make_recording("made", [Made(1, 1500, chunk=16, bursts=[300, 2, 1, 900, 7])])
    want = Page(made).tables("Scheme")
    text = ktlb("sim", made).stdout
    assert "only their ratios" in text
    assert all("±" in want[0][2][column] for column in ("Relative", "CPI", "MPKI"))
    for form in ("text", "csv", "json"):
        page = Page("-", stdin=ktlb("sim", made, "--format", form).stdout)
        assert page.tables("Scheme") == want and "rest on 5 bursts" in page.text


@pytest.mark.parametrize("form", ["text", "csv", "json"])
def test_kspan_is_withheld_from_bursts_that_drift(form):
    made = make_recording("made", [Made(1, 1500, chunk=16, bursts=[128] * 6, warming=64)])
    page = Page("-", stdin=ktlb("sim", made, "--format", form).stdout)
    rows = {row["Scheme"]: row for row in page.tables("Scheme")[0]}
    assert rows["kspan"]["Relative"] == rows["kspan"]["MPKI"] == "-"
    assert "±" in rows["colt"]["Relative"] and "working set moves" in page.text
    assert "too few" not in page.text and "kspan" not in page.found


@pytest.mark.parametrize("form", ["text", "csv", "json"])
@pytest.mark.parametrize("misses", [[2] * 6, [1, 1, 1, 1, 1, 25]], ids=["0.2 MPKI", "0.5 or less"])
def test_bursts_with_few_misses_are_marked_whatever_their_weight(form, misses):
    """Each burst has 10,000 instructions, and counts about 1,000 times."""
    made = make_recording("made", [Made(1, 1500, bursts=misses)])
    page = Page("-", stdin=ktlb("sim", made, "--format", form).stdout)
    assert "There are too few misses to compare schemes" in page.found


@pytest.mark.parametrize("form", ["json", "csv"])
def test_a_sweep_is_lines_of_absolute_misses(form):
    """The values are out of order, and there are more runs than could be drawn one by one."""
    command = ["sweep", DATA / "gups.trace.txt.xz", "--scheme", "base,colt", "--synth", "mixed"]
    command += ["--vary", "seed=1,2,3,4,5", "--vary", "l2=256:4,64:4,128:4,512:4,32:4,1024:4"]
    results = [json.loads(line) for line in ktlb(*command).stdout.splitlines()]
    page = Page("-", stdin=ktlb(*command, "--format", form).stdout)
    assert page.plots == [f"sweep1_misses{n}" for n in range(1, 6)]
    assert "vary l2 and seed" in page.found and len(page.tables("Number")[0]) == 30
    runs = sorted(results[6:12], key=lambda run: run["model"]["l2"]["entries"])
    misses = [run["schemes"][i]["misses"] for i in (0, 1) for run in runs]
    base, colt = page.curves("sweep1_misses2")
    scale = (colt[-1][1] - base[0][1]) / (misses[0] - misses[-1])
    assert scale > 0 and "seed=2" in page.figure("sweep1_misses2")
    assert [y - base[0][1] for _, y in base + colt] == pytest.approx(
        [scale * (misses[0] - n) for n in misses], abs=0.2
    )
    assert [b[0] - a[0] for a, b in zip(base, base[1:])] == pytest.approx(
        [base[1][0] - base[0][0]] * 5, abs=0.2
    )


def test_a_preset_is_one_setting_of_a_sweep():
    made = make_recording("made", [Made(1, 64)])
    page = Page("-", stdin=ktlb("sweep", made, "--vary", "cpu=paper,zen5,skylake").stdout)
    assert page.plots == ["sweep1_misses1", "sweep1_cpi1"] and "vary cpu." in page.found
    assert page.tables("Number")[0][1]["base"] == "100.000"


def test_a_colour_has_one_meaning_and_a_log_axis_no_bars():
    made = make_recording("made", [Made(1, 64)])
    ktlb("sweep", made, "--label", "swept", "--vary", "psi=1,2", "-o", "sweep")
    got = plots("sweep", made, V1 / "result.json")

    def colours(*names):
        marks = [
            mark
            for name in names
            for mark in got[name].iter()
            if mark.find(SVG + "title") is not None
        ]
        return {mark.get("fill") for mark in marks if mark.tag != SVG + "svg"}

    inputs, parts, schemes = (
        colours("misses", "coverage", "histogram"),
        colours("cpi"),
        colours("sweep1_cpi1"),
    )
    assert len(inputs) == 2 and len(inputs | parts | schemes) == 2 + len(parts) + len(schemes)
    assert not bars(got["coverage"]) and {plot.get("width") for plot in got.values()} == {"320"}


def test_advice():
    curve = [{"bytes": n << 20, "relative_misses": left} for n, left in ((0, 1), (2, 0.5), (8, 0))]
    region = {"start": "0x200000", "end": "0x400000", "misses_saved": 5, "remedy": "<do this>"}
    advice = {"verdict": "They would help.", "curve": curve, "regions": [region], "misses": 10}
    page = Page("-", stdin=json.dumps(advice))
    ((a, b, c),) = page.curves("advice")
    assert (c[0] - a[0], c[1] - a[1]) == pytest.approx(
        (4 * (b[0] - a[0]), 2 * (b[1] - a[1])), abs=0.4
    )
    row = page.tables("Region")[0][0]
    assert (row["Misses saved"], row["What to change"]) == ("50.0%", "<do this>")
    assert "They would help." in page.found


@pytest.mark.parametrize(
    "text,word",
    [
        ("", "empty"),
        ("[]", "empty"),
        ("1000\n2000\n", "ktlb sim"),
        ('{"a": 1}', "no histogram"),
        ('[{"chunks": 1}', "cut short"),
        ('{"chunks": 1}\n{"chunks": 1,\n"a": [1,\n2,]}', "line 4"),
        ('{"schemes": [{"name": "base", "misses": 1.5}]}', "misses"),
        ('{"schemes": [{"name": "base", "misses": -1}]}', "misses"),
        ('{"extents": [{"vaddr": "0x1000"}]}', "bad: extent 1"),
        ("name,misses,cpi\nbase,1,2\n", "lacks relative_misses and coverage_pages"),
        ("name,misses,relative_misses,coverage_pages,estimated\nbase,1,1,1,wahr\n", "true or"),
        ("name,misses,relative_misses,coverage_pages,pid\nbase@3,1,1,1,3\n", "totals"),
        ("name,misses,relative_misses,coverage_pages\nbase,1,1,1\nTotal,1,1,1\n", "line 3"),
        ('{"chunks": 1}\n' * 25, "at most 24"),
    ],
)
def test_bad_input_leaves_the_old_page(text, word):
    write("page.html", "kept")
    assert_refused(ktlb("report", write("bad", text), "-o", "page.html", status=1), word)
    assert Path("page.html").read_text() == "kept"
