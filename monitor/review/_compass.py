"""The Trend Compass (Signal, 2013): how well a sensor follows the change in blood glucose.

The angle lies between (1 hour, change in blood) and (1 hour, change in sensor), in mmol/L.
Taken between vectors of raw values, as the equation is printed, it would move with a bias.
"""

from dataclasses import dataclass, field
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from drivers.times import HOUR, MINUTE
from monitor.review._trace import Flags, Floats, NotEnoughData, nearest, paired_arrays

GREEN_DEGREES: Final = 20.0
LOW_MMOL_L: Final = 5.0
HIGH_MMOL_L: Final = 8.9
_HOUR_TOLERANCE_S: Final = 15 * MINUTE


@dataclass(frozen=True, slots=True)
class CompassRow:
    """Percent of all pairs, by blood glucose."""

    rising: bool
    green: bool
    low: float
    middle: float
    high: float
    overall: float


@dataclass(frozen=True, slots=True, eq=False)
class TrendCompass:
    pairs: int
    index_degrees: float
    """The Trend Index: the mean angle, 0 for a sensor that follows every change."""
    green_percent: float
    yellow_percent: float
    """Outside green while blood glucose was rising above 8.9."""
    red_percent: float
    """Outside green while blood glucose was falling under 5."""
    table: tuple[CompassRow, ...]
    degrees: Floats = field(repr=False)
    """Positive where the sensor's slope was above the blood's."""
    blood_mmol_l: Floats = field(repr=False)
    """At the end of each hour."""
    rising: Flags = field(repr=False)


def trend_compass(
    times: ArrayLike, reference: ArrayLike, sensor: ArrayLike, *, least_pairs: int = 1
) -> TrendCompass:
    """Compare changes between samples 45 to 75 minutes apart, scaled to one hour.

    `reference` and `sensor` are paired values in mmol/L at `times`. More frequent samples give
    a sliding hour. A NaN drops the hours that it begins or ends.
    """
    at, blood = paired_arrays(times, reference)
    order = np.argsort(at, kind="stable")
    at, blood, measured = at[order], blood[order], paired_arrays(times, sensor)[1][order]
    later = nearest(at, at + HOUR)
    hourly = np.abs(at[later] - at - HOUR) <= _HOUR_TOLERANCE_S
    first = np.flatnonzero(hourly & np.isfinite(blood + measured + (blood + measured)[later]))
    if first.size < least_pairs:
        raise NotEnoughData(
            f"The Trend Compass needs {least_pairs} or more pairs of samples about an hour apart; "
            f"this record has {first.size or 'none'}."
        )
    last = later[first]
    hours = (at[last] - at[first]) / HOUR
    blood_slope, sensor_slope = ((v[last] - v[first]) / hours for v in (blood, measured))
    degrees = np.degrees(np.arctan(sensor_slope) - np.arctan(blood_slope))
    return _tabulate(degrees, blood[last], blood_slope >= 0)


def trend_index(times: ArrayLike, reference: ArrayLike, sensor: ArrayLike) -> float:
    """The mean angle of the `trend_compass`, in degrees. A constant bias leaves it unchanged."""
    return trend_compass(times, reference, sensor).index_degrees


def _tabulate(degrees: Floats, blood: Floats, rising: Flags) -> TrendCompass:
    green, low, high = np.abs(degrees) <= GREEN_DEGREES, blood < LOW_MMOL_L, blood > HIGH_MMOL_L

    def percent(holds: Flags) -> float:
        return float(100 * holds.mean())

    def row(is_rising: bool, is_green: bool) -> CompassRow:
        these = (rising == is_rising) & (green == is_green)
        shares = (percent(these & level) for level in (low, ~low & ~high, high, these))
        return CompassRow(is_rising, is_green, *shares)

    return TrendCompass(
        pairs=degrees.size,
        index_degrees=float(np.abs(degrees).mean()),
        green_percent=percent(green),
        yellow_percent=percent(~green & rising & high),
        red_percent=percent(~green & ~rising & low),
        table=tuple(row(up, good) for up in (True, False) for good in (True, False)),
        degrees=degrees,
        blood_mmol_l=blood,
        rising=rising,
    )
