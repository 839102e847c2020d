"""Lines of styled text. They never pass through markup, so a user's text stays text."""

import re
from collections.abc import Iterable
from functools import cache

from rich.segment import Segment
from rich.style import Style

from monitor.ui import palette

Line = list[Segment]

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@cache
def style(ink: str, fill: str | None = None, bold: bool = False) -> Style:
    return Style(color=ink, bgcolor=fill or palette.BACKGROUND, bold=bold or None)


def span(
    text: str, ink: str = palette.TEXT, fill: str | None = None, bold: bool = False
) -> Segment:
    return Segment(printable(text), style(ink, fill, bold))


def printable(text: str) -> str:
    """Without the characters that would command the terminal."""
    return _CONTROLS.sub("�", text)


def length(line: Iterable[Segment]) -> int:
    return sum(segment.cell_length for segment in line)


def fit(line: Line, width: int, fill: str | None = None) -> Line:
    """Exactly `width` cells: padded, or cut with an ellipsis."""
    blank = style(palette.DIM, fill)
    if length(line) <= width or width < 1:
        return Segment.adjust_line_length(line, max(0, width), blank)
    cut = Segment.adjust_line_length(line, width - 1, blank)
    return [*cut, Segment("…", cut[-1].style if cut else blank)]


def spread(left: Line, right: Line, width: int, fill: str | None = None) -> Line:
    """One part at each end. The left gives way when there is no room for both."""
    return fit([*fit(left, width - length(right), fill), *right], width, fill)


def centred(line: Line, width: int, fill: str | None = None) -> Line:
    return fit([span(" " * ((width - length(line)) // 2), fill=fill), *line], width, fill)


def heading(title: str, width: int) -> Line:
    rule = "─" * (width - len(title) - 1)
    return [span(f"{title} ", palette.DIM, bold=True), span(rule, palette.RULE)]
