# SPDX-License-Identifier: GPL-2.0
"""Names of processes and files stay text wherever they go."""

import csv
import io
import json
import os
from pathlib import Path
from xml.etree import ElementTree

from support import DATA, KTLBTOP, ktlb, needs_frames, run

# A process's name has room for 15 bytes.
NAME = b"=\x1b[2J<b>\"'\n\xff\xc2\x9b\x7f"
SHOWN = "=\\x1b[2J<b>\"'\\x0a\\xff\\xc2\\x9b\\x7f"
IN_JSON = "=\x1b[2J<b>\"'\n\\xff\x9b\x7f"


def is_inert(text):
    return all(character == "\n" or character.isprintable() for character in text)


@needs_frames
def test_process_and_vma_names(shapes):
    pid = shapes(b"name=" + NAME, b"file=" + NAME).pid
    scan = ["scan", "-p", pid, "--by-vma"]
    for text in (ktlb(*scan).stdout, ktlb("watch", "-p", pid, "-n", 1).stdout):
        assert is_inert(text) and SHOWN in text
    for text in (
        ktlb(*scan, "--format", "json").stdout,
        ktlb("dump", "-p", pid, "--format", "json").stdout,
        run(KTLBTOP, "-p", pid, "-n", 1, "-d", 0.1, "--format", "json").stdout,
    ):
        assert is_inert(text) and json.loads(text)["name"] == IN_JSON
    text = ktlb(*scan, "--count", 1, "--format", "csv").stdout
    assert is_inert(text)
    assert {row["process"] for row in csv.DictReader(io.StringIO(text))} == {"'" + SHOWN}


@needs_frames
def test_in_the_dashboard(shapes, dashboard):
    top = dashboard("-p", shapes(b"name=" + NAME, b"file=" + NAME).pid, columns=200)
    assert SHOWN in top.expect("^kfit")
    top.press("5")
    assert SHOWN[:13] in top.expect(r"rw- .*<b>").partition("worst first")[2]


def test_file_names_in_results_errors_and_reports():
    assert SHOWN in ktlb("sim", NAME, status=1).stderr
    os.symlink(DATA / "gups.trace.txt.xz", NAME)
    assert SHOWN in ktlb("sim", NAME).stdout
    text = ktlb("sim", NAME, "--format", "csv").stdout
    assert next(csv.DictReader(io.StringIO(text)))["input"] == "'" + SHOWN

    result = json.loads(ktlb("sim", NAME, "--format", "json").stdout)
    result["schemes"][0]["name"] = "</text><script>\x1b"
    os.remove(NAME)
    Path(os.fsdecode(NAME)).write_text(json.dumps(result))
    page = ktlb("report", NAME, "--svg-dir", ".").stdout
    assert is_inert(page) and "<b>" not in page and "<script" not in page
    assert SHOWN in "".join(ElementTree.parse("misses.svg").getroot().itertext())
