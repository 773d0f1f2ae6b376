# SPDX-License-Identifier: GPL-2.0
"""ktlb sweep."""

import itertools
from pathlib import Path

import pytest

from made_runs import Made, make_recording
from support import DATA, KTLB, assert_refused, ktlb, run, unpacked

TRACE = DATA / "gups.trace.txt.xz"
FEW = ["--scheme", "base,cluster,anchor-dynamic,kalign,kspan,all-huge"]
GRID = ["--vary", "l2=64:4,256:8,512:8", "--vary", "synth=small,mixed"]


@pytest.mark.parametrize(
    "axes,flags",
    [
        ({"l2": "64:4,256:8", "synth": "small,mixed", "psi": "1,3"}, [TRACE, *FEW]),
        ({"cpu": "paper,zen5", "walk": "flat,radix"}, [TRACE, "--synth", "mixed", "--l2", "96:6"]),
        ({"page-size": "4K,64K", "seed": "1,2"}, [TRACE, "--synth", "small", *FEW]),
        ({"host-synth": "none,small,large"}, [TRACE, "--mapping", DATA / "gups.mapping.csv.xz"]),
        ({"tlb-per": "process,thread", "miss-cycles": "9,99"}, ["made", *FEW]),
    ],
    ids=lambda axes: "+".join(axes) if isinstance(axes, dict) else "",
)
def test_a_sweep_equals_its_single_runs(axes, flags):
    make_recording("made", [Made(1, 900, chunk=16), Made(2, 60)])
    got = ktlb("sweep", *flags, *[f"--vary={name}={values}" for name, values in axes.items()])
    choices = [[f"--{name}={one}" for one in values.split(",")] for name, values in axes.items()]
    want = [
        run(KTLB, "sim", *flags, *choice, "--format", "json").stdout
        for choice in itertools.product(*choices)
    ]
    assert got.stdout == "".join(want) and len(set(want)) == len(want)


def test_a_switch_varies_and_a_pipe_is_read_once():
    flags = ["--synth", "mixed", "--label", "x", "--scheme", "kfit", "--format", "csv"]
    got = ktlb(
        "sweep", "-", *flags, "--vary", "parallel_walk=false,true", stdin=unpacked("gups.trace.txt")
    )
    serial, parallel = (
        ktlb("sim", TRACE, *flags, *more).stdout for more in ([], ["--parallel-walk"])
    )
    assert got.stdout == serial + parallel.partition("\n")[2]


@pytest.mark.parametrize("shards", [4, 7])
def test_shards_run_by_gnu_parallel_concatenate(shards):
    command = [KTLB, "sweep", TRACE, *GRID, *FEW]
    numbers = range(1, shards + 1)
    flags = ["--plain", "--will-cite", "-k", "-j2"]
    pieces = run(
        "parallel",
        *flags,
        *command,
        "--shard",
        f"{{}}/{shards}",
        ":::",
        *numbers,
        env={"HOME": str(Path.cwd())},
    )
    assert pieces.stdout == run(*command).stdout and pieces.stdout.count("\n") == 6


def test_the_table_for_a_terminal():
    made = make_recording("made", [Made(1, 64, chunk=16)])
    flags = ["--scheme", "base,rmm", "--vary", "l2=8:2,16:2", "--format", "text"]
    assert [line.split() for line in ktlb("sweep", made, *flags).stdout.splitlines()[1:]] == [
        ["l2", "base", "rmm"],
        ["8:2", "100.000", "6.250"],
        ["16:2", "100.000", "6.250"],
    ]


@pytest.mark.parametrize(
    "flags,word",
    [
        ("", "--vary l2="),
        ("--vary l2", "FLAG=A,B"),
        ("--vary l3=1", "cannot vary 'l3'"),
        ("--vary format=csv", "cannot vary"),
        ("--vary scheme=base,thp", "--scheme"),
        ("--vary l2=64:4,", "bad --l2 ''"),
        ("--vary l2=64:4,65:4", "65 entries"),
        ("--vary l2=64:4 --l2 8:4", "both given and varied"),
        ("--vary l2=64:4 --vary l2=8:4", "twice"),
        ("--vary psi=1 --shard 0/2", "from 1 to N"),
        ("--vary psi=1,2 --vary seed=" + ",".join(map(str, range(513))), "--shard"),
    ],
    ids=lambda text: text[:30],
)
def test_wrong_calls(flags, word):
    assert_refused(ktlb("sweep", TRACE, *flags.split(), status=2), word)
