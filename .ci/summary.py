# SPDX-License-Identifier: GPL-2.0
"""Sum up CI's steps in one line: N passed, N failed, N skipped.

Each argument is a step's exit status, then the JUnit files that it should have written, with commas
between. A step with no files counts as one test. A skip that expected-skips does not list, a
missing file, and a step that fails with no failed test each count as a failure.
"""

import re
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

LINES = Path(__file__).with_name("expected-skips").read_text().splitlines()
EXPECTED = [re.compile(line) for line in LINES if line and not line.startswith("#")]


def verdict(case: ElementTree.Element) -> str:
    name = f"{case.get('classname')}.{case.get('name')}"
    if case.find("failure") is not None or case.find("error") is not None:
        print(f"FAILED: {name}")
        return "failed"
    skip = case.find("skipped")
    if skip is None:
        return "passed"
    line = f"{name}: {skip.get('message')}"
    if any(pattern.search(line) for pattern in EXPECTED):
        return "skipped"
    print(f"FAILED, a skip that .ci/expected-skips does not list: {line}")
    return "failed"


def count_step(status: str, files: list[str]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for file in files:
        try:
            cases = list(ElementTree.parse(file).iter("testcase"))
        except (OSError, ElementTree.ParseError):
            cases = []
        if not cases:
            print(f"FAILED: no results in {file}")
        counts.update(map(verdict, cases) if cases else ["failed"])
    if status != "0" and not counts["failed"]:
        counts["failed"] = 1
    return counts or Counter(passed=1)


def main() -> int:
    total: Counter[str] = Counter()
    for step in sys.argv[1:]:
        status, *files = step.split(",")
        total += count_step(status, files)
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
