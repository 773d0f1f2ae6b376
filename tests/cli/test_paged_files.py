# SPDX-License-Identifier: GPL-2.0
"""Mappings and histograms that were saved on arm64, with its page sizes and contiguous leaves."""

import json

import pytest

from support import HEADER, assert_refused, ktlb, ktlb_json, write

PAGED = HEADER.rstrip() + ",page_bytes\n"
# Each has base pages, then contiguous PTEs, a PMD leaf and contiguous PMDs: (pages, page_size).
LEAVES = {
    4096: [(3, "4K"), (16, "64K"), (512, "2M"), (8192, "32M")],
    16384: [(3, "16K"), (128, "2M"), (2048, "32M"), (65536, "1G")],
    65536: [(3, "64K"), (32, "2M"), (8192, "512M"), (262144, "16G")],
}


def saved(page_bytes, form):
    rows = [
        [hex(n << 40), hex(n << 20), pages, "rw-", size]
        for n, (pages, size) in enumerate(LEAVES[page_bytes], 1)
    ]
    if form == "csv":
        return PAGED + "".join(",".join(map(str, [*row, page_bytes])) + "\n" for row in rows)
    extents = [dict(zip(HEADER.strip().split(","), row)) for row in rows]
    return json.dumps({"format_version": 1, "extents": extents, "page_bytes": page_bytes})


@pytest.mark.parametrize("form", ["csv", "json"])
@pytest.mark.parametrize("page_bytes", LEAVES)
def test_the_page_size_travels_with_a_mapping_and_its_histogram(page_bytes, form):
    base, block, huge, huge_block = (pages for pages, _ in LEAVES[page_bytes])
    scan = ktlb_json("scan", "--mapping", write("mapping", saved(page_bytes, form)))
    assert scan.get("page_bytes", 4096) == page_bytes
    assert scan["huge_pages"] == huge + huge_block
    assert scan["block_pages"] == block + huge + huge_block
    assert scan["entries_needed"]["thp"] == base + block + 1 + huge_block // huge

    ktlb("scan", "--mapping", "mapping", "--format", form, "-o", "histogram")
    again = ktlb_json("scan", "--mapping", "histogram")
    assert (again.get("page_bytes", 4096), again["histogram"]) == (page_bytes, scan["histogram"])


@pytest.mark.parametrize(
    "text,words",
    [
        (HEADER + "0x4000,0x1,1,rw-,16K\n", "page_bytes"),
        (HEADER + "0x10000,0x1,3,rw-,64K\n", "page_bytes"),
        (PAGED + "0x4000,0x1,1,rw-,4K,16384\n", "no such page_size"),
        (PAGED + "0x1000,0x1,1,rw-,16K,16384\n", "multiple of the base page size"),
        (PAGED + "0x4000,0x1,1,rw-,8K,8192\n", "4096, 16384 or 65536"),
        (PAGED + "0x4000,0x1,1,rw-,16K,16384\n0x8000,0x9,1,rw-,4K,\n", "split the file"),
        (PAGED + "0x2000000,0x800,512,rw-,32M,16384\n", "whole and aligned"),
        (PAGED + "0xffffffffffff0000,0x1,2,rw-,64K,65536\n", "out of range"),
        ("size,count,page_bytes\n1,1,16384\n2,1,65536\n", "split the file"),
        ('{"format_version": 1, "page_bytes": 3, "histogram": []}', "4096, 16384 or 65536"),
    ],
)
def test_a_page_size_in_doubt_is_refused(text, words):
    assert_refused(ktlb("scan", "--mapping", write("file", text), status=1), words)
