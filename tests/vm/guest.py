# SPDX-License-Identifier: GPL-2.0
"""Boot a kernel in QEMU on a busybox initramfs, and run scripts from guest/ in it.

Results travel on a second serial port, apart from the console. A guest that
ends without its last word, or whose console shows a kernel report, has failed.

A script says what it needs in comment lines, each with a list of words:

    # guest-append: preempt=full     kernel parameters; make test gives each set its own boot
    # guest-modules: ext4            kernel modules, loaded at boot with those that they need
    # guest-programs: mke2fs         programs of the host, copied to /bin
    # guest-kernels: 6.12 newest     the only kernels that make test runs it on
    # guest-arm64: thp swap          the tests that also run on arm64, whose kernels are arm64-*
    # guest-not-64k: swap            those of them that need too much memory with 64K pages
    # guest-slow: swap               the tests that some kernels leave out; see test_guests.py
"""

import argparse
import enum
import lzma
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional, Sequence

HERE = Path(__file__).resolve().parent
TOP = HERE.parent.parent
BUILD = Path(os.environ.get("KTLB_BUILD", TOP / "build")).resolve()
KERNELS = TOP / "build" / "kernels"
ARM64_ROOT = KERNELS / "chroots" / "arm64"
SERIES = os.environ.get("KTLB_KERNELS", "6.1 6.12").split()
NO_KERNEL = "the archive serves no {} kernel"
REPORT = re.compile(
    r"WARNING:|BUG:|Oops|Call Trace|Kernel panic|general protection|blocked for more"
    r"|rcu: INFO|suspected memory leak"
)
NS_AN_INSTRUCTION = 8


class Cpus(enum.Enum):
    """How QEMU runs the guest's two CPUs.

    With a thread for each, QEMU 7.2 can go on running the int3 that the kernel has put in its own
    text for a moment, as it does to attach a hook or a perf event. The guest then oopses.
    """

    IN_TURN = "-accel tcg,thread=single"
    AT_ONCE = "-accel tcg,thread=multi"
    # The guest's clock counts instructions, each as NS_AN_INSTRUCTION.
    COUNTED = "-accel tcg,thread=single -icount shift=3,sleep=off"


@dataclass
class Outcome:
    """What one boot gave."""

    console: str
    results: dict[str, str] = field(default_factory=dict)
    finished: bool = False

    def problems(self) -> list[str]:
        """Why the guest itself failed, whatever its tests said."""
        reports = [line for line in self.console.splitlines() if REPORT.search(line)]
        return reports + ([] if self.finished else ["the guest gave no final status"])

    def log(self, name: str) -> str:
        """The console while one test ran."""
        after = self.console.partition(f"=== {name}\n")[2]
        return after.partition("\n=== ")[0] or self.console[-4000:]


def has_kernel(series: str) -> bool:
    return (KERNELS / series / "vmlinuz").exists()


def is_arm64(series: str) -> bool:
    return series.startswith("arm64")


def needs(scripts: Sequence[str], what: str) -> list[str]:
    """The words of the scripts' "# guest-WHAT:" lines, each once."""
    texts = [(HERE / "guest" / f"{name.partition(':')[0]}.sh").read_text() for name in scripts]
    lines = re.findall(rf"^# guest-{what}:(.*)", "\n".join(texts), re.M)
    return list(dict.fromkeys(" ".join(lines).split()))


def host_program(name: str) -> Path:
    found = shutil.which(name, path="/usr/sbin:/usr/bin:/sbin:/bin")
    if not found:
        raise FileNotFoundError(f"{name} is not installed: list its package in need-packages.sh")
    return Path(found)


def add_modules(root: Path, series: str, names: Sequence[str]) -> None:
    """Copy kernel modules and those that they need, numbered in the order to load them."""
    kernel = KERNELS / series
    command = [str(host_program("modprobe")), "--show-depends", "--config", "/dev/null", "--all"]
    command += ["-d", str(kernel / "root"), "-S", (kernel / "release").read_text().strip()]
    listing = subprocess.run([*command, *names], check=True, stdout=subprocess.PIPE, text=True)
    paths = dict.fromkeys(re.findall(r"^insmod (.*?) *$", listing.stdout, re.M))
    for number, path in enumerate(map(Path, paths)):
        data = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        (root / "modules" / f"{number:02}-{path.name.removesuffix('.xz')}").write_bytes(data)


