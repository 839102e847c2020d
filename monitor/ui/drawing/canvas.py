"""A grid of cells to plot on, each with two by four braille dots and one ink."""

from itertools import groupby
from typing import Final

from rich.segment import Segment

from monitor.ui import palette
from monitor.ui.drawing.text import Line, style

_DOT_BITS: Final = ((1, 2, 4, 64), (8, 16, 32, 128))
_BRAILLE: Final = [" ", *(chr(0x2800 + bits) for bits in range(1, 256))]
GUIDE_RANK: Final = 1
BACKDROP_RANK: Final = 2
"""Dots up to this rank give their cell up to any higher one; higher ranks share a cell."""


class Canvas:
    """Dots are counted from the top left. In each cell, the highest rank chooses the ink."""

    def __init__(self, columns: int, rows: int) -> None:
        self.columns, self.rows = columns, rows
        self.width, self.height = 2 * columns, 4 * rows
        cells = columns * rows
        self._dots = bytearray(cells)
        self._ranks = bytearray(cells)
        self._inks = [palette.DIM] * cells
        self._fills = [palette.BACKGROUND] * cells
        self._marks: dict[int, str] = {}

    def dot(self, x: int, y: int, ink: str, rank: int) -> None:
        if 0 <= x < self.width and 0 <= y < self.height:
            cell = (y >> 2) * self.columns + (x >> 1)
            held = self._ranks[cell]
            if held != rank and min(held, rank) <= BACKDROP_RANK:
                if rank < held:
                    return
                self._dots[cell] = 0
            self._dots[cell] |= _DOT_BITS[x & 1][y & 3]
            if rank >= held:
                self._ranks[cell], self._inks[cell] = rank, ink

    def line(
        self, x0: int, y0: int, x1: int, y1: int, ink: str, rank: int, *, bold: bool = False
    ) -> None:
        steps = max(abs(x1 - x0), abs(y1 - y0))
        if bold:
            right, up = (0, 1) if abs(x1 - x0) == steps else (1, 0)
            self.line(x0 + right, y0 - up, x1 + right, y1 - up, ink, rank)
        self.dot(x0, y0, ink, rank)
        for step in range(1, steps + 1):
            x, y = x0 + (x1 - x0) * step / steps, y0 + (y1 - y0) * step / steps
            self.dot(round(x), round(y), ink, rank)

    def mark(self, column: int, row: int, text: str, ink: str) -> None:
        """Characters in place of dots."""
        for offset, char in enumerate(text):
            if 0 <= column + offset < self.columns and 0 <= row < self.rows:
                cell = row * self.columns + column + offset
                self._marks[cell], self._inks[cell], self._ranks[cell] = char, ink, 255

    def fill(self, columns: range, rows: range, colour: str) -> None:
        first, stop = max(0, columns.start), min(self.columns, columns.stop)
        for row in range(max(0, rows.start), min(self.rows, rows.stop)):
            start = row * self.columns
            self._fills[start + first : start + max(first, stop)] = [colour] * (stop - first)

    def lines(self) -> list[Line]:
        chars = [_BRAILLE[bits] for bits in self._dots]
        for cell, char in self._marks.items():
            chars[cell] = char
        lines = []
        for start in range(0, len(chars), self.columns):
            row, line = slice(start, start + self.columns), []
            for (ink, fill), run in groupby(zip(self._inks[row], self._fills[row], strict=True)):
                stop = start + len(list(run))
                line.append(Segment("".join(chars[start:stop]), style(ink, fill)))
                start = stop
            lines.append(line)
        return lines
