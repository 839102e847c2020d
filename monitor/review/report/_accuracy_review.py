"""A stay's sensor against its blood references, with each check's independence stated."""

from dataclasses import dataclass, field
from typing import Final

import numpy as np

from drivers.times import DAY, MINUTE
from monitor.review._accuracy import CLARKE_ZONES, BlandAltman, bland_altman, clarke_zones, mard
from monitor.review._compass import TrendCompass, trend_compass
from monitor.review._recalibration import REENTRY_WITHIN_S, values_at
from monitor.review._trace import Floats, Indices, NotEnoughData, Trace, nearest
from monitor.review.report._options import Unavailable, attempt
from monitor.review.report._recalibration_review import RecalibrationReview
from monitor.review.report._stay import Stay

LEAST_PAIRS: Final = 3
LEAST_HOURS: Final = 5
FEW_PAIRS: Final = 20

_REACH_S: Final = 5.5 * MINUTE


@dataclass(frozen=True, slots=True, eq=False)
class Agreement:
    independent: bool
    """No reference had a part in the sensor value that it is compared with."""
    basis: str
    """Why it is independent, or is not."""
    pairs: int
    mard_percent: float
    bland_altman: BlandAltman
    clarke_percent: dict[str, float]
    blood: Floats = field(repr=False)
    sensor: Floats = field(repr=False)


@dataclass(frozen=True, slots=True)
class AccuracyReview:
    as_recorded: Agreement | Unavailable
    held_out: Agreement | Unavailable
    """The recalibrated trace, with each reference left out in turn."""
    trend_compass: TrendCompass | Unavailable
    """Of the trace as recorded, and independent only if that is."""

    @property
    def independent(self) -> Agreement | None:
        """The best check that no calibration has flattered."""
        checks = (self.as_recorded, self.held_out)
        return next((c for c in checks if isinstance(c, Agreement) and c.independent), None)


def review_accuracy(
    stay: Stay, recalibration: RecalibrationReview | Unavailable, declared_independent: bool
) -> AccuracyReview:
    if not stay.drawn.size:
        raise NotEnoughData("The record has no blood references to check the sensor against.")
    independent, basis = _independence(stay, declared_independent)
    rows, paired = _pair(stay)
    blood = stay.blood[paired]
    as_recorded = attempt(lambda: _agreement(blood, stay.trace.glucose[rows], independent, basis))
    held_out = attempt(lambda: _held_out(recalibration, independent))
    if isinstance(as_recorded, Unavailable) and isinstance(held_out, Unavailable):
        raise NotEnoughData(as_recorded.unavailable)
    times = _times_apart(stay.trace)[rows] + stay.drawn[paired] - stay.trace.times[rows]
    sensor = without_calibration_steps(stay)[rows]
    compass = attempt(lambda: trend_compass(times, blood, sensor, least_pairs=LEAST_HOURS))
    return AccuracyReview(as_recorded, held_out, compass)


def _times_apart(trace: Trace) -> Floats:
    """The trace's times with a day put into each break, so that no hourly trend spans one."""
    apart: Floats = trace.times + DAY * np.cumsum(~trace.joined)
    return apart


def without_calibration_steps(stay: Stay) -> Floats:
    """A series with the trace's changes, less the jumps made by the monitor's calibrations."""
    glucose = stay.trace.glucose
    if not _calibrated_here(stay):
        return glucose
    signal = values_at(stay.trace.times, stay.signal_times, stay.signal)
    return np.append(0, np.nancumsum(glucose[1:] / signal[1:] * np.diff(signal)))


def _calibrated_here(stay: Stay) -> bool:
    return not np.array_equal(stay.device_glucose, stay.trace.glucose)


def _independence(stay: Stay, declared: bool) -> tuple[bool, str]:
    if np.isnan(stay.device_glucose).all():
        return True, (
            "Each reference is compared with the last reading before the blood was drawn, which "
            "only earlier references had calibrated."
        )
    if declared:
        return True, "The device was declared not to have been calibrated with these references."
    if stay.kind.name == "libre":
        return True, "This sensor is calibrated at the factory, and takes no references."
    return False, (
        "The device may have been calibrated with these same references, so this can flatter it."
    )


def _pair(stay: Stay) -> tuple[Indices, Indices]:
    """The rows of the trace, and of the references, that go together."""
    trace = stay.trace
    if _calibrated_here(stay):
        rows = np.searchsorted(trace.times, stay.drawn, side="right") - 1
        reach = np.maximum(_REACH_S, 1.1 * trace.seconds[rows])
    else:
        rows = nearest(trace.times, stay.drawn)
        reach = np.maximum(_REACH_S, 0.55 * trace.seconds[rows])
    near = (rows >= 0) & (np.abs(trace.times[rows] - stay.drawn) <= reach)
    again = (np.diff(stay.blood) == 0) & (np.diff(stay.drawn) <= REENTRY_WITHIN_S)
    paired = np.flatnonzero(near & ~stay.clipped[rows] & np.append(True, ~again))
    return rows[paired], paired


def _held_out(recalibration: RecalibrationReview | Unavailable, independent: bool) -> Agreement:
    if isinstance(recalibration, Unavailable):
        raise NotEnoughData(recalibration.unavailable)
    result = recalibration.result
    known = np.isfinite(result.held_out)
    basis = "Each reference is compared with the trace recalibrated through the others only."
    if not (independent := independent or recalibration.signal == "current"):
        basis += " But that trace is the device's glucose, which may already have used them all."
    return _agreement(result.through[known], result.held_out[known], independent, basis)


def _agreement(blood: Floats, sensor: Floats, independent: bool, basis: str) -> Agreement:
    if blood.size < LEAST_PAIRS:
        raise NotEnoughData(
            f"Accuracy needs {LEAST_PAIRS} or more references with a sensor value to compare; "
            f"this record has {blood.size or 'none'}."
        )
    zones = clarke_zones(blood, sensor)
    return Agreement(
        independent=independent,
        basis=basis,
        pairs=blood.size,
        mard_percent=mard(blood, sensor),
        bland_altman=bland_altman(blood, sensor),
        clarke_percent={zone: float(100 * np.mean(zones == zone)) for zone in CLARKE_ZONES},
        blood=blood,
        sensor=sensor,
    )