def add_program(root: Path, program: Path) -> None:
    """Copy a program and the libraries that it needs."""
    shutil.copy(program, root / "bin" / program.name)
    listing = subprocess.run(["ldd", program], capture_output=True, text=True).stdout
    for library in re.findall(r"(/\S+) \(0x", listing):
        copy = root / library[1:]
        copy.parent.mkdir(parents=True, exist_ok=True)
        if not copy.exists():
            shutil.copy(library, copy)


def add_arm64_file(root: Path, file: Path, folder: str) -> None:
    """Copy a program or a library, and from the arm64 chroot the libraries that it needs."""
    copy = root / folder / file.name
    if copy.exists():
        return
    if file.is_symlink() and file.readlink().is_absolute():
        file = ARM64_ROOT / file.readlink().relative_to("/")
    copy.parent.mkdir(exist_ok=True)
    shutil.copy(file, copy)
    listing = subprocess.run(["readelf", "-d", file], capture_output=True, text=True).stdout
    for library in re.findall(r"\(NEEDED\).*\[(.*)\]", listing):
        add_arm64_file(root, ARM64_ROOT / "usr/lib/aarch64-linux-gnu" / library, "lib")


def add_programs(root: Path, series: str, scripts: Sequence[str]) -> None:
    build = BUILD / "arm64" if is_arm64(series) else BUILD
    programs = [build / name for name in ("ktlb", "ktlbtop", "gups")]
    programs += [*build.glob("helpers/*"), *build.glob("bench/*"), *build.glob("ktlb-copy")]
    if is_arm64(series):
        for program in [*programs, ARM64_ROOT / "usr/bin/busybox"]:
            add_arm64_file(root, program, "bin")
        for file in build.glob("tracer/*"):
            add_arm64_file(root, file, "bin/tracer")
        # ktlb run looks for Valgrind's launcher, and does not run it.
        (root / "bin" / "valgrind").touch(0o755)
        return
    programs += map(host_program, ["busybox", "redis-server", *needs(scripts, "programs")])
    for program in programs:
        add_program(root, program)


def pack_initramfs(root: Path, image: Path) -> Path:
    with image.open("wb") as out:
        subprocess.run(
            "find . | cpio -o -H newc -R 0:0 --quiet", shell=True, cwd=root, stdout=out, check=True
        )
    return image


def make_initramfs(directory: Path, series: str, scripts: Sequence[str], module: Path) -> Path:
    root = directory / "root"
    shutil.copytree(HERE / "guest", root)
    for name in ("bin", "dev", "modules", "proc", "sys", "tmp"):
        (root / name).mkdir()
    add_programs(root, series, scripts)
    shutil.copy(module, root)
    add_modules(root, series, ["brd", *needs(scripts, "modules")])
    # Debian 13 has moved the basic terminal descriptions to /usr/share.
    for terminfo in ("/lib/terminfo", "/usr/share/terminfo"):
        if Path(terminfo, "x", "xterm-256color").exists():
            shutil.copytree(Path(terminfo, "x"), root / terminfo[1:] / "x")
    shutil.copytree(TOP / "Documentation" / "ABI", root / "ABI")
    shutil.copy(TOP / "README.md", root)
    return pack_initramfs(root, directory / "initramfs")


def machine(series: str, status: Path, levels: int) -> tuple[list[str], str]:
    """QEMU with its CPU and its serial ports, and the kernel parameters that go with them."""
    ports = ["-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"]
    ports += ["-chardev", f"file,id=status,path={status}"]
    if is_arm64(series):
        # Pointer authentication and SVE are slow to emulate. Without LPA2, Debian's kernel
        # folds its fifth level at run time.
        cpu = "max,pauth=off,sve=off" + ("" if levels == 5 else ",lpa2=off")
        command = ["qemu-system-aarch64", "-M", "virt", "-cpu", cpu, *ports]
        return command + ["-device", "pci-serial,chardev=status"], "console=ttyAMA0 status=ttyS0"
    # Without ERMS, the kernel clears and copies pages in an eighth of the emulated stores.
    cpu = "max,erms=off,fsrm=off" + ("" if levels == 5 else ",la57=off")
    command = ["qemu-system-x86_64", "-cpu", cpu, *ports, "-serial", "chardev:status"]
    # Reading the emulated HPET takes longer than a shadow update.
    return command, "console=ttyS0 status=ttyS1 no_timer_check tsc=reliable"


