# SPDX-License-Identifier: GPL-2.0
"""The worked cases, the model's flags, and the synthetic mappings."""

import csv
import hashlib
import io
import json
import random
import statistics
from pathlib import Path

import pytest

from made_runs import Made, make_recording
from support import DATA, HEADER, assert_refused, ktlb, ktlb_json, scheme, unpacked, write

SIZES = {"small": (1, 63), "medium": (64, 511), "large": (512, 1024), "mixed": (1, 1024)}


def sim_case(case, *flags, **options):
    mapping = DATA / f"{case}.mapping.csv.xz"
    return ktlb_json("sim", DATA / f"{case}.trace.txt.xz", "--mapping", mapping, *flags, **options)


@pytest.mark.parametrize("case", ["awkward", "gups"])
@pytest.mark.parametrize("threads,env", [(1, {}), (4, {}), (2, {"KTLB_PORTABLE": "1"})])
def test_every_counter_of_the_cases(case, threads, env):
    want = json.loads(unpacked(f"{case}.expected.json"))
    names = ",".join(one["name"] for one in want["schemes"])
    got = sim_case(case, "--scheme", names, "--threads", threads, env=env)
    for expected, found in zip(want.pop("schemes"), got["schemes"], strict=True):
        kind, _, value = expected.pop("same_as", "").partition(":")
        assert {key: found[key] for key in expected} == expected
        if kind == "anchor":
            assert found["k"] == [int(value).bit_length() - 1]
        elif kind:
            assert found["k"] == [int(k) for k in value.split("+")]
    got.update(ktlb_json("scan", "--mapping", DATA / f"{case}.mapping.csv.xz"))
    assert {key: got[key] for key in want} == want


def test_default_schemes_and_null_ratios():
    got = sim_case("gups")
    assert [one["name"] for one in got["schemes"]] == (
        "base thp rmm colt cluster anchor-static anchor-dynamic kalign2 kalign3 kalign4 kfit"
        " kspan all-huge"
    ).split()
    base, kalign = scheme(got, "base"), scheme(got, "kalign4")
    assert got["instructions"] is base["cpi"] is base["predictor_accuracy"] is None
    assert kalign["relative_misses"] == pytest.approx(kalign["misses"] / base["misses"])


def test_latencies_and_parallel_walk():
    flags = ["--scheme", "kalign:3+6+9"]
    serial = sim_case("awkward", *flags)["schemes"][0]
    parallel = sim_case("awkward", *flags, "--parallel-walk")["schemes"][0]
    assert serial["cycles"] - parallel["cycles"] == serial["misses"] * 2 * 7
    flags += ["--regular-cycles", 1, "--coalesced-cycles", 100, "--probe-cycles", 0]
    got = sim_case("awkward", *flags, "--miss-cycles", 10000)["schemes"][0]
    assert (
        got["cycles"] == got["regular_hits"] + 100 * got["coalesced_hits"] + 10000 * got["misses"]
    )


@pytest.mark.parametrize(
    "cpu,l1,l2,last",
    [
        ("skylake", "64:4", "1536:12", "kspan"),
        ("sapphire-rapids", "96:6", "2048:8", "kspan"),
        ("zen5", "96", "4096:16", "block:4"),
        ("neoverse-v2", "48", "2048:8", "block:16"),
    ],
)
def test_cpu_presets(cpu, l1, l2, last):
    preset = sim_case("gups", "--cpu", cpu)["schemes"]
    assert [one["name"] for one in preset[-2:]] == [last, "all-huge"]
    assert preset[:12] == sim_case("gups", "--l1", l1, "--l2", l2)["schemes"][:12]
    assert sim_case("gups", "--l2", "64:4", "--cpu", cpu)["schemes"][0]["coverage_pages"] == 64


def test_csv_and_text_carry_the_figures():
    command = ["sim", DATA / "gups.trace.txt.xz", "--synth", "mixed"]
    want = ktlb_json(*command)["schemes"]
    rows = list(csv.DictReader(io.StringIO(ktlb(*command, "--format", "csv").stdout)))
    assert [int(row["misses"]) for row in rows] == [one["misses"] for one in want]
    assert f" {want[-1]['misses']:,} " in ktlb(*command).stdout.partition("\nall-huge  ")[2]


@pytest.mark.parametrize(
    "flags,word",
    [
        (["--theta", "0"], "theta"),
        (["--theta", "1.5"], "theta"),
        (["--theta", "0.9001"], "theta"),
        (["--psi", "0"], "psi"),
        (["--psi", "9"], "psi"),
        (["--scheme", "anchor:3"], "anchor:D"),
        (["--scheme", "kalign:17"], "1 to 16"),
        (["--scheme", "nope"], "choose from"),
        (["--l2", "100:8"], "multiple"),
        (["--cpu", "z80"], "skylake"),
        (["--synth", "huge"], "medium"),
        (["--trace-format", "x"], "champsim"),
        (["--bogus"], "--help"),
        (["--psi"], "no value"),
    ],
)
def test_wrong_calls(flags, word):
    assert_refused(ktlb("sim", DATA / "gups.trace.txt.xz", *flags, status=2), word)


