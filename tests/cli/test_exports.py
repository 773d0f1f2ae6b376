# SPDX-License-Identifier: GPL-2.0
"""Mapping and histogram files: clean, as people save them, bad, and of each released version."""

import json
import os
import stat

import pytest

from support import DATA, HEADER, KTLB, assert_refused, ktlb, ktlb_json, run, write

MAPPING = HEADER + (
    "0x400000,0x1a00,16,r-x,4K\n0x410000,0x1a10,16,rw-,4K\n0x420000,0x1a20,1,rw-,4K\n"
    "0x7f0000000000,0x2000,1024,rw-,2M\n0x7f0000400000,0x2400,3,rw-,4K\n"
)
HISTOGRAM = "size,count\n16,1\n17,1\n1027,1\n"
BINS = [{"size": size, "count": 1} for size in (16, 17, 1027)]


def each_row(text, change):
    return "".join(",".join(change(row.split(","))) + "\n" for row in text.splitlines())


SAVED_AS = {
    "clean": str,
    "rows-shuffled": lambda text: "\n".join(text.split()[:1] + text.split()[:0:-1]),
    "columns-shuffled": lambda text: each_row(text, reversed),
    "extra-column": lambda text: each_row(text, lambda row: [*row, "note"]),
    "semicolons": lambda text: text.replace(",", ";"),
    "sep-line": lambda text: "sep=;\r\n" + text.replace(",", ";").replace("\n", "\r\n"),
    "spaces": lambda text: text.replace(",", " ,  "),
    "quotes": lambda text: each_row(text, lambda row: [f'"{field}"' for field in row]),
    "exponents": lambda text: text.replace("1027", "1.0270E+03").replace(",1\n", ",1E+00\n"),
    "upper": str.upper,
    "bom": lambda text: "\ufeff" + text,
    "utf-16-tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "title-and-gaps": lambda text: "My export\n,,\n" + text.replace("\n", "\n\n,,,\n"),
    "no-header": lambda text: text.partition("\n")[2],
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_as_people_save_them(way):
    for text in (MAPPING, HISTOGRAM):
        got = ktlb_json("scan", "--mapping", write("file", SAVED_AS[way](text)))
        assert (got["histogram"], got["mapped_pages"], got["k"]) == (BINS, 1060, [11])
        assert got.get("entries_needed", {}).get("thp") == (38 if text is MAPPING else None)


@pytest.mark.parametrize("form", ["json", "csv"])
def test_scan_reads_its_own_exports(form):
    ktlb("scan", "--mapping", write("file", MAPPING), "--format", form, "-o", "export")
    assert ktlb_json("scan", "--mapping", "export")["histogram"] == BINS


@pytest.mark.parametrize("form", ["json", "csv", "text"])
def test_a_mapping_reads_back_in_each_format(form):
    want = ktlb_json("scan", "--mapping", "-", stdin=ktlb("synth", "mixed", "--size", "64M").stdout)
    text = ktlb("synth", "mixed", "--size", "64M", "--format", form).stdout
    assert ktlb_json("scan", "--mapping", "-", stdin=text) == want


@pytest.mark.parametrize(
    "text,words",
    [
        ("", ["empty"]),
        (HEADER, ["empty"]),
        ("a,b\nc,d\n", ["header"]),
        (MAPPING + "0x40f000,0x9,2,rw-,4K\n", ["line 7", "overlaps"]),
        (HEADER + "0x400001,0x9,2,rw-,4K\n", ["line 2", "multiple of the base page size"]),
        (HEADER + "0x400000,0x9,0,rw-,4K\n", ["line 2", "range"]),
        (HEADER + "0x400000,0x9,99999999999,rw-,4K\n", ["line 2", "range"]),
        (HEADER + "0xfffffffffffff000,0x9,2,rw-,4K\n", ["line 2", "range"]),
        (HEADER + "1.39638E+14,0x9,2,rw-,4K\n", ["line 2", "spreadsheet"]),
        (HEADER + "0x400000,0x9,2,#NAME?,4K\n", ["line 2", "perms"]),
        (HEADER + "0x400000,0x9,512,rw-,2M\n", ["line 2", "aligned"]),
        (MAPPING[:-6], ["line 6"]),
        ("size,count\n4,1\n#DIV/0!,1\n", ["line 3", "#DIV/0!"]),
        ("size,count\n4,1.2E+06\n", ["line 2", "plain digits"]),
        ("size,count\n0,1\n", ["line 2", "range"]),
        ("size,count\n4,-1\n", ["line 2", "range"]),
        ("size;count\n4;1.000\n", ["line 2", "plain digits"]),
        ((DATA / "exports" / "mapping-pfn-zero.csv").read_text(), ["CAP_SYS_ADMIN"]),
        ((DATA / "exports" / "mapping-three-columns.csv").read_text(), ["perms and page_size"]),
        ("time,pid,size,count\n1,5,4,1\n2,5,4,1\n", ["several histograms"]),
        ("time,pid,size,count\n1,5,4,1\n1,6,4,1\n", ["several histograms"]),
        ('{"histogram": []}\n' * 2, ["several histograms"]),
        ('{"histogram": [{"size": 1.5, "count": 1}]}', ["row 1", "whole"]),
        ('{"format_version": 2.0, "histogram": []}', ["upgrade"]),
        ('{"format_version": 2, "histogram": []}', ["upgrade"]),
        ('{"histogram": [{"size": 1,\n', ["line 2", "JSON"]),
    ],
)
def test_bad_files(text, words):
    assert_refused(ktlb("scan", "--mapping", write("file", text), status=1), *words)


def test_json_as_other_tools_rewrite_it():
    got = ktlb_json("scan", "--mapping", DATA / "exports" / "scan-array.json")
    assert got["histogram"] == [{"size": 4, "count": 2}]
    extent = {"vaddr": 0x10000, "pfn": 0, "pages": 16.0, "perms": "rw-", "page_size": 4096}
    text = json.dumps([{"name": 'a "[{\\', "extents": [extent]}], indent=1)
    assert ktlb_json("scan", "--mapping", "-", stdin=text)["block_pages"] == 16


def test_a_json_mapping_takes_as_little_memory_as_its_csv():
    def peak_kib(form):
        run(KTLB, "synth", "small", "--size", "8G", "--format", form, "-o", form)
        return int(run("time", "-f", "%M", KTLB, "scan", "--mapping", form).stderr)

    assert peak_kib("json") < peak_kib("csv") + 2048


def test_sim_needs_more_than_a_histogram():
    done = ktlb("sim", "-", "--mapping", write("file", HISTOGRAM), stdin="1000\n", status=1)
    assert_refused(done, "ktlb dump")


def test_output_keeps_a_link_and_a_mode():
    os.chmod(write("real", "old"), 0o600)
    os.symlink("real", "link")
    ktlb("scan", "--mapping", write("file", MAPPING), "--format", "csv", "-o", "link")
    assert open("real").read() == HISTOGRAM and stat.S_IMODE(os.stat("real").st_mode) == 0o600


@pytest.mark.parametrize("path,word", [("/dev/full", "space"), ("absent/file", "check the path")])
def test_output_that_cannot_be_written(path, word):
    assert_refused(ktlb("scan", "--mapping", write("file", MAPPING), "-o", path, status=1), word)


@pytest.mark.parametrize("name", ["mapping.csv", "mapping.json", "histogram.csv", "scan.json"])
def test_version_1_exports_open(name):
    want = json.loads((DATA / "v1" / "scan.json").read_text())
    got = ktlb_json("scan", "--mapping", DATA / "v1" / name)
    assert got["histogram"] == want["histogram"] and got["k"] == want["k"]
    if "mapping" in name:
        assert got["entries_needed"] == want["entries_needed"]


def test_version_1_recording_opens():
    want = json.loads((DATA / "v1" / "result.json").read_text())
    got = ktlb_json("sim", DATA / "v1" / "recording.ktlb")
    # Later default schemes come after those of the release.
    assert len(got["schemes"]) >= len(want["schemes"])
    for old, new in zip(want["schemes"], got["schemes"]):
        assert old.items() <= new.items()
    assert got["accesses"] == want["accesses"] and not got["incomplete"]


def test_version_1_recording_of_samples_opens():
    got = ktlb_json("sim", DATA / "v1" / "samples.ktlb")
    assert (got["sampler"], got["estimated"], got["incomplete"]) == ("task-clock", True, False)
    assert (got["samples"], got["accesses"], got["unmapped_accesses"]) == (297, 257, 0)
