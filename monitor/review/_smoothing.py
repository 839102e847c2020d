"""Centred filters, for use once the readings on both sides are known."""

from typing import Final

import numpy as np

from drivers.times import MINUTE
from monitor.review._trace import Floats, Indices, Trace

_ROWS_AT_ONCE: Final = 20_000


def centred_median_filter(trace: Trace) -> Trace:
    """The average of the centred medians of 10 and 30 minutes: 3 and 7 five-minute readings."""
    return trace.with_glucose((_median(trace, 10 * MINUTE) + _median(trace, 30 * MINUTE)) / 2)


def centred_mean(trace: Trace, window_s: float) -> Floats:
    """The mean over time around each reading. The window is cut short at the record's ends."""
    starts, stops = _windows(trace, window_s)
    area, seconds = running_totals(trace)
    mean: Floats = (area[stops] - area[starts]) / (seconds[stops] - seconds[starts])
    return mean


def running_totals(trace: Trace) -> tuple[Floats, Floats]:
    """The area and the observed time before each row, and after the last."""
    area, seconds = np.cumsum(trace.glucose * trace.seconds), np.cumsum(trace.seconds)
    return np.append(0, area), np.append(0, seconds)


def _windows(trace: Trace, window_s: float) -> tuple[Indices, Indices]:
    # The extra keeps a reading at the window's edge inside it, despite jitter.
    reach = window_s / 2 + 0.4 * trace.seconds
    return (
        np.searchsorted(trace.times, trace.times - reach),
        np.searchsorted(trace.times, trace.times + reach, side="right"),
    )


def _median(trace: Trace, window_s: float) -> Floats:
    starts, stops = _windows(trace, window_s)
    for run in trace.runs():
        starts[run] = np.maximum(starts[run], run.start)
        stops[run] = np.minimum(stops[run], run.stop)
    medians, widths = np.empty_like(trace.glucose), stops - starts
    for width in np.unique(widths):
        alike = np.flatnonzero(widths == width)
        for rows in np.array_split(alike, alike.size // _ROWS_AT_ONCE + 1):
            medians[rows] = np.median(trace.glucose[starts[rows, None] + np.arange(width)], axis=1)
    return medians
