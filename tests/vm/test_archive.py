# SPDX-License-Identifier: GPL-2.0
"""What the download scripts make of an archive, and what CI makes of skips.

apt is the real one, with a state of its own and a local directory for an archive.
"""

import os
import shutil
import subprocess
import sys

import pytest

from guest import HERE, TOP

UNAVAILABLE = 77
pytestmark = pytest.mark.skipif(not shutil.which("apt-get"), reason="this machine has no apt")


class Archive:
    def __init__(self, top):
        self.top, self.pool, self.kernel = top, top / "pool", top / "kernel"
        for name in ("pool", "lists/partial", "cache", "empty", "bin"):
            (top / name).mkdir(parents=True)
        (top / "status").touch()
        (top / "sources.list").write_text(f"deb [trusted=yes] copy:{self.pool} ./\n")
        (top / "apt.conf").write_text(
            f'Dir::Etc {{ sourcelist "{top}/sources.list"; sourceparts "{top}/empty"; '
            f'parts "{top}/empty"; }}; Dir::Cache "{top}/cache"; APT::Sandbox::User "root"; '
            f'Dir::State {{ lists "{top}/lists"; status "{top}/status"; }};'
        )
        # Only this apt's lists are ever updated, and that needs no privilege.
        (top / "bin/sudo").write_text('#!/bin/sh\nexec "$@"\n')
        (top / "bin/sudo").chmod(0o755)

    def add(self, name, depends="", files=()):
        tree = self.top / "trees" / name
        control = f"Package: {name}\nVersion: 1\nArchitecture: all\nMaintainer: x\nDescription: x\n"
        control += f"Depends: {depends}\n" if depends else ""
        for path, text in {"DEBIAN/control": control, **dict(files)}.items():
            (tree / path).parent.mkdir(parents=True, exist_ok=True)
            (tree / path).write_text(text)
        (tree / "DEBIAN").chmod(0o755)
        command = ["dpkg-deb", "-Znone", "--build", tree, self.pool / f"{name}.deb"]
        subprocess.run(command, check=True, capture_output=True)

    def add_headers(self, release, common=True):
        shared = f"linux-headers-{release.replace('amd64', 'common')}"
        makefile = {f"usr/src/linux-headers-{release}/Makefile": f"include /usr/src/{shared}/top\n"}
        self.add(f"linux-headers-{release}", f"{shared}, gcc-12", makefile)
        if common:
            self.add(shared, files={f"usr/src/{shared}/top": ""})

    def add_image(self, release, name="linux-image-{}"):
        files = {f"boot/vmlinuz-{release}": release, f"lib/modules/{release}/modules.order": ""}
        self.add(name.format(release), files=files)

    def add_kernel(self, release):
        self.add_headers(release)
        self.add_image(release)

    def publish(self):
        subprocess.run("dpkg-scanpackages . >Packages", shell=True, cwd=self.pool, check=True)

    def run(self, *command):
        path = f"{self.top}/bin:{os.environ['PATH']}"
        env = {**os.environ, "APT_CONFIG": str(self.top / "apt.conf"), "PATH": path}
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)

    def fetch(self, series):
        return self.run(HERE / "fetch-kernel.sh", series, self.kernel)

    def fetched(self, series):
        done = self.fetch(series)
        assert done.returncode == 0, done.stderr
        include = (self.kernel / "headers/Makefile").read_text().split()[1]
        assert include.startswith(str(self.kernel)) and os.path.exists(include)
        return (self.kernel / "vmlinuz").read_text()


@pytest.fixture
def archive(tmp_path):
    return Archive(tmp_path)


def test_debian_12_with_a_metapackage_that_points_at_nothing(archive):
    archive.add("linux-headers-6.12-amd64", "linux-headers-6.12.121+deb12-amd64")
    archive.add_image("6.12.121+deb12-amd64")
    archive.add_headers("6.12.122+deb12-amd64")
    archive.add_image("6.12.122+deb12-amd64", "linux-image-{}-unsigned")
    for release in ("6.1.0-9-amd64", "6.1.0-59-amd64", "6.1.0-60-cloud-amd64", "6.1.0-60-rt-amd64"):
        archive.add_kernel(release)
    archive.publish()
    assert archive.fetched("6.12") == "6.12.122+deb12-amd64"
    assert archive.fetched("6.1") == "6.1.0-59-amd64"


