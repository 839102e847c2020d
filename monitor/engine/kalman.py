"""A damped-trend Kalman filter on log glucose, for noisy sensors.

It expects glucose to move slowly, which gives a quiet number. When readings keep missing on one
side it widens its own uncertainty, and so catches up with a real fall.
"""

import math
from dataclasses import dataclass
from typing import Final

from drivers.times import MINUTE
from drivers.units import SENSOR_FLOOR_MMOL_L

# Motion is in log glucose and minutes.
_TREND_SD: Final = 0.0015
_MEMORY_MIN: Final = 30.0
"""A trend fades, and a run of misses is forgotten, with this time constant."""
_WANDER_VARIANCE: Final = 0.005**2
_CATCH_UP: Final = 0.03
"""The growth of the level's variance a minute, for each unit of squared lean beyond one."""
_FALL_HASTE: Final = 1 / 6

# A broad first guess, so that one noisy reading is not taken at its word.
_USUAL_MMOL_L: Final = 6.0
_USUAL_VARIANCE: Final = 0.45**2
_LEAST_NOISE_CV: Final = 0.01
_LEAST_LOG: Final = math.log(0.1)
_AT_FLOOR_MMOL_L: Final = 0.03


@dataclass(slots=True)
class Kalman:
    time: float | None = None
    log_level: float = math.log(_USUAL_MMOL_L)
    trend: float = 0.0
    level_var: float = _USUAL_VARIANCE
    covariance: float = 0.0
    trend_var: float = _TREND_SD**2
    lean: float = 0.0
    """A fading sum of recent misses, scaled to an SD of one while the model holds."""

    @property
    def rate(self) -> float:
        """mmol/L a minute."""
        return math.exp(self.log_level) * self.trend

    @property
    def spread(self) -> float:
        """The SD of the level, in mmol/L."""
        return math.exp(self.log_level) * math.sqrt(self.level_var)

    def rescale(self, ratio: float) -> None:
        if self.time is not None:
            self.log_level += math.log(ratio)

    def update(self, time: float, glucose: float, noise_cv: float) -> float:
        """The level in mmol/L. `noise_cv` is a reading's white noise, as a fraction of it."""
        noise_var = max(noise_cv, _LEAST_NOISE_CV) ** 2
        last, self.time = self.time, time
        if last is None:
            gain = self.level_var / (self.level_var + noise_var)
            self.log_level += gain * (math.log(glucose) - self.log_level)
            self.level_var *= 1 - gain
            return math.exp(self.log_level)

        minutes = (time - last) / MINUTE
        kept = math.exp(-minutes / _MEMORY_MIN)
        travel, renewed = _MEMORY_MIN * (1 - kept), 1 - kept * kept
        fresh = _TREND_SD**2 * renewed
        log_level = self.log_level + travel * self.trend
        carried = self.covariance + travel * self.trend_var
        level_var = self.level_var + travel * (self.covariance + carried + travel * fresh / 3)
        level_var += _WANDER_VARIANCE * minutes
        covariance = kept * carried + travel * fresh / 2
        trend_var = kept * kept * self.trend_var + fresh

        miss_sd = math.sqrt(level_var + noise_var)
        miss = _miss(glucose, math.exp(log_level), miss_sd)
        self.lean = lean = kept * self.lean + math.sqrt(renewed) * miss / miss_sd
        if lean * lean > 1:
            doubt = _CATCH_UP * travel * (lean * lean - 1) * level_var
            if lean < 0:
                # A relative miss cannot pass -1, so even a sudden fall leans only slowly.
                doubt *= 1 + _FALL_HASTE * lean * lean
            level_var += doubt
            covariance += doubt / _MEMORY_MIN
            trend_var += doubt / _MEMORY_MIN**2

        total = level_var + noise_var
        self.log_level = max(log_level + level_var / total * miss, _LEAST_LOG)
        self.trend = kept * self.trend + covariance / total * miss
        self.level_var = level_var * noise_var / total
        self.covariance = covariance * noise_var / total
        self.trend_var = trend_var - covariance * covariance / total
        return math.exp(self.log_level)


def _miss(glucose: float, expected: float, miss_sd: float) -> float:
    """The reading's relative error. Its logarithm would read low by half the noise's variance."""
    miss = glucose / expected - 1
    if abs(glucose - SENSOR_FLOOR_MMOL_L) < _AT_FLOOR_MMOL_L and (z := miss / miss_sd) > -8:
        # A reading at the floor stands for any value under it: take their mean.
        below = math.erfc(-z / math.sqrt(2)) / 2
        return -miss_sd * math.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * below)
    # Far above, turn to the logarithm, or the level would overshoot the reading.
    return miss if miss < 0.5 else 0.5 + math.log((1 + miss) / 1.5)
