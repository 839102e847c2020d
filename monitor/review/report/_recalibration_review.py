"""A stay's four traces, and how far its lows depend on the choice between them."""

from dataclasses import dataclass, field
from typing import Final, Literal

import numpy as np

from drivers.times import HOUR, MINUTE
from monitor.engine.limits import Limits
from monitor.review._lows import LowMetrics, low_metrics
from monitor.review._recalibration import Recalibration, recalibrate, values_at
from monitor.review._trace import Floats, NotEnoughData, Trace, nearest
from monitor.review._uncertainty import Uncertainty, monte_carlo
from monitor.review.report._options import ReviewOptions, Unavailable
from monitor.review.report._stay import Stay

TRACE_LABELS: Final = {
    "original": "Original",
    "recalibrated": "Recalibrated",
    "recalibrated_then_filtered": "Recalibrated, then filtered",
    "filtered_then_recalibrated": "Filtered, then recalibrated",
}
_FAR_FROM_BLOOD_S: Final = 12 * HOUR


@dataclass(frozen=True, slots=True, eq=False)
class RecalibrationReview:
    signal: Literal["current", "glucose"]
    lag_minutes: float
    references_used: int
    references_left_out: int
    """With no reading in range near, or an absurd slope, or averaged with another."""
    compared_hours: float
    """The time that all four traces cover, over which `lows` are measured."""
    far_from_blood_percent: float
    """Of that time, the share that is over 12 hours from any reference."""
    lows: dict[str, LowMetrics]
    monte_carlo: Uncertainty | Unavailable
    traces: dict[str, Trace] = field(repr=False)
    result: Recalibration = field(repr=False)
    original: Floats = field(repr=False)
    """At each of the result's times."""


def review_recalibration(stay: Stay, limits: Limits, options: ReviewOptions) -> RecalibrationReview:
    if not stay.drawn.size:
        raise NotEnoughData("The record has no blood references to recalibrate with.")
    lag_s = stay.kind.lag_s
    # LOW and HIGH are bounds, and a slope drawn through a bound would be wrong.
    usable = ~stay.signal_clipped[nearest(stay.signal_times, stay.drawn + lag_s)]
    data = stay.signal_times, stay.signal, stay.drawn[usable], stay.blood[usable]
    result = recalibrate(*data, lag_s=lag_s, sensor_starts=stay.sensor_starts)
    original = values_at(result.times, stay.trace.times, stay.trace.glucose)
    columns = (
        original,
        result.recalibrated,
        result.recalibrated_then_filtered,
        result.filtered_then_recalibrated,
    )
    shared = np.isfinite(columns).all(axis=0)
    traces = {
        name: Trace.of(result.times[shared], column[shared], stay.sensor_starts)
        for name, column in zip(TRACE_LABELS, columns, strict=True)
    }
    compared, knots = traces["original"], result.times[np.isfinite(result.through)]
    distance = np.abs(compared.times - knots[nearest(knots, compared.times)])
    band: Uncertainty | Unavailable = Unavailable("No meter or delay model was chosen.")
    if options.meter or options.delay:
        band = monte_carlo(
            *data,
            meter=options.meter,
            delay=options.delay,
            runs=options.runs,
            seed=options.seed,
            limit_mmol_l=limits.low,
            unit=limits.unit,
            lag_s=lag_s,
            sensor_starts=stay.sensor_starts,
        )
    return RecalibrationReview(
        signal="current" if stay.signal_is_current else "glucose",
        lag_minutes=lag_s / MINUTE,
        references_used=knots.size,
        references_left_out=stay.drawn.size + stay.references_set_aside - knots.size,
        compared_hours=compared.observed_s / HOUR,
        far_from_blood_percent=compared.percent(distance > _FAR_FROM_BLOOD_S),
        lows={name: low_metrics(trace, limits.low, limits.unit) for name, trace in traces.items()},
        monte_carlo=band,
        traces=traces,
        result=result,
        original=original,
    )
