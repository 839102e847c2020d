"""Digits and arrows of any height, drawn as pen strokes in quarter-cell blocks."""

import math
from functools import cache
from itertools import pairwise
from typing import Final

from monitor.engine.events import Trend

Stroke = list[tuple[float, float]]

_QUARTERS: Final = " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"
_LEAST_STROKED_ROWS: Final = 6


def _arc(x: float, y: float, rx: float, ry: float, start: float, end: float) -> Stroke:
    """Degrees run clockwise from three o'clock. Squarer than an ellipse, which blocks suit."""
    points = []
    for step in range(25):
        angle = math.radians(start + (end - start) * step / 24)
        across, down = (
            math.copysign(abs(v) ** 0.75, v) for v in (math.cos(angle), math.sin(angle))
        )
        points.append((x + rx * across, y + ry * down))
    return points


_SIX: Final = [
    _arc(0.5, 0.71, 0.5, 0.29, 0, 360),
    [(0, 0.7), *_arc(0.55, 0.36, 0.55, 0.36, 180, 300)],
]

# Each glyph is its width as a fraction of a digit's, and its strokes in a unit square.
_GLYPHS: Final[dict[str, tuple[float, list[Stroke]]]] = {
    "0": (1, [[*_arc(0.5, 0.3, 0.5, 0.3, 180, 360), *_arc(0.5, 0.7, 0.5, 0.3, 0, 180), (0, 0.3)]]),
    "1": (0.72, [[(0, 0.22), (0.85, 0), (1, 0), (1, 1)]]),
    "2": (1, [[*_arc(0.5, 0.25, 0.5, 0.25, 190, 380), (0, 0.95), (0, 1), (1, 1)]]),
    "3": (1, [_arc(0.48, 0.24, 0.48, 0.24, 205, 450), _arc(0.5, 0.74, 0.5, 0.26, 270, 515)]),
    "4": (1, [[(0.8, 1), (0.8, 0), (0.68, 0), (0, 0.66), (0, 0.72), (1, 0.72)]]),
    "5": (1, [[(0.92, 0), (0, 0), (0, 0.42), *_arc(0.5, 0.71, 0.5, 0.29, 270, 515)]]),
    "6": (1, _SIX),
    "7": (1, [[(0, 0), (1, 0), (1, 0.06), (0.33, 1)]]),
    "8": (1, [_arc(0.5, 0.24, 0.45, 0.24, 0, 360), _arc(0.5, 0.74, 0.5, 0.26, 0, 360)]),
    "9": (1, [[(1 - x, 1 - y) for x, y in stroke] for stroke in _SIX]),
    ".": (0.34, [[(0, 1), (1, 1), (1, 0.94), (0, 0.94)]]),
    "-": (0.8, [[(0, 0.5), (1, 0.5)]]),
    "<": (0.75, [[(1, 0.22), (0, 0.5), (1, 0.78)]]),
    ">": (0.75, [[(0, 0.22), (1, 0.5), (0, 0.78)]]),
}

# Under six rows strokes blur, and a plain dot matrix reads better.
_MATRIX_SHEET: Final = (
    "###,## ,###,###,# #,###,###,###,###,###, ,   ,  #,#  ",
    "# #, # ,  #,  #,# #,#  ,#  ,  #,# #,# #, ,   , # , # ",
    "# #, # ,###, ##,###,###,###,  #,###,###, ,###,#  ,  #",
    "# #, # ,#  ,  #,  #,  #,# #,  #,# #,  #, ,   , # , # ",
    "###,###,###,###,  #,###,###,  #,###,###,#,   ,  #,#  ",
)
_MATRIX: Final = {
    char: [row.split(",")[index] for row in _MATRIX_SHEET]
    for index, char in enumerate("0123456789.-<>")
}
_SMALL_ARROWS: Final[dict[Trend, list[str]]] = {
    "steady": ["   ▀▄ ", "▀▀▀▀█▀", "   ▀  "],
    "falling": ["▀▄  ▄", "  ▀▄█", " ▀▀▀▀"],
    "rising": [" ▀▀██", " ▄▀ █", "▀    "],
    "falling_fast": ["  █  ", "▀▄█▄▀", "  ▀  "],
    "rising_fast": [" ▄█▄ ", "▀ █ ▀", "  ▀  "],
}

