"""The answer that a report opens with, in the same words on the page and in the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from monitor.review.report._accuracy_review import FEW_PAIRS
from monitor.review.report._cohort import Cohort
from monitor.review.report._low_review import BloodOnly
from monitor.review.report._options import Unavailable
from monitor.review.report._review import Review
from monitor.review.report._wording import Wording

_MARD: Final = "mean error (MARD)"
_RECALIBRATED_MARD: Final = f"{_MARD} once recalibrated"


@dataclass(frozen=True, slots=True)
class Answer:
    title: str
    figure: str
    qualifier: str
    details: tuple[str, ...]


def review_answers(review: Review, say: Wording) -> tuple[Answer, ...]:
    bands = review.bands
    in_range = Answer(
        "Time in range",
        say.percent(bands.in_range),
        _range(say),
        (
            f"{say.percent(bands.urgent + bands.low)} low and {say.percent(bands.high)} high.",
            f"{say.percent(bands.target)} in the target band, {_target(say)}.",
        ),
    )
    return _lows(review, say), in_range, _quality(review, say)


def cohort_answers(reviews: Sequence[Review], cohort: Cohort, say: Wording) -> tuple[Answer, ...]:
    def median(key: str, unit: str = "") -> str:
        found = cohort.metrics[key]
        return say.metric(key, found.median if found else None) + unit

    def middle(key: str, unit: str = "") -> str:
        found = cohort.metrics[key]
        ends = (found.lower_quartile, found.upper_quartile) if found else (None, None)
        return "IQR " + "–".join(say.metric(key, end) for end in ends) + unit

    lows = sum(review.lows.published.events for review in reviews)
    affected = sum(bool(review.lows.events) for review in reviews)
    urgent = sum(review.bands.urgent > 0 for review in reviews)
    counted = [
        f"{say.count(lows, 'low')} under {_low(say)} in all. Of the "
        f"recordings, {affected} had a low and {urgent} went under {say.limit(say.limits.urgent)}."
    ]
    low_details = (
        [*counted, _warned(reviews, say)] if lows else [f"No reading was under {_low(say)}."]
    )
    range_details = (
        f"The median; {middle('time_in_range', '%')}.",
        f"Medians of {median('time_low', '%')} low, {median('time_high', '%')} high and "
        f"{median('time_in_target', '%')} in the target band, {_target(say)}.",
    )
    coverage = f"Readings cover a median {median('coverage', '%')} of the time."
    quality = Answer(
        "Sensor quality",
        "Not checked",
        "against blood",
        ("No recording has enough independent references to tell its accuracy.", coverage),
    )
    for key, what in (("held_out_mard", _RECALIBRATED_MARD), ("mard", _MARD)):
        if found := cohort.metrics[key]:
            basis = f"Median of {say.count(found.recordings, 'recording')}, {middle(key, '%')}."
            if found.recordings == 1:
                basis = "From the one recording that can be checked."
            quality = Answer("Sensor quality", median(key, "%"), what, (basis, coverage))
    rate = f"a day (median, {middle('lows_per_day')})"
    return (
        Answer("Lows", median("lows_per_day"), rate, tuple(low_details)),
        Answer("Time in range", median("time_in_range", "%"), _range(say), range_details),
        quality,
    )


def _lows(review: Review, say: Wording) -> Answer:
    lows, details = review.lows, []
    if lows.events:
        worst = min(lows.events, key=lambda low: low.nadir_mmol_l)
        details += [
            f"{say.minutes(lows.published.minutes)} in all. The lowest was "
            f"{say.level(worst.nadir_mmol_l, worst.below_range)}, on {say.when(worst.nadir_time)}.",
            _warned([review], say),
        ]
    else:
        details.append(f"The lowest reading was {say.level(review.stay.trace.glucose.min())}.")
    if isinstance(blood := lows.blood_only, BloodOnly):
        if blood.lows_missed_by_blood:
            missed = say.some(blood.lows_missed_by_blood, len(lows.events))
            details.append(f"Blood alone would have missed {missed}.")
        if unseen := len(blood.missed_by_sensor):
            details.append(f"The sensor missed {say.count(unseen, 'low blood sample')}.")
        elif blood.low_samples and not lows.events:
            details.append(f"{say.count(blood.low_samples, 'low blood sample')} fell in gaps.")
    figure = f"{lows.published.events:,}" if lows.events else "None"
    return Answer("Lows", figure, f"under {_low(say)}", tuple(details))


def _warned(reviews: Sequence[Review], say: Wording) -> str:
    lows = sum(review.lows.published.events for review in reviews)
    alarmed = sum(review.lows.warnings.lows_alarmed for review in reviews)
    ahead = sum(review.lows.warnings.warned_ahead for review in reviews)
    if not alarmed:
        return "The monitor raised no alarm."
    if ahead == lows:
        return f"The monitor warned ahead of {say.some(ahead, lows)}."
    early = f", and warned ahead of {ahead:,}" if ahead else ", with no warning ahead"
    return f"The monitor alarmed for {say.some(alarmed, lows)}{early}."


def _quality(review: Review, say: Wording) -> Answer:
    record, accuracy = review.record, review.accuracy
    gaps = say.count(record.gaps, "gap")
    coverage = f"Readings cover {say.percent(record.coverage_percent)} of the time, with {gaps}."
    if isinstance(accuracy, Unavailable):
        return Answer(
            "Sensor quality", "Not checked", "against blood", (accuracy.unavailable, coverage)
        )
    if (check := accuracy.independent) is None:
        why = "The device may have been calibrated with the references, so they cannot check it."
        return Answer("Sensor quality", "Not checked", "independently", (why, coverage))
    few = ", too few to be sure" if check.pairs < FEW_PAIRS else ""
    what, basis = _MARD, f"Against {check.pairs} independent references{few}."
    if check is accuracy.held_out:
        what = _RECALIBRATED_MARD
        basis = (
            f"Against {check.pairs} references, each left out in turn{few}. "
            "The trace as recorded has no independent check."
        )
    return Answer("Sensor quality", say.percent(check.mard_percent), what, (basis, coverage))


def _low(say: Wording) -> str:
    return f"{say.limit(say.limits.low)} {say.unit}"


def _range(say: Wording) -> str:
    return f"within {say.limit(say.limits.low)}–{say.limit(say.limits.high)} {say.unit}"


def _target(say: Wording) -> str:
    return f"{say.limit(say.limits.target_low)}–{say.limit(say.limits.target_high)}"
