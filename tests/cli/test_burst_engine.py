# SPDX-License-Identifier: GPL-2.0
"""The engine that runs bursts, against the CPU's single steps; and the sandbox that it runs in."""

import os
import random
import re
import sys

import pytest

from support import BUILD, run, write

COPY = BUILD / "copy"

PROGRAMS = {
    "perl": ["perl", "-e", '$h{"k" . int rand 1e5} .= sprintf "%f", rand while 1'],
    "python": [sys.executable, "-c", "while True: sorted(str(n * 1.5) for n in range(9999))"],
    "xz": ["xz", "-9e", "-T1", "-c", *["words"] * 999],
    "zstd": ["zstd", "-19", "--single-thread", "-c", *["words"] * 999],
    "node": [
        *("node", "--single-threaded", "-e"),
        "for (let i = 1; ; i++) JSON.parse(JSON.stringify([i, Math.sqrt(i), 'k' + i]))",
    ],
}


def counts(done):
    return [int(number) for number in re.findall(r"\d+", done.stdout)]


def test_random_instructions():
    """KTLB_SEEDS asks for a longer search."""
    cases = int(os.environ.get("KTLB_SEEDS", 4000))
    compared, _, faulted = counts(run(COPY / "lockstep", "random", 1, cases))
    assert compared > cases / 4 and faulted > cases / 20


def test_only_the_memory_operand_changes_in_any_encoding():
    assert counts(run(COPY / "lockstep", "encodings", 100_000))[0] > 1000


@pytest.mark.parametrize("name", PROGRAMS)
def test_real_programs(name):
    draw = random.Random(1)
    write("words", " ".join(f"{draw.getrandbits(draw.randint(4, 20)):x}" for _ in range(200_000)))
    _, instructions, _ = counts(run(COPY / "lockstep", "program", 3000, 5, *PROGRAMS[name]))
    assert instructions >= 15000


def test_the_sandbox_allows_no_other_call():
    assert run(COPY / "guards", "sandbox").stdout == ""


def test_nonsense_from_the_sandbox_is_refused():
    assert run(COPY / "guards", "harvest").stdout == ""
