"""The line from signal to glucose, and the two published ways to fit it (Signal 2013, ch. 10)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from drivers.times import HOUR
from monitor.engine.calibration.pairing import Pair

PASSING_ERROR_S: Final = 1.5 * HOUR
"""The time constant of a sensor's passing errors, such as those from pressure or blood flow."""


def above_offset(signal: float, offset: float) -> float:
    """The part of the signal that is due to glucose. Near the offset it is small, never zero."""
    return max(signal - offset, 0.2 * signal)


@dataclass(frozen=True, slots=True)
class Line:
    slope: float
    offset: float = 0.0
    passing: float = 0.0
    """A correction to the log slope that holds at `passing_at` and then fades."""
    passing_at: float = 0.0

    def glucose(self, time: float, signal: float) -> float:
        glucose = self.slope * above_offset(signal, self.offset)
        if not self.passing:
            return glucose
        fade = math.exp(-abs(time - self.passing_at) / PASSING_ERROR_S)
        return glucose * math.exp(self.passing * fade)


def through(pair: Pair, offset: float) -> Line:
    return Line(pair.reference.glucose_mmol_l / above_offset(pair.signal, offset), offset)


def regress(pairs: Sequence[Pair], offset: float, half_life_s: float) -> Line:
    """Least squares on relative error, each pair weighed by its age and its exactness."""
    newest = pairs[-1].reference.time
    total = weights = 0.0
    for pair in pairs:
        weight = 0.5 ** ((newest - pair.reference.time) / half_life_s) / pair.variance
        total += weight * math.log(through(pair, offset).slope)
        weights += weight
    return Line(math.exp(total / weights), offset)
