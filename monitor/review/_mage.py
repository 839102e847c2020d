"""The mean amplitude of glycaemic excursions.

Turning points are the extremes between crossings of a short and a long moving average, the
method that iglu's manual describes, and an excursion counts when it exceeds one SD.
"""

from itertools import pairwise
from typing import Final

import numpy as np

from drivers.times import HOUR, MINUTE
from monitor.review._trace import Floats, NotEnoughData, Trace

BRIDGE_S: Final = 45 * MINUTE
"""Silences up to this long are interpolated."""

_STEP_S: Final = 5 * MINUTE
_SHORT_STEPS: Final = 5
_LONG_STEPS: Final = 32
_SPLIT_S: Final = 3 * HOUR


def mage(trace: Trace) -> float:
    """The average of the mean rise and the mean fall, in mmol/L.

    A gap of over three hours splits the record; the parts are weighted by their length.
    """
    amplitudes, weights = [], []
    for rows in trace.runs(_SPLIT_S):
        part = trace.part(rows)
        glucose = part.at(np.arange(part.times[0], part.times[-1] + 1, _STEP_S), BRIDGE_S)
        glucose = glucose[np.isfinite(glucose)]
        if glucose.size < _LONG_STEPS:
            continue
        swings = np.diff(_major_turns(_turning_points(glucose), float(glucose.std(ddof=1))))
        means = [abs(side.mean()) for side in (swings[swings > 0], swings[swings < 0]) if side.size]
        if means:
            amplitudes.append(np.mean(means))
            weights.append(glucose.size)
    if not amplitudes:
        raise NotEnoughData("MAGE needs an excursion within 160 minutes or more of readings.")
    return float(np.average(amplitudes, weights=weights))


def _trailing_mean(values: Floats, steps: int) -> Floats:
    means = np.convolve(values, np.ones(steps) / steps, mode="valid")
    return np.pad(means, (steps - 1, 0), mode="edge")


def _turning_points(glucose: Floats) -> list[float]:
    above = _trailing_mean(glucose, _SHORT_STEPS) > _trailing_mean(glucose, _LONG_STEPS)
    points, previous = [], 0
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(above)) + 1), glucose.size]):
        # Trailing means cross late, so the search begins at the turning point before.
        stretch = glucose[previous:stop]
        previous += int(stretch.argmax() if above[start] else stretch.argmin())
        points.append(float(glucose[previous]))
    return points


def _major_turns(points: list[float], least: float) -> list[float]:
    """The peaks and nadirs that are left once swings of `least` or less are absorbed."""
    turns: list[float] = []
    lowest = highest = points[0]
    for point in points:
        if not turns:
            lowest, highest = min(lowest, point), max(highest, point)
            if highest - lowest > least:
                turns = [lowest, highest] if point == highest else [highest, lowest]
        elif (point - turns[-1]) * (turns[-1] - turns[-2]) > 0:
            turns[-1] = point
        elif abs(point - turns[-1]) > least:
            turns.append(point)
    return turns
