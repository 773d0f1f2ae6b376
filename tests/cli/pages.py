# SPDX-License-Identifier: GPL-2.0
"""What a report shows, read from its HTML."""

import html
import re
from pathlib import Path

from support import ktlb

Table = list[dict[str, str]]


class Page:
    def __init__(self, *inputs: str | Path, stdin: str | bytes = b"") -> None:
        self.text: str = ktlb("report", *inputs, stdin=stdin).stdout
        self.plots = re.findall(r'<figure id="(\w+)"', self.text)
        self.inputs = self.tables("Input")[0]
        self.found = html.unescape(self.text.partition("What was found")[2].partition("</ul>")[0])
        self.labels = [row["Input"] for row in self.inputs]

    def tables(self, first_heading: str) -> list[Table]:
        found = []
        for table in re.findall(r"<table>(.*?)</table>", self.text, re.S):
            headings, *rows = [cells(row) for row in table.strip().splitlines()]
            if headings[0] == first_heading:
                found.append([dict(zip(headings, row, strict=True)) for row in rows])
        return found

    def misses(self) -> list[list[int]]:
        """Of each scheme of each result."""
        return [[count(row["Misses"]) for row in table] for table in self.tables("Scheme")]

    def figure(self, plot: str) -> str:
        return self.text.partition(f'<figure id="{plot}"')[2].partition("<figcaption")[0]

    def bars(self, plot: str) -> list[float]:
        """Their lengths."""
        lengths = re.findall(r' width="([\d.]+)"[^>]*><title>', self.figure(plot))
        return [float(length) for length in lengths]

    def curves(self, plot: str) -> list[list[tuple[float, float]]]:
        paths = re.findall(r'<path fill="none"[^>]* d="(.*?)"', self.figure(plot))
        points = [re.findall(r"[ML]([\d.]+) ([\d.]+)", path) for path in paths]
        return [[(float(x), float(y)) for x, y in curve] for curve in points]


def cells(row: str) -> list[str]:
    inner = re.findall(r"<t[dh]>(.*?)</t[dh]>", row)
    return [html.unescape(re.sub("<.*?>", "", cell)) for cell in inner]


def count(text: str) -> int:
    return int(text.replace(",", ""))
