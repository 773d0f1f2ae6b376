# SPDX-License-Identifier: GPL-2.0
"""What ktlb advise, ktlb probe and scan --folios cost."""

import json
from pathlib import Path

from measure import BUILD, KTLB, Command, cost, running, show

SAMPLING_SECONDS = 5


def advice(scratch: Path) -> None:
    show("probe, seconds", cost([KTLB, "probe"]).seconds, most=5)
    # In small pages whatever the THP mode, of which 1 GiB is read at random.
    with running([BUILD / "helpers" / "hotcold", "1024", "15360", "0"]) as (pid, _):
        result = scratch / "advice.json"
        advise: Command = [KTLB, "advise", "-p", str(pid), "--format", "json", "-o", result]
        taken = cost([*advise, "--duration", str(SAMPLING_SECONDS)])
        beyond = taken.seconds - SAMPLING_SECONDS
        show("advice on 16 GiB, seconds beyond its sampling, with the probe", beyond, most=2)
        show("its memory, MiB", taken.mib)
        show("MiB advised, where 1,024 are hot", json.loads(result.read_text())["bytes"] / 2**20)
        scan: Command = [KTLB, "scan", "-p", str(pid)]
        plain, folios = cost(scan).seconds, cost([*scan, "--folios"]).seconds
        show("scan --folios / scan, 16 GiB of small pages", folios / plain)
