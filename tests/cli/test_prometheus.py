# SPDX-License-Identifier: GPL-2.0
"""--format prometheus and the systemd units, with the real promtool, node_exporter and server."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

from support import BUILD, KTLB, KTLBTOP, TOP, ktlb, ktlb_json, needs_frames, run, wait_for, write

pytestmark = needs_frames
UNITS = TOP / "user" / "systemd"
NAMES = [b'a"b\\c', b"x\ny} 1", b"\xff\xfe", b"\\xff\\xfe", b"(other)", "é{,=#".encode()]


def samples(text):
    """Each series and its value, once promtool has accepted them."""
    checked = run("promtool", "check", "metrics", stdin=text)
    assert checked.stdout + checked.stderr == ""
    pairs = [line.rsplit(" ", 1) for line in text.split("\n") if line and line[0] != "#"]
    assert len(dict(pairs)) == len(pairs)
    return {series: float(value) for series, value in pairs}


def named_sleepers(start, names):
    pids = []
    for name in names:
        if not os.path.lexists(name):
            os.symlink(shutil.which("sleep").encode(), name)
        pids.append(start(b"sleep", 60, executable=b"./" + name).pid)
    return ",".join(map(str, pids))


def test_any_name_is_accepted_and_the_names_are_bounded(start):
    pids = named_sleepers(start, NAMES)
    got = samples(ktlb("scan", "-p", pids, "--folios", "--format", "prometheus").stdout)
    assert got['ktlb_processes{target="a\\"b\\\\c",name="x\\\\x0ay} 1"}'] == 1

    pids += "," + named_sleepers(start, [b"n%d" % (i % 30) for i in range(40)])
    got = samples(ktlb("scan", "-p", pids, "--format", "prometheus", "--label", "t").stdout)
    counts = [value for series, value in got.items() if series.startswith("ktlb_processes")]
    assert len(counts) in (20, 21) and sum(counts) == 46
    mapped = sum(value for series, value in got.items() if series.startswith("ktlb_mapped_bytes"))
    assert mapped == got['ktlb_entries_needed{target="t",scheme="base"}'] * 4096
    assert mapped == sum(value for series, value in got.items() if "chunk_class" in series)


def test_each_scan_replaces_the_file_whole(shapes, start):
    flags = ["--format", "prometheus", "-d", 0.02, "-o", "out.prom"]
    start(KTLB, "scan", "-p", shapes().pid, *flags)
    assert wait_for(Path("out.prom").exists)
    seen = set()
    assert wait_for(lambda: seen.add(Path("out.prom").read_text()) or len(seen) > 5)
    for text in seen:
        assert text.count("\nktlb_scan_timestamp") == 1
        assert re.search(r"\nktlb_scan_timestamp_seconds\S+ [\d.]+\n\Z", text)
    assert [path.name for path in Path().glob("*.prom")] == ["out.prom"]


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return "127.0.0.1:%d" % server.getsockname()[1]


def query(address, expression):
    url = f"http://{address}/api/v1/query?query={urllib.parse.quote(expression)}"
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as answer:
            return [float(one["value"][1]) for one in json.load(answer)["data"]["result"]]
    except OSError:
        return []


def run_the_service(cgroup, output):
    """Runs the unit's own command line, with only the capabilities that it keeps."""
    unit = (UNITS / "ktlb-scan.service.in").read_text().replace("@PREFIX@/bin", str(BUILD))
    settings = dict(re.findall(r"^(\w+)=(.*)$", unit, re.M))
    kept = settings["CapabilityBoundingSet"].lower().replace("cap_", "+").replace(" ", ",")
    line = settings["ExecStart"].replace("${KTLB_CGROUP}", cgroup)
    words = shlex.split(line.replace("${KTLB_OUTPUT}", output))
    run("setpriv", f"--bounding-set=-all,{kept}", "--no-new-privs", *words)


def test_prometheus_scrapes_node_exporter_and_answers(start, shapes, gups):
    exporter, server = free_address(), free_address()
    os.mkdir("text")
    os.mkdir("group")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    start(
        *("prometheus-node-exporter", f"--web.listen-address={exporter}"),
        *("--collector.disable-defaults", "--collector.textfile"),
        "--collector.textfile.directory=text",
        **quiet,
    )
    job = {"job_name": "node", "scrape_interval": "1s", "static_configs": [{"targets": [exporter]}]}
    start(
        *("prometheus", f"--web.listen-address={server}", "--storage.tsdb.path=data"),
        "--config.file=" + write("config", json.dumps({"scrape_configs": [job]})),
        **quiet,
    )

    pid = shapes("plain=8M").pid
    other = start("sleep", 60, user=65534).pid
    members = f"{pid},{other},{named_sleepers(start, NAMES)}"
    write("group/cgroup.procs", members.replace(",", "\n") + "\n")
    run_the_service("group", "text/scan.prom")
    series = 'ktlb_model_mpki{target="gups",scheme="base"}'
    # A slow or busy machine needs longer for the bursts that a figure takes.
    for seconds in (1, 4, 16):
        frames = ["-b", "-n", 1, "-d", seconds, "--overhead", 50, "--format", "prometheus"]
        run(KTLBTOP, "-p", gups.pid, *frames, "-o", "top.prom")
        if series in (written := samples(Path("top.prom").read_text())):
            break
    mpki = written[series]
    os.rename("top.prom", "text/top.prom")

    assert wait_for(lambda: query(server, 'ktlb_model_mpki{scheme="base"}')) == [mpki]
    assert query(server, "node_textfile_scrape_error") == [0]
    assert query(server, 'sum(ktlb_processes{target="group"})') == [2 + len(NAMES)]
    pages = ktlb_json("scan", "-p", pid)["mapped_pages"]
    assert query(server, 'ktlb_mapped_bytes{name="shapes"} / 4096') == [pages]


def test_systemd_accepts_the_units():
    os.mkdir("bin")
    os.symlink(KTLB, "bin/ktlb")
    unit = (UNITS / "ktlb-scan.service.in").read_text().replace("@PREFIX@", os.getcwd())
    units = [write("ktlb-scan.service", unit), shutil.copy(UNITS / "ktlb-scan.timer", ".")]
    done = run("systemd-analyze", "verify", "--man=no", *map(os.path.abspath, units))
    assert "ktlb-scan" not in done.stdout + done.stderr