@pytest.mark.parametrize("kind", SIZES)
def test_synthetic_chunk_sizes(kind):
    mapping = ktlb("synth", kind, "--size", "8G").stdout
    got = ktlb_json("scan", "--mapping", "-", stdin=mapping)
    pages = {one["size"]: one["size"] * one["count"] for one in got["histogram"]}
    least, most = SIZES[kind]
    assert got["mapped_pages"] == 1 << 21 and max(pages) <= most
    # Only the last chunk, which the size cuts, may be too short.
    assert sum(one["count"] for one in got["histogram"] if one["size"] < least) <= 1
    assert (",2M" in mapping) == (most > 512)
    if kind == "mixed":
        shares = [sum(pages.get(n, 0) for n in range(a, b + 1)) for a, b in SIZES.values()]
        assert [share / (1 << 21) for share in shares[:3]] == pytest.approx(
            [0.4, 0.4, 0.2], abs=0.03
        )
    else:
        assert got["mapped_pages"] / got["chunks"] == pytest.approx((least + most) / 2, rel=0.02)


def test_the_generator_stays_fixed():
    text = "".join(ktlb("synth", kind, "--size", "1G", "--seed", 5).stdout for kind in SIZES)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "ebc8ca76a144a2d4"


def test_synth_under_a_trace_is_the_exported_mapping():
    draw = random.Random(1)
    trace = write("trace", "".join(f"{draw.randrange(1 << 30):x}\n" for _ in range(20000)))
    ktlb("synth", "mixed", "--size", "8G", "--seed", 3, "-o", "mapping.csv")
    lazy = ktlb_json("sim", trace, "--synth", "mixed", "--seed", 3)["schemes"]
    assert lazy == ktlb_json("sim", trace, "--mapping", "mapping.csv")["schemes"]
    assert lazy != ktlb_json("sim", trace, "--synth", "mixed", "--seed", 4)["schemes"]


def kfit_ratios(base, flags):
    """kfit's misses over anchor-static's and over base's, on two traces of 256 MiB."""
    draw, page, local = random.Random(1), 0, []
    for _ in range(150_000):
        jump = draw.random() < 0.05
        page = int(65536 * draw.random() ** 2) if jump else (page + draw.randint(-24, 24)) % 65536
        local.append(page)
    for pages in ([draw.randrange(65536) for _ in range(150_000)], local):
        trace = "".join(f"{base + page * 4096:x}\n" for page in pages)
        got = ktlb_json("sim", "-", *flags, "--scheme", "base,anchor-static,kfit", stdin=trace)
        assert got["unmapped_accesses"] == 0
        misses = [one["misses"] for one in got["schemes"]]
        yield misses[2] / misses[1], misses[2] / misses[0]


def test_kfit_halves_the_misses_of_anchor_static():
    rows = [row.split(",") for row in unpacked("gups.mapping.csv").splitlines()[1:]]
    table = end = 0
    for vaddr, _, pages, *_ in rows:
        if end - table < 256 << 20:
            table = table if int(vaddr, 16) == end else int(vaddr, 16)
            end = int(vaddr, 16) + int(pages) * 4096
    ratios = list(kfit_ratios(table, ["--mapping", DATA / "gups.mapping.csv.xz"]))
    for kind in SIZES:
        ratios += kfit_ratios(0x7F12_3450_0000, ["--synth", kind])
    mean = statistics.geometric_mean(ratio for ratio, _ in ratios)
    print(f"kfit / anchor-static {mean:.3f}; worst kfit / base {max(r for _, r in ratios):.3f}")
    assert mean <= 0.5
    assert max(ratio for _, ratio in ratios) <= 1.02


def mapping_of(*rows):
    return write(
        "mapping", HEADER + "".join(f"{v << 12:#x},{p:#x},{n},rw-,{s}\n" for v, p, n, s in rows)
    )


def replayed(pages, *flags):
    return ktlb_json("sim", "-", *flags, stdin="".join(f"{page << 12:#x}\n" for page in pages))


def misses_of(result):
    return [one["misses"] for one in result["schemes"]]


def test_kspan_takes_a_falling_run_across_regions_as_one_entry():
    mapping = mapping_of(*[(1024 + i, 9000 - i, 1, "4K") for i in range(1000)])
    got = replayed(range(1024, 2024), "--mapping", mapping, "--scheme", "kspan,kspan:rising")
    assert misses_of(got) == [one["entries_needed"] for one in got["schemes"]] == [1, 1000]


