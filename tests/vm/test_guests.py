# SPDX-License-Identifier: GPL-2.0
"""Every test script in guest/, on each kernel that KTLB_KERNELS names.

Scripts that ask for the same kernel parameters share a boot. guest.py says how they ask.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import pytest

import guest

NOT_TESTS = {"bench", "crash", "demo", "stress"}
ALSO_WITH_FOUR_LEVELS = {"walk"}
TESTS = {
    path.stem: re.findall(r"^test_(\w+)\(\)", path.read_text(), re.M)
    for path in sorted((guest.HERE / "guest").glob("*.sh"))
    if path.stem not in NOT_TESTS
}


class Boot(NamedTuple):
    series: str
    levels: int
    parameters: tuple

    def __str__(self):
        return "-".join([self.series, str(self.levels), *self.parameters])


def plan():
    """The scripts of each boot."""
    boots = {}
    for series in guest.SERIES:
        for script in filter(TESTS.get, TESTS):
            if series in (guest.needs([script], "kernels") or [series]):
                parameters = tuple(sorted(guest.needs([script], "append")))
                for levels in (5, 4) if script in ALSO_WITH_FOUR_LEVELS else (5,):
                    boots.setdefault(Boot(series, levels, parameters), []).append(script)
    return boots


BOOTS = plan()
CASES = [
    (boot, f"{script}.{name}") for boot in BOOTS for script in BOOTS[boot] for name in TESTS[script]
]


def run(boot):
    return guest.boot(boot.series, BOOTS[boot], 1200, "hugepagesz=1G hugepages=1", boot.levels)


@pytest.fixture(scope="module")
def outcome_of(request):
    """Runs the boots that the selected tests need, two at a time and the longest first."""
    items = [item for item in request.session.items if "outcome_of" in item.fixturenames]
    wanted = {item.callspec.params["boot"] for item in items}
    boots = [boot for boot in BOOTS if boot in wanted and guest.has_kernel(boot.series)]
    boots.sort(key=lambda boot: -sum(len(TESTS[script]) for script in BOOTS[boot]))
    with ThreadPoolExecutor(2) as pool:
        outcomes = dict(zip(boots, pool.map(run, boots)))
    return lambda boot: outcomes.get(boot) or pytest.skip(guest.NO_KERNEL.format(boot.series))


@pytest.mark.parametrize("boot", BOOTS, ids=str)
def test_kernel_stays_quiet(outcome_of, boot):
    outcome = outcome_of(boot)
    assert not outcome.problems(), outcome.console[-8000:]


@pytest.mark.parametrize("boot,name", CASES, ids=str)
def test_guest(outcome_of, boot, name):
    outcome = outcome_of(boot)
    if outcome.results.get(name) == "skip":
        reason = outcome.log(name).rpartition("SKIP: ")[2].partition("\n")[0]
        pytest.skip(f"{boot.series}: {name}: {reason}")
    assert outcome.results.get(name) == "pass", outcome.log(name)


def test_a_crash_fails_the_run():
    series = guest.SERIES[-1]
    if not guest.has_kernel(series):
        pytest.skip(guest.NO_KERNEL.format(series))
    outcome = guest.boot(series, ["crash"], 300)
    assert "the guest gave no final status" in outcome.problems()
    assert any("Kernel panic" in problem for problem in outcome.problems())
