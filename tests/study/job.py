# SPDX-License-Identifier: GPL-2.0
"""job.py WORKLOAD (MAPPING | sampled) INSTRUCTIONS: one job of the study, as CSV."""

import contextlib
import csv
import ctypes
import io
import os
import subprocess
import sys
import tempfile
import time
from typing import Iterator

from workloads import BUILD, WORKLOADS, Workload

KTLB = str(BUILD / "ktlb")
SYNTHETIC = ["small", "medium", "large", "mixed"]
SAMPLE_SECONDS = "20"
PR_SET_THP_DISABLE = 41
Rows = list[dict[str, str]]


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


def rows_of(text: str, mapping: str) -> Rows:
    return [{**row, "mapping": mapping} for row in csv.DictReader(io.StringIO(text))]


def exact(workload: Workload, mapping: str, instructions: str) -> Rows:
    flags = ["--synth", mapping] if mapping in SYNTHETIC else ["--thp", mapping.partition("-")[2]]
    flags += ["--skip", f"{workload.skip:.0f}", "--limit", instructions, "--format", "csv"]
    with started([KTLB, "run", *flags, "-o", "out", "--", *workload.command], workload) as process:
        status = process.wait(3600 + float(instructions) / 1e6)
    if status:
        raise SystemExit(f"ktlb run failed with status {status}")
    with open("out") as out:
        rows = rows_of(out.read(), mapping)
    if rows[0]["instructions"] != f"{float(instructions):.0f}":
        raise SystemExit(f"{workload.command[0]} ended early: lower STUDY_INSTRUCTIONS")
    return rows


def sampled(workload: Workload) -> Rows:
    """One recording, with THP off, replayed over its own mapping and the synthetic ones."""
    ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0)
    with started(workload.command, workload) as process:
        time.sleep(workload.warm_seconds)
        record = [KTLB, "record", "-p", str(process.pid), "--duration", SAMPLE_SECONDS]
        subprocess.run([*record, "-o", "samples"], check=True, timeout=300)
    rows = []
    for mapping in ["thp-off", *SYNTHETIC]:
        flags = ["--synth", mapping] if mapping in SYNTHETIC else []
        command = [KTLB, "sim", "samples", "--format", "csv", *flags]
        rows += rows_of(subprocess.check_output(command, text=True, timeout=300), mapping)
    return rows


def main() -> None:
    name, mapping, instructions = sys.argv[1:]
    with tempfile.TemporaryDirectory(prefix="ktlb-study-") as directory:
        os.chdir(directory)
        workload = WORKLOADS[name]()
        rows = sampled(workload) if mapping == "sampled" else exact(workload, mapping, instructions)
    writer = csv.DictWriter(sys.stdout, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({**row, "input": name} for row in rows)


if __name__ == "__main__":
    main()
