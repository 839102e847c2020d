"""The recent signal, and the value of it that belongs with a blood reference."""

import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, median_low
from typing import Final

from drivers.messages import Reference
from drivers.times import HOUR, LONG_AGO, MINUTE
from monitor.engine.noise import SD_PER_MEDIAN_BEND

_KEPT_S: Final = 25 * HOUR
"""A reference may be entered a day late."""
_SPACING_S: Final = 4 * MINUTE
"""Older readings of a faster stream are thinned to this, which bounds the state."""
_JITTER_S: Final = 30.0
_LONGEST_BRIDGE_S: Final = 25 * MINUTE
_REACH_S: Final = 12 * MINUTE
"""With no reading on one side, how far away the one on the other side may be."""
_TIMING_SD_S: Final = 4 * MINUTE
"""Neither the time of the draw nor the sensor's lag is known better than this."""
_NOISY_CV: Final = 0.04
_AVERAGED_S: Final = 15 * MINUTE
"""A noisy signal is averaged this far either side."""
_LEAST_STEP: Final = 0.15
"""Glucose hardly moves by this fraction in five minutes, so such a jump may be the sensor's."""

_METER_CV: Final = 0.05
_METER_LEAST_SD_MMOL_L: Final = 0.25
_ANALYSER_CV: Final = 0.015


@dataclass(frozen=True, slots=True)
class Pair:
    reference: Reference
    signal: float
    signal_cv: float
    """The error of `signal` from noise and from timing."""
    jump: float = 0.0
    """The largest unexplained jump in log signal since the pair before."""

    @property
    def slope(self) -> float:
        return self.reference.glucose_mmol_l / self.signal

    @property
    def variance(self) -> float:
        """Of the logarithm of `slope`."""
        if self.reference.source == "analyser":
            return _ANALYSER_CV**2 + self.signal_cv**2
        meter_cv = max(_METER_CV, _METER_LEAST_SD_MMOL_L / self.reference.glucose_mmol_l)
        return meter_cv**2 + self.signal_cv**2


@dataclass(slots=True)
class Trace:
    points: deque[tuple[float, float]] = field(default_factory=deque)
    """Time and signal, oldest first. The last is always the newest reading."""

    def add(self, time: float, signal: float) -> None:
        points = self.points
        if len(points) > 1 and points[-1][0] - points[-2][0] < _SPACING_S:
            points.pop()
        points.append((time, signal))
        while time - points[0][0] > _KEPT_S:
            points.popleft()

    def covers(self, time: float) -> bool:
        """Every reading that pairing at `time` would use has come."""
        if not self.points or (beyond_s := self.points[-1][0] + _JITTER_S - time) < 0:
            return False
        return beyond_s >= _AVERAGED_S or self._noise_cv(time) < _NOISY_CV

    def pair(self, reference: Reference, time: float, previous: float = LONG_AGO) -> Pair | None:
        """The signal at `time`, if there was one. `previous` is the time of the pair before."""
        after = bisect_left(self.points, (time,))
        sides = [self.points[i] for i in (after - 1, after) if 0 <= i < len(self.points)]
        if not sides:
            return None
        (first_time, first), (last_time, last) = sides[0], sides[-1]
        if 0 < last_time - first_time <= _LONGEST_BRIDGE_S:
            rate = (last - first) / (last_time - first_time)
            signal = first + rate * (time - first_time)
            signal_cv = abs(rate) * _TIMING_SD_S / signal
        else:
            distance_s, signal = min((abs(when - time), value) for when, value in sides)
            if distance_s > _REACH_S:
                return None
            signal_cv = 0.05 * distance_s / _REACH_S
        if (noise_cv := self._noise_cv(time)) >= _NOISY_CV:
            reach_s = _AVERAGED_S + _JITTER_S
            near = [value for _, value in self._between(time - reach_s, time + reach_s)]
            signal, signal_cv = fmean(near), noise_cv / math.sqrt(len(near))
        return Pair(reference, signal, signal_cv, self._jump(previous, time, noise_cv))

    def _between(self, start: float, end: float) -> list[tuple[float, float]]:
        return [point for point in self.points if start <= point[0] <= end]

    def _noise_cv(self, time: float) -> float:
        """White noise, from the median bend of the signal, which a trend or a step leaves alone."""
        logs = [math.log(value) for _, value in self._between(time - 2 * HOUR, time + _AVERAGED_S)]
        bends = [abs(a - 2 * b + c) for a, b, c in zip(logs, logs[1:], logs[2:], strict=False)]
        return SD_PER_MEDIAN_BEND * median_low(bends) if bends else 0.0

    def _jump(self, start: float, end: float, noise_cv: float) -> float:
        least = _LEAST_STEP + 6 * noise_cv
        jumps = (
            jump
            for (then, a), (now, b) in pairwise(self._between(start, end + _JITTER_S))
            if (jump := abs(math.log(b / a))) > least * max(1, (now - then) / (10 * MINUTE))
        )
        return max(jumps, default=0.0)
