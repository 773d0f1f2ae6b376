# SPDX-License-Identifier: GPL-2.0
"""What the tests of trace files share."""

import io
import struct
import tarfile
import zipfile

from support import ktlb_json

BASE = ["--synth", "small", "--scheme", "base"]


def sim(*arguments, **options):
    return ktlb_json("sim", *arguments, *BASE, **options)


def records(*rows):
    """Of a drmemtrace: each is a type, a size and an address."""
    return b"".join(struct.pack("<HHQ", *row) for row in rows)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()
