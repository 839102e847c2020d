"""Drawing against time: the rows of a long record, the axes, and lines that break at gaps."""

import math
from datetime import datetime, timedelta
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes

from drivers.times import DAY, HOUR
from drivers.units import to_mmol_l
from monitor.review._trace import Floats, Indices, Trace, midnight
from monitor.review.report._charts.canvas import FAINT, INK, PALE_GREEN, PALE_RED, RED, RULE
from monitor.review.report._stay import Stay
from monitor.review.report._wording import Wording

Span = tuple[float, float]

_DAYS_IN_ONE_ROW: Final = 8
_MOST_ROWS: Final = 16
_MOST_TICKS: Final = 9
_REFERENCES_AT_FULL_SIZE: Final = 80
_BUCKETS: Final = 1200
_ROUND_NUMBERS: Final = {
    "mmol/L": (20, 6, 8, 15, 5, 30, 2, 1),
    "mg/dL": (400, 100, 300, 140, 250, 600, 40, 20),
}


def rows_of(trace: Trace, say: Wording) -> list[Span]:
    """One span for a short record. For a long one, each week that has readings."""
    if trace.end - trace.times[0] <= _DAYS_IN_ONE_ROW * DAY:
        return [(float(trace.times[0]), trace.end)]
    days, length = list(trace.days(say.zone)), 7
    while len(rows := sorted({(day - days[0]).days // length for day in days})) > _MOST_ROWS:
        length *= 2
    starts = [days[0] + timedelta(days=row * length) for row in rows]
    return [
        (midnight(day, say.zone), midnight(day + timedelta(length), say.zone)) for day in starts
    ]


def glucose_range(say: Wording, *values: Floats) -> Span:
    """Room for every value and for the limits, in mmol/L."""
    least, most = min(np.nanmin(v) for v in values), max(np.nanmax(v) for v in values)
    return max(0, 0.9 * min(least, say.limits.urgent) - 0.1), max(
        most, say.limits.target_high
    ) * 1.05


def frame(axes: Axes, span: Span, levels: Span, say: Wording) -> None:
    """The target band, the limits and the dates."""
    limits = say.limits
    # On an even scale one high peak would flatten the lows, which matter most.
    axes.set_yscale("function", functions=(_stretched, np.expm1))
    axes.set(xlim=span, ylim=levels)
    axes.axhspan(limits.target_low, limits.target_high, color=PALE_GREEN, lw=0, zorder=0)
    axes.axhspan(0, limits.low, color=PALE_RED, alpha=0.6, lw=0, zorder=0)
    axes.axhline(limits.low, color=RED, lw=0.5, alpha=0.6, zorder=1)
    axes.axhline(limits.high, color=FAINT, lw=0.5, ls=(0, (4, 3)), zorder=1)
    ticks = _level_ticks(levels, axes.bbox.height / axes.figure.dpi, say)
    axes.set_yticks(ticks, [say.limit(tick) for tick in ticks])
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    _date_axis(axes, span, say)


def _stretched(mmol_l: Floats) -> Floats:
    return np.log1p(np.maximum(mmol_l, 0))


def _level_ticks(levels: Span, height_inches: float, say: Wording) -> list[float]:
    """The limits first, then round numbers wherever there is room."""
    limits, room = say.limits, 0.17 * np.ptp(np.log1p(levels)) / height_inches
    rounds = (to_mmol_l(number, say.unit) for number in _ROUND_NUMBERS[say.unit])
    ticks: list[float] = []
    for level in (limits.low, limits.high, limits.urgent, *rounds):
        clear = all(abs(math.log1p(level) - math.log1p(tick)) > room for tick in ticks)
        if clear and levels[0] < level < levels[1]:
            ticks.append(level)
    return ticks


def _date_axis(axes: Axes, span: Span, say: Wording) -> None:
    first, last = (datetime.fromtimestamp(time, say.zone) for time in span)
    hours = (span[1] - span[0]) / HOUR
    whole_days = 24 * math.ceil(hours / 24 / _MOST_TICKS)
    step = next((s for s in (0.25, 0.5, 1, 2, 3, 6, 12) if hours / s <= _MOST_TICKS), whole_days)
    moment, ticks, labels = first.replace(hour=0, minute=0, second=0, microsecond=0), [], []
    while moment < last:
        if moment >= first:
            ticks.append(moment.timestamp())
            dated = say.day(moment, year=hours > 180 * 24)
            labels.append(f"{moment:%H:%M}" if moment.hour or moment.minute else dated)
        moment += timedelta(hours=step)
    # A date labels the day that follows its line. One with no room to do so is left out.
    labels = [
        label if span[1] - tick > (span[1] - span[0]) / 14 else ""
        for tick, label in zip(ticks, labels, strict=True)
    ]
    axes.set_xticks(ticks, labels, ha="left")
    axes.grid(axis="x", color=RULE, lw=0.5)
    axes.set_axisbelow(True)


def visible(trace: Trace, span: Span, buckets: int = _BUCKETS) -> Indices:
    """The rows to draw. Where there are too many, each bucket keeps its lowest and highest."""
    start, stop = np.searchsorted(trace.times, span)
    rows = np.arange(max(start - 1, 0), min(stop + 1, trace.times.size))
    if rows.size <= 2 * buckets:
        return rows
    bucket = (trace.times[rows] - span[0]) * buckets // (span[1] - span[0])
    order = np.lexsort((trace.glucose[rows], bucket))
    firsts = np.flatnonzero(np.diff(bucket, prepend=-np.inf))
    return np.unique(rows[np.append(order[firsts], order[firsts - 1])])


def line(axes: Axes, trace: Trace, rows: Indices, **style: Any) -> None:
    """The trace through `rows`, broken at gaps. A reading between two gaps is a dot."""
    breaks = np.flatnonzero(np.diff(np.cumsum(~trace.joined)[rows])) + 1
    x, y = (np.insert(values[rows], breaks, np.nan) for values in (trace.times, trace.glucose))
    axes.plot(x, y, **style)
    alone = rows[(~trace.joined & np.append(~trace.joined[1:], True))[rows]]
    if alone.size:
        axes.plot(trace.times[alone], trace.glucose[alone], ".", ms=2, color=style["color"])


def references(axes: Axes, stay: Stay, span: Span) -> None:
    """Blood samples. One that is off the scale is drawn at its edge."""
    within = (stay.drawn >= span[0]) & (stay.drawn <= span[1])
    if within.any():
        drawn, blood = stay.drawn[within], stay.blood[within].clip(*axes.get_ylim())
        size = 3.8 if drawn.size <= _REFERENCES_AT_FULL_SIZE else 1.8
        axes.plot(
            drawn, blood, "D", ms=size, mew=size / 4, mfc="white", mec=INK, zorder=6, clip_on=False
        )
