# SPDX-License-Identifier: GPL-2.0
"""qemu_host.py KERNEL: a real guest's mapping, composed with that of the QEMU that runs it.

GUPS runs in the guest with half of its table in huge pages. Its mapping is dumped there, and
QEMU's on this machine, which gives QEMU huge pages or forbids them. Uniform accesses to the table
are then replayed. The composition is checked against the same two dumps, composed page by page.
"""

import contextlib
import csv
import ctypes
import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Iterator

import guest
from tables import percent, table
from workloads import BUILD

KTLB = str(BUILD / "ktlb")
GUEST_MIB = 1000
PR_SET_THP_DISABLE = 41
SCHEMES = "thp rmm colt anchor-static kalign4 kspan".split()
INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev && mount -t proc proc /proc && mount -t sysfs sys /sys
gups --size 256M --huge 50 --seconds 3600 >/started &
until [ -s /started ]; do sleep 1; done
kill -STOP $!
{ ktlb dump -p $!; echo end; } >/dev/ttyS0
sleep 3600
"""
Pages = dict[int, tuple[int, str]]  # the frame and permissions of each page


def make_initramfs(directory: Path) -> None:
    root = directory / "root"
    for name in ("bin", "dev", "proc", "sys"):
        (root / name).mkdir(parents=True)
    for program in (BUILD / "ktlb", BUILD / "gups", guest.host_program("busybox")):
        guest.add_program(root, program)
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    command = "find . | cpio -o -H newc --quiet >../initramfs"
    subprocess.run(command, shell=True, cwd=root, check=True)


@contextlib.contextmanager
def booted(kernel: str, directory: Path, host_thp: bool) -> Iterator[int]:
    """Gives QEMU's PID, once the guest's dump is in guest.csv."""
    command = ["timeout", "--foreground", "600", "qemu-system-x86_64", "-m", f"{GUEST_MIB}M"]
    command += ["-nic", "none", "-display", "none", "-monitor", "none", "-serial", "stdio"]
    command += ["-kernel", kernel, "-initrd", str(directory / "initramfs"), "-no-reboot"]
    command += ["-append", "console=null panic=-1 transparent_hugepage=madvise"]
    command += ["-pidfile", str(directory / "pid")]
    ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, not host_thp, 0, 0, 0)
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as qemu:
        try:
            assert qemu.stdout
            with open(directory / "guest.csv", "w") as out:
                while (line := qemu.stdout.readline()) not in ("end\n", ""):
                    out.write(line)
            if not line:
                raise SystemExit("the guest ended without its dump")
            yield int((directory / "pid").read_text())
        finally:
            qemu.terminate()


def guest_memory(pid: int) -> int:
    """The start of the one VMA that has the guest's size."""
    lines = Path(f"/proc/{pid}/maps").read_text().splitlines()
    spans = [[int(end, 16) for end in line.split()[0].split("-")] for line in lines]
    (start,) = [start for start, end in spans if end - start == GUEST_MIB << 20]
    return start


def pages_of(path: Path) -> Pages:
    with open(path) as file:
        return {
            (int(row["vaddr"], 16) >> 12) + i: (int(row["pfn"], 16) + i, row["perms"])
            for row in csv.DictReader(file)
            for i in range(int(row["pages"]))
        }


def check(pid: int, base: int, inner: Pages, outer: Pages, result: Any) -> None:
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        memory.seek(base + (inner[min(inner)][0] << 12))
        if memory.read(4) != b"\x7fELF":
            raise SystemExit("QEMU does not have the guest's first page where --host-base says")
    both = {
        page: (frame, outer[(base >> 12) + frame][0], perms)
        for page, (frame, perms) in inner.items()
    }
    # CoLT needs an entry for each page that starts a chunk or a group of 8, if none is huge.
    starts = sum(
        page % 8 == 0 or both.get(page - 1) != (a - 1, b - 1, perms)
        for page, (a, b, perms) in both.items()
    )
    needed = {one["name"]: one["entries_needed"] for one in result["schemes"]}
    huge_pages = (len(both) - needed["thp"]) // 511
    if (result["mapped_pages"], needed["colt"]) != (len(both), starts - 63 * huge_pages):
        raise SystemExit("ktlb's composition differs from the one made page by page")


def replay(directory: Path, *flags: str) -> Any:
    command = [
        KTLB,
        "sim",
        "trace",
        "--mapping",
        "guest.csv",
        "--walk",
        "radix",
        "--format",
        "json",
    ]
    command += ["--scheme", ",".join(SCHEMES), *flags]
    return json.loads(subprocess.check_output(command, cwd=directory))


def line_of(title: str, result: Any) -> list[str]:
    thp = result["schemes"][0]
    shares = [result["huge_share"], *(one["relative_misses"] for one in result["schemes"])]
    return [title, f"{thp['walk_references'] / thp['misses']:.1f}", *map(percent, shares)]


def main() -> None:
    lines = []
    with tempfile.TemporaryDirectory(prefix="ktlb-study-") as name:
        directory = Path(name)
        make_initramfs(directory)
        for host_thp in (True, False):
            with booted(sys.argv[1], directory, host_thp) as pid:
                subprocess.run(
                    [KTLB, "dump", "-p", str(pid), "-o", "host.csv"], cwd=name, check=True
                )
                base, inner = guest_memory(pid), pages_of(directory / "guest.csv")
                chosen = random.Random(1).choices(list(inner), k=500_000)
                (directory / "trace").write_text("".join(f"{page << 12:#x}\n" for page in chosen))
                result = replay(directory, "--host-mapping", "host.csv", "--host-base", hex(base))
                check(pid, base, inner, pages_of(directory / "host.csv"), result)
            lines += [line_of("the guest's mapping alone", replay(directory))] if host_thp else []
            lines.append(line_of(f"in QEMU with THP {'on' if host_thp else 'off'}", result))
    head = ["mapping", "reads a walk", "in huge pages, %", *SCHEMES]
    table("A real guest; the last six are relative misses, %:", head, lines)


if __name__ == "__main__":
    main()