def test_kspan_spills_a_crowded_set_into_the_others():
    """32 runs of 32 pages share one set of 8 ways, if each takes the widest window."""
    mapping = mapping_of(*[(1024 + 32 * i, 64 * i + 1, 32, "4K") for i in range(32)])
    pages = random.Random(1).choices(range(1024, 2048), k=20000)
    spilled, crowded = misses_of(
        replayed(pages, "--mapping", mapping, "--scheme", "kspan,kspan:widest")
    )
    assert spilled < 200 and crowded > 10000


@pytest.mark.parametrize(
    "flags,references",
    [
        ([], 4 + 1 + 2),
        (["--walk-caches", "0+0+0"], 12),
        (["--walk-caches", "1+0+0"], 4 + 3 + 3),
        (["--host-synth", "small"], 24 + 9 + 14),
    ],
)
def test_radix_walks(flags, references):
    mapping = mapping_of((512, 7, 600, "4K"))
    flags = ["--mapping", mapping, "--walk", "radix", "--reference-cycles", 3, *flags]
    (got,) = replayed([512, 513, 1024], *flags, "--scheme", "base")["schemes"]
    assert (got["walk_references"], got["cycles"]) == (references, 3 * references)


def test_only_what_the_host_keeps_together_is_coalesced():
    host = Path(mapping_of((4096 + 64, 500, 8, "4K"), (4096 + 72, 900, 8, "4K"))).rename("host")
    flags = ["--mapping", mapping_of((32, 64, 16, "4K")), "--scheme", "rmm"]
    assert misses_of(replayed(range(32, 48), *flags)) == [1]
    got = replayed(range(32, 48), *flags, "--host-mapping", host, "--host-base", "16M")
    assert misses_of(got) == [2] and got["model"]["host_base"] == "0x1000000"
    done = ktlb("sim", "-", *flags, "--host-mapping", host, stdin="0x20000\n")
    assert "check that --host-base" in done.stderr and "--walk radix" in done.stderr


@pytest.mark.parametrize("size,pages", [("4K", 1), ("16K", 4), ("64K", 16)])
def test_larger_pages_are_the_same_trace_cut_coarser(size, pages):
    """The chunks are under a huge page of any size, so only the page numbers change."""
    trace = random.Random(1).choices(range(100_000), k=5000)
    flags = ["--scheme", "base,colt,rmm,anchor:16"]
    want = replayed([page // pages for page in trace], "--synth", "medium", *flags)
    got = replayed(trace, "--synth", "medium", "--page-size", size, *flags)
    assert misses_of(got) == misses_of(want) and got["page_bytes"] == 4096 * pages
    ktlb("synth", "medium", "--size", "512M", "--page-size", size, "-o", "mapping")
    got = replayed(trace, "--mapping", "mapping", *flags)
    assert misses_of(got) == misses_of(want) and got["model"]["page_size"] == size
    # A huge page is 2M, 32M or 512M.
    got = replayed(trace, "--synth", "large", "--page-size", size, "--scheme", "all-huge")
    assert misses_of(got) == [{1: 196, 4: 13, 16: 1}[pages]]
    assert (got["huge_share"] > 0) == (size == "4K")


def test_a_recording_keeps_its_page_size():
    small, large = (make_recording(f"{n}", [Made(1, 64)], page_shift=n) for n in (12, 14))
    assert ktlb_json("sim", large, "--synth", "small")["page_bytes"] == 16384
    assert ktlb_json("sim", small, "--synth", "small", "--page-size", "16K")["base_misses"] == 16
    assert_refused(ktlb("sim", small, "--page-size", "16K", status=1), "synthetic")
    assert_refused(ktlb("sim", large, "--page-size", "4K", status=1), "16K")
    assert_refused(ktlb("sim", large, "--host-synth", "small", status=1), "4K pages only")


@pytest.mark.parametrize(
    "flags,notice",
    [
        (
            "--l2 64:4 --l2 128:4",
            "only the last (128:4) counts: to compare values, use 'ktlb sweep",
        ),
        ("--psi 2", "only kfit"),
        ("--psi 2 --scheme base", "none of these"),
        ("--walk-caches 1+1+1", "add --walk radix"),
        ("--walk radix --miss-cycles 9", "use --reference-cycles"),
        ("--psi 2 --scheme kalign,kalign2 --l2 64:4 --l2 64:4 --miss-cycles 9", None),
    ],
)
def test_flags_that_change_nothing_are_pointed_out(flags, notice):
    said = ktlb("sim", "-", "--synth", "small", *flags.split(), stdin="0x1000\n").stderr
    assert notice in said if notice else not said
