# SPDX-License-Identifier: GPL-2.0
"""What a scan says of folios, reach and falling frames, and how it ranks VMAs."""

import re
from pathlib import Path

import pytest

from support import HEADER, assert_refused, ktlb, ktlb_json, needs_frames, write


def pages_of(scan, **wanted):
    return sum(row["pages"] for row in scan["folios"] if wanted.items() <= row.items())


@needs_frames
def test_folios_add_up_to_what_smaps_says(shapes):
    pid = shapes("plain=8M", "thp", "split", "file", "zero").pid
    scan = ktlb_json("scan", "-p", pid, "--folios")
    rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
    smaps = {key: int(kb) // 4 for key, kb in re.findall(r"(\w+): +(\d+) kB", rollup)}
    assert pages_of(scan) == scan["mapped_pages"]
    assert pages_of(scan, kind="anon") == smaps["Anonymous"]
    assert pages_of(scan, kind="anon", mapped_by="pmd") == smaps["AnonHugePages"]
    assert pages_of(scan, kind="shmem") >= 300 and pages_of(scan, kind="file") > 0
    assert pages_of(scan, kind="zero", folio_bytes=4096) >= 64
    if smaps["AnonHugePages"] < 9 * 512:
        pytest.skip("the kernel did not give every huge page that was asked for")
    # Those that "split" maps by PTEs: one whole, and one in three parts.
    assert pages_of(scan, kind="anon", folio_bytes=2 << 20, mapped_by="pte") == 512
    assert pages_of(scan, kind="anon", folio_bytes=2 << 20, mapped_by="pte-partial") == 512
    assert re.search(r"anon +2.00 MiB +pte +2.00 MiB", ktlb("scan", "-p", pid, "--folios").stdout)


@needs_frames
def test_a_group_has_the_sums(shapes):
    scan = ktlb_json("scan", "-p", f"{shapes('plain=4M').pid},{shapes('zero').pid}", "--folios")
    for kind in ("anon", "zero"):
        assert pages_of(scan, kind=kind) == sum(pages_of(p, kind=kind) for p in scan["processes"])
    assert scan["falling_pages"] == sum(one["falling_pages"] for one in scan["processes"])


def test_reach_and_falling_frames():
    rows = ["0x200000,512,1024,rw-,2M", "0x800000,5000,64,rw-,4K"]
    falling = [9000, 8999, 8998, 7000, 6000, 5999, 5998]
    rows += [f"{0x900000 + 4096 * i:#x},{pfn},1,rw-,4K" for i, pfn in enumerate(falling)]
    rows += ["0x907000,5997,1,r--,4K", "0x909000,5996,1,r--,4K"]
    rows += [f"{0xa00000 + 4096 * i:#x},{20000 + 2 * i},1,rw-,4K" for i in range(103)]
    path = write("mapping.csv", HEADER + "\n".join(rows) + "\n")
    scan = ktlb_json("scan", "--mapping", path)
    assert (scan["mapped_pages"], scan["falling_pages"]) == (1200, 6)
    assert scan["entries_for_90_percent"] == {"pages": 2 + 56, "chunks": 2}
    assert scan["entries_for_99_percent"] == {"pages": 2 + 164, "chunks": 2 + 100}
    assert "falling order: 0.5%" in ktlb("scan", "--mapping", path).stdout
    assert_refused(ktlb("scan", "--mapping", path, "--folios", status=2), "live process")


@needs_frames
def test_vmas_are_ranked_by_small_pages_and_the_rest_are_counted(shapes):
    pid = shapes("plain=3M", "thp", "plain=8M", "split", "file").pid
    vmas = ktlb_json("scan", "-p", pid, "--by-vma")["vmas"]
    vmas.sort(key=lambda vma: vma["huge_pages"] - vma["mapped_pages"])
    text = ktlb("scan", "-p", pid, "--by-vma").stdout
    assert re.findall(r"^0x\w+", text, re.M) == [vma["start"] for vma in vmas[:20]]
    assert f"\nand {len(vmas) - 20} more, with " in text