_ARROWS: Final[dict[Trend, list[Stroke]]] = {
    "steady": [[(0, 0.5), (1, 0.5)], [(0.55, 0.05), (1, 0.5), (0.55, 0.95)]],
    "falling": [[(0.1, 0.1), (1, 1)], [(1, 0.25), (1, 1), (0.25, 1)]],
    "rising": [[(0.1, 0.9), (1, 0)], [(1, 0.75), (1, 0), (0.25, 0)]],
    "falling_fast": [[(0.5, 0), (0.5, 1)], [(0.05, 0.55), (0.5, 1), (0.95, 0.55)]],
    "rising_fast": [[(0.5, 1), (0.5, 0)], [(0.05, 0.45), (0.5, 0), (0.95, 0.45)]],
}


def big_number(number: str, rows: int) -> list[str]:
    """`rows` lines, or three if fewer than five are asked for."""
    if rows < _LEAST_STROKED_ROWS:
        dots = [" ".join(line) for line in zip(*(_MATRIX[char] for char in number), strict=True)]
        if rows == len(dots):
            return [line.replace(" ", "  ").replace("#", "██") for line in dots]
        pairs = zip([" " * len(dots[0]), *dots[1::2]], dots[::2], strict=True)
        return ["".join(map(_half_block, upper, lower)) for upper, lower in pairs]
    gap = " " * max(1, round(rows / 5))
    return [gap.join(line) for line in zip(*(_glyph(c, rows) for c in number), strict=True)]


def widest_number(rows: int) -> int:
    """The cells that any glucose value can need, without drawing one."""
    if rows < _LEAST_STROKED_ROWS:
        return 26 if rows == len(_MATRIX_SHEET) else 13
    return sum(_columns(char, rows) for char in "<2.2") + 3 * max(1, round(rows / 5)) + rows // 3


@cache
def big_arrow(trend: Trend, rows: int) -> list[str]:
    if rows < _LEAST_STROKED_ROWS:
        return _SMALL_ARROWS[trend]
    return _draw(_ARROWS[trend], 2 * rows, rows, 2 * round(rows / 6))


def _half_block(upper: str, lower: str) -> str:
    return " ▀▄█"[(upper == "#") + 2 * (lower == "#")]


def _columns(char: str, rows: int) -> int:
    return round(1.25 * rows * _GLYPHS[char][0])


@cache
def _glyph(char: str, rows: int) -> list[str]:
    return _draw(_GLYPHS[char][1], _columns(char, rows), rows, round(rows / 3.1))


def _draw(strokes: list[Stroke], columns: int, rows: int, pen: float) -> list[str]:
    """Lengths are in cell widths, of which a row is two high."""
    radius = pen / 2
    inked: set[tuple[int, int]] = set()
    for stroke in strokes:
        points = [(radius + x * (columns - pen), radius + y * (2 * rows - pen)) for x, y in stroke]
        for (x0, y0), (x1, y1) in pairwise(points):
            dx, dy = x1 - x0, y1 - y0
            for j in range(int(min(y0, y1) - radius), int(max(y0, y1) + radius) + 1):
                for i in range(
                    int(2 * (min(x0, x1) - radius)), int(2 * (max(x0, x1) + radius)) + 1
                ):
                    px, py = (i + 0.5) / 2 - x0, j + 0.5 - y0
                    along = min(1, max(0, (px * dx + py * dy) / (dx * dx + dy * dy or 1)))
                    if math.hypot(px - along * dx, py - along * dy) <= radius + 0.01:
                        inked.add((i, j))
    return ["".join(_block(inked, 2 * c, 2 * r) for c in range(columns)) for r in range(rows)]


def _block(inked: set[tuple[int, int]], i: int, j: int) -> str:
    quarters = ((i, j), (i + 1, j), (i, j + 1), (i + 1, j + 1))
    return _QUARTERS[sum(1 << bit for bit, quarter in enumerate(quarters) if quarter in inked)]
