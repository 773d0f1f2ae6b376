# SPDX-License-Identifier: GPL-2.0
"""hosts.py (huge | small | medium): a host's mapping that has room for this machine as its guest.

'huge' has every guest frame in a huge page, no two of them contiguous. The others are synthetic.
"""

import os
import sys

from workloads import BUILD

HUGE_BYTES = 2 << 20


def main() -> None:
    kind = sys.argv[1]
    # Physical addresses have holes, so they reach past the size of the memory.
    size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 5 // 4 + (4 << 30)
    if kind != "huge":
        os.execv(BUILD / "ktlb", ["ktlb", "synth", kind, "--size", f"{size >> 30}G"])
    print("vaddr,pfn,pages,perms,page_size")
    for number in range(size // HUGE_BYTES):
        print(f"{number * HUGE_BYTES:#x},{(number + 1) * 1024:#x},512,rw-,2M")


if __name__ == "__main__":
    main()
