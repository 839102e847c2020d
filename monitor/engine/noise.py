"""Measures a sensor's noise from its own stream, to decide whether one reading can be believed."""

import math
from dataclasses import dataclass, field
from typing import Final

from drivers.times import HOUR, LONG_AGO, MINUTE
from monitor.engine.windows import MedianWindow

# Below about 0.09, a true 5.5 mmol/L reads under 3.0 less than once in ten years at five minutes.
NOISY_FROM_CV: Final = 0.09
SMOOTH_FROM_CV: Final = 0.055
# A sensor that was smooth for long is more often disturbed for a while than noisy for good.
BENEFIT_OF_DOUBT_S: Final = 2 * HOUR
_WINDOW_INTERVALS: Final = 48
_LEAST_EVIDENCE: Final = 6
_PRIOR_WEIGHT: Final = 4
# The median size of white noise's second difference is 0.6745 × √6 of its SD.
SD_PER_MEDIAN_BEND: Final = 1 / (0.6745 * math.sqrt(6))


@dataclass(slots=True)
class NoiseMeter:
    """Second differences ignore steady rises and falls; their median ignores steps and spikes."""

    assumed_cv: float = 0.02
    cv: float = 0.02
    noisy: bool = False
    urgent_believed_until: float = LONG_AGO
    """Until then an urgent reading is taken at its word, although the sensor has turned noisy."""
    bends: MedianWindow = field(default_factory=MedianWindow)
    smooth_readings: int = 0
    last_log: float | None = None
    last_change: float | None = None

    @classmethod
    def assuming(cls, cv: float) -> "NoiseMeter":
        return cls(cv, cv, cv >= NOISY_FROM_CV)

    def interrupt(self) -> None:
        """The next reading is not comparable with the last: a gap, a step or a clipped value."""
        self.last_log = self.last_change = None

    def update(self, time: float, glucose: float, interval_s: float) -> None:
        log = math.log(glucose)
        change = None if self.last_log is None else log - self.last_log
        if change is not None and self.last_change is not None:
            bend = abs(change - self.last_change)
            measured = SD_PER_MEDIAN_BEND * self.bends.add(
                time, bend, _WINDOW_INTERVALS * interval_s
            )
            self._weigh(time, measured, interval_s)
        self.last_log, self.last_change = log, change

    def _weigh(self, time: float, measured: float, interval_s: float) -> None:
        count = len(self.bends.ordered)
        prior = _PRIOR_WEIGHT * (1 - count / _WINDOW_INTERVALS) if count < _WINDOW_INTERVALS else 0
        self.cv = (count * measured + prior * self.assumed_cv) / (count + prior)
        if interval_s > 6 * MINUTE:
            # Between slow readings, glucose itself bends enough to pass for noise.
            measured *= (5 * MINUTE / interval_s) ** 0.4
        if count >= _LEAST_EVIDENCE:
            # The fewer the readings, the more clearly they must contradict what is believed.
            doubt = 1 + _LEAST_EVIDENCE / count - _LEAST_EVIDENCE / _WINDOW_INTERVALS
            if self.noisy:
                self.noisy = measured * doubt > SMOOTH_FROM_CV
            elif measured > NOISY_FROM_CV * doubt:
                self.noisy = True
                if self.smooth_readings >= _WINDOW_INTERVALS:
                    self.urgent_believed_until = time + BENEFIT_OF_DOUBT_S
        self.smooth_readings = 0 if self.noisy else self.smooth_readings + 1
