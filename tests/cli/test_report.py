# SPDX-License-Identifier: GPL-2.0
"""ktlb report."""

import json
import re
import urllib.parse
from pathlib import Path
from xml.etree import ElementTree

import pytest

from support import DATA, assert_refused, ktlb, ktlb_json, write

V1 = DATA / "v1"
SVG = "{http://www.w3.org/2000/svg}"
SIM = ["sim", DATA / "gups.trace.txt.xz", "--synth"]


def plots(*inputs):
    ktlb("report", *inputs, "-o", "page.html", "--svg-dir", "svg")
    return {path.stem: ElementTree.parse(path).getroot() for path in Path("svg").iterdir()}


def bars(plot):
    titled = [rect for rect in plot.iter(SVG + "rect") if len(rect)]
    return {rect[0].text: float(rect.get("height")) for rect in titled}


def test_every_plot_in_one_closed_page():
    got = plots(*sorted(V1.iterdir()))
    assert set(got) == {*"histogram cumulative time instructions misses coverage cpi".split()}
    page = Path("page.html").read_text()
    assert page.count("<svg xmlns") == len(got) and not re.search(r"nan|inf\b|src=|<script", page)
    links = re.findall(r'download="(.*?)" href="data:image/svg\+xml,(.*?)"', page)
    assert len(links) == page.count("href=") == len(got)
    for name, data in links:
        assert urllib.parse.unquote(data) == Path("svg", name).read_text()


def test_bars_are_as_long_as_their_figures():
    ktlb(*SIM, "mixed", "--format", "json", "-o", "mixed.json")
    heights = list(bars(plots("mixed.json")["misses"]).values())
    want = [one["relative_misses"] for one in ktlb_json(*SIM, "mixed")["schemes"]]
    assert [height / heights[0] for height in heights] == pytest.approx(want, abs=0.001)
    heights = list(bars(plots(write("h.csv", "size,count\n1,300\n100,1\n"))["histogram"]).values())
    assert heights[0] == pytest.approx(3 * heights[1], rel=0.001)


@pytest.mark.parametrize("form", ["json", "csv"])
def test_joined_results_stand_side_by_side(form):
    runs = [
        ktlb(*SIM, kind, "--label", "x", "--format", form).stdout for kind in ("small", "large")
    ]
    tips = bars(plots(write("both", "".join(runs)))["misses"])
    assert {tip.partition(",")[0] for tip in tips} == {"1: x (small)", "2: x (large)"}
    assert len(tips) == 22


def test_a_series_gives_the_same_curve_from_csv_and_json():
    times = {0: 4, 10: 16, 20: 8}
    as_csv = "time;pid;size;count\n" + "".join(f"{t},0;7;{n};5\n" for t, n in times.items())
    scans = [{"time": t, "histogram": [{"size": n, "count": 5}]} for t, n in times.items()]
    curves = [
        re.findall(r'd="M84.0 (\S+)L\S+ (\S+)L730.0 (\S+)"', ElementTree.tostring(plot).decode())
        for text in (as_csv, "\n".join(map(json.dumps, scans)))
        for plot in [plots(write("series", text))["time"]]
    ]
    low, high, middle = map(float, curves[0][0])
    assert curves[0] == curves[1] and middle == (low + high) / 2 < low


@pytest.mark.parametrize(
    "text,word", [("", "empty"), ("1000\n2000\n", "ktlb sim"), ('{"a": 1}', "no histogram")]
)
def test_bad_input_leaves_the_old_page(text, word):
    write("page.html", "kept")
    assert_refused(ktlb("report", write("bad", text), "-o", "page.html", status=1), word)
    assert Path("page.html").read_text() == "kept"
