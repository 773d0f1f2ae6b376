# SPDX-License-Identifier: GPL-2.0
"""The scripts in guest/, on both kernels, with five and with four levels of page tables."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import guest

SCRIPTS = {5: ["walk", "interface", "lifetime", "hooks"], 4: ["walk"]}
BOOTS = [(series, levels) for levels in SCRIPTS for series in ("6.1", "6.12")]
CASES = [
    (*boot, f"{script}.{name}")
    for boot in BOOTS
    for script in SCRIPTS[boot[1]]
    for name in re.findall(
        r"^test_(\w+)\(\)", (guest.HERE / "guest" / f"{script}.sh").read_text(), re.M
    )
]


def boot(series, levels):
    return guest.boot(series, SCRIPTS[levels], 600, "hugepagesz=1G hugepages=1", levels)


@pytest.fixture(scope="module")
def outcomes():
    with ThreadPoolExecutor(2) as pool:
        return dict(zip(BOOTS, pool.map(boot, *zip(*BOOTS))))


@pytest.mark.parametrize("series,levels", BOOTS)
def test_kernel_stays_quiet(outcomes, series, levels):
    outcome = outcomes[series, levels]
    assert not outcome.problems(), outcome.console[-8000:]


@pytest.mark.parametrize("series,levels,name", CASES)
def test_guest(outcomes, series, levels, name):
    outcome = outcomes[series, levels]
    if outcome.results.get(name) == "skip":
        pytest.skip(f"{series}: {outcome.log(name).strip()}")
    assert outcome.results.get(name) == "pass", outcome.log(name)


def test_a_crash_fails_the_run():
    outcome = guest.boot("6.1", ["crash"], 120)
    assert "the guest gave no final status" in outcome.problems()
    assert any("Kernel panic" in problem for problem in outcome.problems())
