"""Made-up patients on steady feed and insulin, whom recordings from home do not show.

People at home eat when they fall, and their pumps hold back insulin, so their recordings teach
that a fall soon levels out. Under an infusion it need not. Nor are they ever so steady that most
of what moves is the sensor's own error. A small share of these in a fit teaches both.
"""

from typing import Final

import numpy as np
from scipy.ndimage import gaussian_filter1d

from drivers.times import MINUTE
from monitor.engine.limits import ADULT_LOW_MMOL_L
from monitor.trials.fitting.forecast.traces import Trace
from monitor.trials.fitting.kernel_density import Floats
from replay.simulate import DEFAULT_START, Sensor

_STEP_MIN: Final = 5
_YEAR_S: Final = 3e7
# Levels are multiples of the low limit, and rates are multiples of it a minute.
_STARTS: Final = (1.3, 2.8)
_STEADY_LEVELS: Final = (1.25, 1.8)
_RATES: Final = (0.002, 0.03)
_NADIR: Final = 0.8
_LEVELS_OUT_SHARE: Final = 0.25


def sustained_falls(count: int, low_edge: float) -> Trace:
    """Even falls after a steady spell. Most go on past the limit."""
    random = np.random.default_rng(0)
    return _one_after_another([low_edge * _fall(random) for _ in range(count)])


def steady_days(count: int, low_edge: float) -> Trace:
    """Level glucose, seen through a sensor whose error wanders."""
    # The sensors' error models are for adults, so each day is made at their limit and scaled.
    stays = []
    for day, level in enumerate(np.linspace(*_STEADY_LEVELS, count) * ADULT_LOW_MMOL_L):
        sensor = Sensor("guardian", DEFAULT_START, seed=f"fit {day}")
        times = DEFAULT_START + MINUTE * np.arange(0, 24 * 60, _STEP_MIN)
        readings = [sensor.read(time, level).glucose_mmol_l for time in times.tolist()]
        stays.append(np.array(readings, dtype=float) * low_edge / ADULT_LOW_MMOL_L)
    return _one_after_another(stays)


def _one_after_another(stays: list[Floats]) -> Trace:
    level = np.concatenate(stays)
    joined = np.concatenate([np.arange(len(stay)) > 0 for stay in stays])
    times = np.cumsum(np.where(joined, _STEP_MIN * MINUTE, _YEAR_S))
    never = np.zeros_like(joined)
    return Trace(times, level, level, never, joined, never)


def _fall(random: np.random.Generator) -> Floats:
    start, rate = random.uniform(*_STARTS), np.exp(random.uniform(*np.log(_RATES)))
    end = random.uniform(1.1, start) if random.random() < _LEVELS_OUT_SHARE else _NADIR
    begins_min = random.uniform(0, 480)
    ends_min = begins_min + (start - end) / rate
    minutes = np.arange(0, ends_min + (40 if end == _NADIR else 480), _STEP_MIN)
    corners = np.interp(minutes, (begins_min, ends_min), (start, end))
    course = gaussian_filter1d(corners, random.uniform(0.1, 4), mode="nearest")
    wander = gaussian_filter1d(random.normal(0, random.uniform(0, 0.1), len(minutes)), 8)
    return np.asarray(course * np.exp(wander))
