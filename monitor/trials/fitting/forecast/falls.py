"""Made-up falls that do not stop by themselves.

People at home eat when they fall, and their pumps hold back insulin, so their recordings teach
that a fall soon levels out. Under an infusion it need not. Mixed into a fit, these falls make the
forecast take a long, even decline at its word.
"""

from typing import Final

import numpy as np
from scipy.ndimage import gaussian_filter1d

from drivers.times import MINUTE
from monitor.trials.fitting.forecast.traces import Trace
from monitor.trials.fitting.kernel_density import Floats

_STEP_MIN: Final = 5
# Levels are multiples of the low limit, and rates are multiples of it a minute.
_STARTS: Final = (1.3, 2.8)
_RATES: Final = (0.002, 0.03)
_NADIR: Final = 0.8
_LEVELS_OUT_SHARE: Final = 0.25


def sustained_falls(count: int, low_edge: float, seed: int) -> Trace:
    """This many patients, one after another, far enough apart to share no habits."""
    random = np.random.default_rng(seed)
    stays = [low_edge * _one_fall(random) for _ in range(count)]
    level = np.concatenate(stays)
    joined = np.concatenate([np.arange(len(stay)) > 0 for stay in stays])
    times = np.cumsum(np.where(joined, _STEP_MIN * MINUTE, 1e6))
    never = np.zeros_like(joined)
    return Trace(times, level, level, never, joined, never)


def _one_fall(random: np.random.Generator) -> Floats:
    start, rate = random.uniform(*_STARTS), np.exp(random.uniform(*np.log(_RATES)))
    end = random.uniform(1.1, start) if random.random() < _LEVELS_OUT_SHARE else _NADIR
    begins_min = random.uniform(0, 480)
    ends_min = begins_min + (start - end) / rate
    minutes = np.arange(0, ends_min + (40 if end == _NADIR else 480), _STEP_MIN)
    corners = np.interp(minutes, (begins_min, ends_min), (start, end))
    course = gaussian_filter1d(corners, random.uniform(0.1, 4), mode="nearest")
    wander = gaussian_filter1d(random.normal(0, random.uniform(0, 0.1), len(minutes)), 8)
    return np.asarray(course * np.exp(wander))
