"""Every method, run on one patient's recording."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import get_args

import numpy as np

from drivers.errors import InputError
from drivers.kinds import DeviceName
from drivers.times import HOUR
from monitor.engine.events import Band
from monitor.engine.settings import Settings
from monitor.review._bands import StandardBands, TimeInBands, standard_bands, time_in_bands
from monitor.review._complexity import Complexity, complexity
from monitor.review._states import StateHistory, glycaemic_states
from monitor.review._trace import NotEnoughData
from monitor.review._variability import Variability, variability
from monitor.review.report._accuracy_review import AccuracyReview, review_accuracy
from monitor.review.report._low_review import LowReview, review_lows
from monitor.review.report._options import ReviewOptions, Unavailable, attempt
from monitor.review.report._recalibration_review import RecalibrationReview, review_recalibration
from monitor.review.report._stay import Stay, replay_stay, split_patients
from monitor.review.report._two_sensors import SensorComparison, compare_sensors
from replay.recording import Recording

_DEFAULTS = ReviewOptions()


@dataclass(frozen=True, slots=True)
class Record:
    """What the recording holds, and how complete it is."""

    device: DeviceName
    start: float
    end: float
    readings: int
    interval_s: float
    observed_hours: float
    coverage_percent: float
    """Observed time as a share of the time from `start` to `end`."""
    gaps: int
    sensors: int
    references: int
    references_set_aside: int
    """Values that no blood test could give."""
    beyond_range: int
    """Readings of LOW or HIGH, counted at the end of the sensor's range."""
    status_codes: int
    colour_percent: dict[str, float] | None
    """Of the readings that have an outlier colour, the share in each."""
    alarms: dict[str, int]
    """Episodes that the monitor raises on replay, by condition."""


@dataclass(frozen=True, slots=True, eq=False)
class Review:
    name: str
    record: Record
    lows: LowReview
    bands: TimeInBands
    standard_bands: StandardBands
    recalibration: RecalibrationReview | Unavailable
    accuracy: AccuracyReview | Unavailable
    second_sensor: SensorComparison | Unavailable | None
    variability: Variability | Unavailable
    states: StateHistory | Unavailable
    complexity: Complexity | Unavailable
    stay: Stay = field(repr=False)


def review_recording(
    name: str,
    recording: Recording,
    settings: Settings,
    options: ReviewOptions = _DEFAULTS,
    second_sensor: tuple[str, Recording] | None = None,
) -> list[Review]:
    """One review for each patient in a recording: a bed's journal may hold several in turn.

    `second_sensor` is the name and recording of another sensor that the patient wore.
    """
    stays, reason = [], "there are no sensor readings to review"
    patients = list(split_patients(recording))
    for number, patient in enumerate(patients, 1):
        stay = attempt(partial(replay_stay, patient, settings))
        if isinstance(stay, Unavailable):
            reason = stay.unavailable
        else:
            stays.append((f"{name}, patient {number}" if len(patients) > 1 else name, stay))
    if not stays:
        raise NotEnoughData(f"{name}: {reason}")
    second = None
    if second_sensor:
        if len(patients) > 1 or len(list(split_patients(second_sensor[1]))) > 1:
            raise InputError("to compare two sensors, each file must hold one patient")
        try:
            second = second_sensor[0], replay_stay(second_sensor[1], settings)
        except NotEnoughData as error:
            raise NotEnoughData(f"{second_sensor[0]}: {error}") from None
    return [_review(label, stay, settings, options, second) for label, stay in stays]


def _review(
    name: str,
    stay: Stay,
    settings: Settings,
    options: ReviewOptions,
    second: tuple[str, Stay] | None,
) -> Review:
    trace, limits = stay.trace, settings.limits
    recalibration = attempt(lambda: review_recalibration(stay, limits, options))
    return Review(
        name=name,
        record=_record(stay),
        lows=review_lows(stay, limits, options.zone),
        bands=time_in_bands(trace, limits),
        standard_bands=standard_bands(trace),
        recalibration=recalibration,
        accuracy=attempt(
            lambda: review_accuracy(stay, recalibration, options.independent_references)
        ),
        second_sensor=second
        and attempt(lambda: compare_sensors(stay, second[1], second[0], limits)),
        variability=attempt(lambda: variability(trace, options.zone)),
        states=attempt(lambda: glycaemic_states(trace)),
        complexity=attempt(lambda: complexity(trace, stay.sensor_starts)),
        stay=stay,
    )


def _record(stay: Stay) -> Record:
    trace, coloured = stay.trace, stay.colours[stay.colours != ""]
    shares = {
        band: float(100 * np.mean(coloured == band)) for band in get_args(Band) if coloured.size
    }
    span = float(trace.end - trace.times[0])
    lost = span - trace.observed_s
    return Record(
        device=stay.kind.name,
        start=float(trace.times[0]),
        end=float(trace.times[-1]),
        readings=trace.times.size,
        interval_s=trace.interval_s,
        observed_hours=trace.observed_s / HOUR,
        # A device's clock drifts by seconds, which is no missing reading.
        coverage_percent=100 * trace.observed_s / span if lost > trace.interval_s / 2 else 100.0,
        gaps=len(trace.runs(2.2 * trace.interval_s)) - 1,
        sensors=np.unique(np.searchsorted(stay.sensor_starts, trace.times, side="right")).size,
        references=stay.drawn.size,
        references_set_aside=stay.references_set_aside,
        beyond_range=int(stay.clipped.sum()),
        status_codes=stay.status_codes,
        colour_percent=shares or None,
        alarms=dict(Counter(episode.condition for episode in stay.episodes).most_common()),
    )
