# SPDX-License-Identifier: GPL-2.0
"""Every test script in guest/, on each kernel that KTLB_KERNELS names.

Scripts that ask for the same kernel parameters share a boot. guest.py says how they ask.
"""

import base64
import itertools
import json
import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import pytest

import guest

NOT_TESTS = {"bench", "crash", "demo", "stress"}
ALSO_WITH_FOUR_LEVELS = {"walk"}
# To keep the checks short, these kernels leave out the slow tests unless KTLB_GUESTS is "all".
EVERYTHING = os.environ.get("KTLB_GUESTS") == "all"
ABRIDGED = set() if EVERYTHING else {"6.1", "arm64-4k", "arm64-64k"}
FOUR_LEVELS = {"6.12", "arm64-4k", *(["6.1", "newest"] if EVERYTHING else [])}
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


def names_for(series, script):
    if series not in (guest.needs([script], "kernels") or [series]):
        return []
    names = guest.needs([script], "arm64") if guest.is_arm64(series) else TESTS[script]
    left_out = guest.needs([script], "slow") if series in ABRIDGED else []
    left_out += guest.needs([script], "not-64k") if series == "arm64-64k" else []
    return [name for name in names if name not in left_out]


def plan():
    """The tests of each script in each boot."""
    boots = {}
    for series, script in itertools.product(guest.SERIES, TESTS):
        parameters = tuple(sorted(guest.needs([script], "append")))
        both = script in ALSO_WITH_FOUR_LEVELS and series in FOUR_LEVELS
        for levels in (5, 4) if both else (5,):
            if names := names_for(series, script):
                boots.setdefault(Boot(series, levels, parameters), {})[script] = names
    return boots


BOOTS = plan()
CASES = [
    (boot, f"{script}.{name}")
    for boot in BOOTS
    for script, names in BOOTS[boot].items()
    for name in names
]


def run(boot):
    scripts = [
        script if names == TESTS[script] else f"{script}:{','.join(names)}"
        for script, names in BOOTS[boot].items()
    ]
    gigabyte = "" if boot.series == "arm64-64k" else "hugepagesz=1G hugepages=1"
    return guest.boot(boot.series, scripts, 1200, gigabyte, boot.levels)


@pytest.fixture(scope="module")
def outcome_of(request):
    """Runs the boots that the selected tests need, two at a time and the longest first."""
    items = [item for item in request.session.items if "outcome_of" in item.fixturenames]
    wanted = {item.callspec.params["boot"] for item in items}
    boots = [boot for boot in BOOTS if boot in wanted and guest.has_kernel(boot.series)]
    boots.sort(key=lambda boot: -sum(map(len, BOOTS[boot].values())))
    with ThreadPoolExecutor(2) as pool:
        outcomes = dict(zip(boots, pool.map(run, boots)))
    return lambda boot: outcomes.get(boot) or pytest.skip(guest.NO_KERNEL.format(boot.series))


@pytest.mark.parametrize("boot", BOOTS, ids=str)
def test_kernel_stays_quiet(outcome_of, boot):
    outcome = outcome_of(boot)
    assert not outcome.problems(), outcome.console[-8000:]


@pytest.mark.parametrize("boot,name", CASES, ids=str)
def test_guest(outcome_of, boot, name, tmp_path):
    outcome = outcome_of(boot)
    if outcome.results.get(name) == "skip":
        reason = outcome.log(name).rpartition("SKIP: ")[2].partition("\n")[0]
        pytest.skip(f"{boot.series}: {name}: {reason}")
    assert outcome.results.get(name) == "pass", outcome.log(name)
    if name == "arm64.run_traces_gups":
        assert_replays_the_same_here(outcome.log(name), tmp_path)


def assert_replays_the_same_here(log, directory):
    printed = dict(re.findall(r"(RESULT|RECORDING) (.*)", log))
    (directory / "gups.ktlb").write_bytes(base64.b64decode(printed["RECORDING"]))
    sim = [guest.BUILD / "ktlb", "sim", "gups.ktlb", "--format", "json"]
    here = json.loads(subprocess.check_output(sim, cwd=directory))
    there = json.loads(printed["RESULT"])
    for key in ("page_bytes", "accesses", "mapped_pages", "base_misses", "schemes"):
        assert here[key] == there[key]


def test_a_crash_fails_the_run():
    series = guest.SERIES[-1]
    if not guest.has_kernel(series):
        pytest.skip(guest.NO_KERNEL.format(series))
    outcome = guest.boot(series, ["crash"], 300)
    assert "the guest gave no final status" in outcome.problems()
    assert any("Kernel panic" in problem for problem in outcome.problems())
