# SPDX-License-Identifier: GPL-2.0
"""job.py WORKLOAD (off | on) INSTRUCTIONS FILE: records one program, with THP off or on."""

import contextlib
import os
import subprocess
import sys
import tempfile
from typing import Iterator

from workloads import BUILD, WORKLOADS, Workload

KTLB = str(BUILD / "ktlb")


@contextlib.contextmanager
def started(command: list[str], workload: Workload) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
        try:
            with contextlib.ExitStack() as stack:
                if workload.client:
                    stack.enter_context(workload.client())
                yield process
        finally:
            process.kill()


def record(workload: Workload, thp: str, instructions: str, path: str) -> None:
    flags = ["--thp", thp, "--skip", f"{workload.skip:.0f}", "--limit", instructions, "-o", path]
    with started([KTLB, "record", *flags, "--", *workload.command], workload) as process:
        status = process.wait(3600 + float(instructions) / 1e6)
    if status:
        raise SystemExit(f"ktlb record failed with status {status}")


def main() -> None:
    name, thp, instructions, path = *sys.argv[1:4], os.path.abspath(sys.argv[4])
    with tempfile.TemporaryDirectory(prefix="ktlb-study-") as directory:
        os.chdir(directory)
        record(WORKLOADS[name](), thp, instructions, path)


if __name__ == "__main__":
    main()
