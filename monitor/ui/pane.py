"""The one widget that the screens are made of."""

from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from monitor.ui.drawing.text import Line, fit


class Pane(Widget):
    """Shows the lines that it is given, and repaints only those that have changed."""

    ALLOW_SELECT = False

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._lines: list[Line] = []

    @property
    def text(self) -> str:
        return "\n".join("".join(segment.text for segment in line) for line in self._lines)

    def show(self, lines: list[Line]) -> None:
        before, self._lines = self._lines, lines
        rows = range(max(len(before), len(lines)))
        changed = [row for row in rows if before[row : row + 1] != lines[row : row + 1]]
        if changed:
            self.refresh(*(Region(0, row, self.size.width, 1) for row in changed))

    def render_line(self, y: int) -> Strip:
        width = self.size.width
        return Strip(fit(self._lines[y] if y < len(self._lines) else [], width), width)