def test_debian_13_with_backports(archive):
    archive.add_kernel("6.12.57+deb13-amd64")
    archive.add_headers("7.3.4+deb13-amd64")
    archive.add("linux-image-7.3.4+deb13-amd64", "linux-binary-7.3.4+deb13-amd64")
    archive.add_image("7.3.4+deb13-amd64", "linux-binary-{}")
    archive.publish()
    assert archive.fetched("6.12") == "6.12.57+deb13-amd64"
    assert archive.fetched("newest") == "7.3.4+deb13-amd64"
    done = archive.fetch("6.1")
    assert done.returncode == UNAVAILABLE and "no linux-headers-6.1.*-amd64" in done.stderr


def test_an_older_release_stands_in_and_then_each_gap_is_named(archive):
    archive.add_kernel("6.12.1+deb13-amd64")
    archive.add_kernel("6.12.2+deb13-amd64")
    archive.add_headers("6.12.3+deb13-amd64", common=False)
    archive.add_image("6.12.3+deb13-amd64")
    archive.publish()
    (archive.pool / "linux-image-6.12.2+deb13-amd64.deb").unlink()
    assert archive.fetched("6.12") == "6.12.1+deb13-amd64"

    (archive.pool / "linux-headers-6.12.1+deb13-amd64.deb").unlink()
    done = archive.fetch("6.12")
    assert done.returncode == UNAVAILABLE
    for gap in ("headers-6.12.3+deb13-common", "image-6.12.2", "headers-6.12.1"):
        assert f"linux-{gap}" in done.stderr
    assert list(archive.top.glob("kernel*")) == [archive.kernel]
    assert (archive.kernel / "vmlinuz").read_text() == "6.12.1+deb13-amd64"


@pytest.mark.parametrize(
    "command,status,named",
    [
        ("apt-get -s install absent", UNAVAILABLE, "absent"),
        ("apt-get -s install needy", UNAVAILABLE, "absent"),
        ("apt-get download dropped", UNAVAILABLE, "dropped"),
        ("ls /no-such-file", 1, "no-such-file"),
    ],
)
def test_only_the_archives_faults_are_skips(archive, command, status, named):
    archive.add("needy", "absent")
    archive.add("dropped")
    archive.publish()
    (archive.pool / "dropped.deb").unlink()
    script = f"cd {archive.top}; . {HERE}/archive.sh; apt-get update; from_archive {command}"
    done = archive.run("bash", "-c", script)
    assert done.returncode == status and named in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    "body,last_line",
    [
        ("pass", "3 passed, 0 failed, 0 skipped"),
        ("assert 0", "2 passed, 1 failed, 0 skipped"),
        ("pytest.skip('the archive serves no newest kernel')", "2 passed, 0 failed, 1 skipped"),
        ("pytest.skip('the archive serves no 6.12 kernel')", "2 passed, 1 failed, 0 skipped"),
        ("os._exit(0)", "1 passed, 1 failed, 0 skipped"),
    ],
)
def test_ci_fails_on_a_skip_that_it_does_not_expect(tmp_path, body, last_line):
    source = f"import os, pytest\ndef test_one(): pass\ndef test_two(): {body}\n"
    (tmp_path / "test_some.py").write_text(source)
    options = {"cwd": tmp_path, "capture_output": True, "text": True}
    tests = subprocess.run([sys.executable, "-m", "pytest", "--junitxml=some.xml"], **options)
    steps = ["0", f"{tests.returncode},some.xml"]
    done = subprocess.run([sys.executable, TOP / ".ci/summary.py", *steps], **options)
    assert done.stdout.splitlines()[-1] == last_line
    assert (done.returncode == 0) == (" 0 failed" in last_line)
