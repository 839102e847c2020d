"""The trace: readings in their colours, the filter's line, limits, blood, gaps and the forecast."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Final

from drivers.times import HOUR, MINUTE
from drivers.units import SENSOR_FLOOR_MMOL_L, Unit
from monitor.ui import palette
from monitor.ui.drawing.axes import GUTTER, Axes, level_labels, time_axis
from monitor.ui.drawing.canvas import BACKDROP_RANK, GUIDE_RANK, Canvas
from monitor.ui.drawing.text import Line, span
from monitor.ui.history import BAND_ORDER
from monitor.ui.view import BedView

FORECAST_S: Final = 30 * MINUTE
_TRACE, _OVER_TRACE = BACKDROP_RANK + 1, BACKDROP_RANK + 10
_LEAST_ROWS_FOR_BOLD: Final = 12
_BAND_INKS: Final = [palette.BANDS[band] for band in BAND_ORDER]


@dataclass(frozen=True, slots=True)
class Plot:
    """The costly part of the chart, which does not depend on the unit."""

    axes: Axes
    columns: int
    lines: list[Line]
    view: BedView

    def labelled(self, unit: Unit) -> list[Line]:
        view = replace(self.view, unit=unit)
        rows = zip(level_labels(self.axes, view, len(self.lines)), self.lines, strict=True)
        return [*(label + line for label, line in rows), *time_axis(self.axes, view, self.columns)]


def plot(view: BedView, hours: int, width: int, height: int) -> Plot:
    canvas = Canvas(max(2, width - GUTTER - 1), max(1, height - 2))
    history = view.history
    start = view.now - hours * HOUR
    first = bisect_left(history.times, start)
    shown = range(first, len(history.times))
    extremes = [blood.reference for blood in history.references if blood.drawn >= start]
    if shown:
        # One wild reading of a noisy sensor must not squeeze the rest.
        lowest = min(
            min(history.levels[first:]), max(SENSOR_FLOOR_MMOL_L, min(history.glucose[first:]))
        )
        extremes += lowest, max(history.glucose[first:])
    axes = Axes.around(extremes, view.state.limits, start, view.now + FORECAST_S, canvas)

    _draw_limits(canvas, axes, view)
    _draw_gaps(canvas, axes, view, shown)
    _draw_forecast(canvas, axes, view)
    _draw_trace(canvas, axes, view, shown)
    for blood in history.references:
        if blood.drawn >= start:
            column, row = axes.x(blood.drawn) // 2, axes.y(blood.reference) // 4
            canvas.mark(column, row, "◆", palette.BLOOD)
    return Plot(axes, canvas.columns, canvas.lines(), view)


def legend() -> Line:
    bands = zip(_BAND_INKS[1:], ("usual", "less usual", "unusual", "very unusual"), strict=True)
    keys = [
        *((ink, "━", meaning) for ink, meaning in bands),
        (palette.TEXT, "─", "filtered"),
        (palette.BLOOD, "◆", "blood"),
        (palette.FORECAST, "┅", "forecast"),
    ]
    return [
        part
        for ink, sign, meaning in keys
        for part in (span(f"  {sign} ", ink), span(meaning, palette.DIM))
    ]


def _draw_limits(canvas: Canvas, axes: Axes, view: BedView) -> None:
    limits = view.state.limits
    top, bottom = round(axes.y(limits.target_high) / 4), round(axes.y(limits.target_low) / 4)
    canvas.fill(range(canvas.columns), range(top, bottom), palette.TARGET_FILL)
    now_x = axes.x(view.now)
    for y in range(0, canvas.height, 2):
        canvas.dot(now_x, y, palette.RULE, GUIDE_RANK)
    for zone, ink in palette.LIMIT_LINES.items():
        y = axes.y(getattr(limits, zone))
        for x in range(0, canvas.width, 2):
            canvas.dot(x, y, ink, GUIDE_RANK)


def _draw_gaps(canvas: Canvas, axes: Axes, view: BedView, shown: range) -> None:
    times, joined = view.history.times, view.history.joined
    gaps, index = [], max(1, shown.start)
    while (index := joined.find(0, index)) > 0:
        gaps.append((times[index - 1], times[index]))
        index += 1
    if times:
        gaps.append((times[-1], view.now))
    for since, until in gaps:
        if until - since >= view.state.stale_after_s:
            columns = range(max(0, axes.x(since) // 2 + 1), axes.x(until) // 2)
            canvas.fill(columns, range(canvas.rows), palette.PANEL)
            if len(columns) >= len("no data"):
                column = (columns.start + columns.stop - len("no data")) // 2
                canvas.mark(column, canvas.rows // 2 - 1, "no data", palette.DIM)


def _draw_forecast(canvas: Canvas, axes: Axes, view: BedView) -> None:
    sample = view.current
    if sample is None or sample.forecast is None or sample.level is None:
        return
    path = [(0.0, sample.level, sample.level, sample.level), *sample.forecast.path]
    for (minute, *before), (next_minute, *after) in pairwise(path):
        x0, x1 = axes.x(sample.time + minute * MINUTE), axes.x(sample.time + next_minute * MINUTE)
        for x in range(x0 + 1, x1 + 1):
            part = (x - x0) / (x1 - x0)
            low, middle, high = (
                axes.y(a + (b - a) * part) for a, b in zip(before, after, strict=True)
            )
            rows = range(high // 4, low // 4 + 1)
            canvas.fill(range(x // 2, x // 2 + 1), rows, palette.FORECAST_FILL)
            if x % 2:
                canvas.dot(x, middle, palette.FORECAST, BACKDROP_RANK)


def _draw_trace(canvas: Canvas, axes: Axes, view: BedView, shown: range) -> None:
    history = view.history
    # The number follows the filter on a noisy sensor, so there its line is the one to see.
    noisy, bold = view.state.noisy, canvas.rows >= _LEAST_ROWS_FOR_BOLD
    line_ink, line_rank = (palette.BRIGHT, _OVER_TRACE) if noisy else (palette.DIM, BACKDROP_RANK)
    trace_end: tuple[int, int] | None = None
    line_end: tuple[int, int] | None = None
    for x, first, stop in _columns(axes, view, shown):
        glucose, bands = history.glucose[first:stop], history.bands[first:stop]
        # Among many readings in one dot's width, a rare colour is expected, and is not shown.
        band = sorted(bands)[int(0.75 * len(bands))]
        ink, rank = _BAND_INKS[band], _TRACE + band
        if not history.joined[first]:
            trace_end = line_end = None
        y = axes.y(glucose[0])
        canvas.line(*(trace_end or (x, y)), x, y, ink, rank, bold=bold and not noisy)
        if len(glucose) > 1:
            canvas.line(x, axes.y(min(glucose)), x, axes.y(max(glucose)), ink, rank)
        trace_end = x, axes.y(glucose[-1])
        if math.isnan(smoothed := history.smoothed[stop - 1]):
            line_end = None
        else:
            y = axes.y(smoothed)
            canvas.line(*(line_end or (x, y)), x, y, line_ink, line_rank, bold=bold and noisy)
            line_end = x, y


def _columns(axes: Axes, view: BedView, shown: range) -> Iterator[tuple[int, int, int]]:
    """Each dot column's unbroken run of samples, so that the cost follows the width."""
    times, joined = view.history.times, view.history.joined
    first = shown.start
    while first < shown.stop:
        x = axes.x(times[first])
        stop = max(first + 1, bisect_right(times, axes.time(x + 1), first))
        if (broken := joined.find(0, first + 1, stop)) > 0:
            stop = broken
        yield x, first, stop
        first = stop