def qemu_command(
    series: str, image: Path, status: Path, append: str, levels: int, cpus: Cpus
) -> list[str]:
    command, options = machine(series, status, levels)
    command += [*cpus.value.split(), "-nic", "none", "-no-reboot", "-smp", "2,sockets=2"]
    command += ["-m", "3456M", "-display", "none", "-monitor", "none"]
    # The second node holds a whole aligned gigabyte, for a 1G page.
    for node, size in enumerate(("1024M", "2432M")):
        command += ["-object", f"memory-backend-ram,id=m{node},size={size}"]
        command += ["-numa", f"node,nodeid={node},cpus={node},memdev=m{node}"]
    command += ["-kernel", str(KERNELS / series / "vmlinuz")]
    options += " loglevel=4 panic=-1 oops=panic panic_on_warn=1"
    # QEMU translates a library anew for each address that it runs at. Once compaction has freed its
    # frames, every store to them searches all those translations, and a CPU sticks for minutes.
    options += " norandmaps"
    return command + ["-initrd", str(image), "-append", f"{options} {append}"]


def boot(
    series: str,
    scripts: Sequence[str],
    timeout: int,
    append: str = "",
    levels: int = 5,
    module: Optional[Path] = None,
    interactive: bool = False,
    cpus: Cpus = Cpus.IN_TURN,
) -> Outcome:
    """Run the test_ functions of each script, or those named after a colon, with commas."""
    with tempfile.TemporaryDirectory(prefix="ktlb-guest-") as name:
        directory, status = Path(name), Path(name) / "status"
        module = module or BUILD / "module" / series / "ktlb.ko"
        image = make_initramfs(directory, series, scripts, module)
        append = " ".join([*needs(scripts, "append"), append])
        append += f" levels={levels} -- {' '.join(scripts)}"
        command = ["timeout", "--foreground", "-k", "5", str(timeout)]
        command += qemu_command(series, image, status, append, levels, cpus)
        if interactive:
            subprocess.run(command)
            console = b""
        else:
            console = subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
            ).stdout
        lines = status.read_text().splitlines() if status.exists() else []
    outcome = Outcome(console.decode(errors="replace").replace("\r", ""))
    outcome.finished = "finished" in lines
    outcome.results = {line.split()[0]: line.split()[1] for line in lines if " " in line}
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", help="a directory of build/kernels")
    parser.add_argument("scripts", nargs="+", metavar="SCRIPT[:TEST,...]")
    parser.add_argument("--timeout", type=int, default=900)
    parser.add_argument("--append", default="", help="kernel parameters, and VARIABLE=VALUE")
    parser.add_argument("--terminal", action="store_true", help="give the guest this terminal")
    parser.add_argument("--cpus", choices=[way.name.lower() for way in Cpus], default="in_turn")
    parser.add_argument("--levels", type=int, choices=[4, 5], default=5, help="of page tables")
    args = parser.parse_args()

    interactive = args.terminal and sys.stdin.isatty() and sys.stdout.isatty()
    if interactive:
        size = os.get_terminal_size()
        args.append += f" TERM=xterm-256color terminal={size.lines},{size.columns}"
    outcome = boot(
        args.series,
        args.scripts,
        args.timeout,
        args.append,
        args.levels,
        interactive=interactive,
        cpus=Cpus[args.cpus.upper()],
    )
    print(outcome.console, end="")
    failures = [name for name, result in outcome.results.items() if result == "fail"]
    failures += outcome.problems() + ([] if outcome.results else ["nothing ran"])
    for failure in failures:
        print(f"FAILED: {failure}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
