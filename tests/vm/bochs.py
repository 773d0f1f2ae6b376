# SPDX-License-Identifier: GPL-2.0
"""bochs.py SERIES CASES: run the burst engine's checks on a CPU with AVX-512, which QEMU lacks.

Bochs boots only from a disk, so the kernel and a busybox initramfs go on a CD image.
"""

import os
import pty
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from guest import BUILD, HERE, KERNELS, add_program, host_program, pack_initramfs

TIMEOUT = 1800
# Bochs 2.7 reports a wrong size for the compacted XSAVE format, and Linux then turns AVX off.
KERNEL_OPTIONS = "console=ttyS0 quiet mitigations=off norandmaps clearcpuid=xsaves,xsavec,pku"
SETTINGS = """
cpu: model=corei7_skylake_x, ips=200000000
megs: 1024
clock: sync=none
display_library: term
ata0-master: type=cdrom, path=cd.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=console
speaker: enabled=0
sound: driver=dummy
log: /dev/null
panic: action=fatal
"""


def make_cd(directory: Path, series: str, cases: str) -> None:
    root, cd = directory / "root", directory / "cd"
    for folder in (root / "bin", root / "dev", root / "proc", cd):
        folder.mkdir(parents=True)
    for program in (BUILD / "copy/lockstep", host_program("busybox"), host_program("perl")):
        add_program(root, program)
    shutil.copy(HERE / "bochs-init.sh", root / "init")
    pack_initramfs(root, cd / "initrd")
    shutil.copy(KERNELS / series / "vmlinuz", cd)
    shutil.copy("/usr/lib/ISOLINUX/isolinux.bin", cd)
    shutil.copy("/usr/lib/syslinux/modules/bios/ldlinux.c32", cd)
    options = f"initrd=initrd {KERNEL_OPTIONS} cases={cases}"
    (cd / "isolinux.cfg").write_text(f"DEFAULT it\nLABEL it\nLINUX vmlinuz\nAPPEND {options}\n")
    command = "xorriso -as mkisofs -o cd.iso -b isolinux.bin -no-emul-boot -boot-load-size 4"
    command += " -boot-info-table cd"
    subprocess.run(command.split(), cwd=directory, check=True, capture_output=True)


def discard(descriptor: int) -> None:
    while os.read(descriptor, 1 << 16):
        pass


def boot(directory: Path) -> str:
    """Returns the console. Debian's Bochs draws on a terminal, and starts in its debugger."""
    (directory / "settings").write_text(SETTINGS)
    (directory / "commands").write_text("continue\nquit\n")
    (directory / "console").touch()
    screen, terminal = pty.openpty()
    threading.Thread(target=discard, args=[screen], daemon=True).start()
    command = f"timeout -s KILL {TIMEOUT} bochs -q -f settings -rc commands".split()
    environment = {**os.environ, "TERM": "vt100"}
    subprocess.run(
        command, cwd=directory, env=environment, stdin=terminal, stdout=terminal, stderr=terminal
    )
    return (directory / "console").read_text(errors="replace")


def main() -> int:
    with tempfile.TemporaryDirectory(prefix="ktlb-bochs-") as name:
        make_cd(Path(name), *sys.argv[1:3])
        console = boot(Path(name))
    print(console, end="")
    if "all passed" in console.splitlines():
        return 0
    print("FAILED: the guest did not say that all passed", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
