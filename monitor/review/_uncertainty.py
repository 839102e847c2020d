"""How far a recalibrated trace would move had its references come late, or from a meter."""

from dataclasses import dataclass, field
from random import Random
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from drivers.errors import InputError
from drivers.times import MINUTE
from drivers.units import Unit
from monitor.review._lows import low_metrics
from monitor.review._recalibration import Knots, signal_trace, values_at
from monitor.review._trace import Floats, Indices, Trace, nearest, paired_arrays
from replay.simulate.meters import EntryDelay, Meter

_PERCENTILES: Final = (5, 50, 95)
_VALUES_AT_ONCE: Final = 10_000_000


@dataclass(frozen=True, slots=True)
class Spread:
    """A metric with no added error, and its percentiles over the runs."""

    baseline: float
    p5: float
    median: float
    p95: float


@dataclass(frozen=True, slots=True, eq=False)
class Uncertainty:
    meter: str | None
    delay: str | None
    runs: int
    seed: int
    events: Spread
    percent_of_time: Spread
    index_umol_l: Spread
    lower: Floats = field(repr=False)
    """With `upper`, the 5th and 95th percentiles of glucose at each of the times given."""
    upper: Floats = field(repr=False)


def monte_carlo(
    times: ArrayLike,
    signal: ArrayLike,
    reference_times: ArrayLike,
    reference_mmol_l: ArrayLike,
    *,
    meter: Meter | None = None,
    delay: EntryDelay | None = None,
    runs: int = 1000,
    seed: int = 0,
    limit_mmol_l: float = 3.9,
    unit: Unit = "mmol/L",
    lag_s: float = 10 * MINUTE,
    sensor_starts: ArrayLike = (),
) -> Uncertainty:
    """Recalibrate many times, with error added to each reference (Signal, 2013, chapter 11).

    The references are taken as true. `meter` and `delay` come from `METERS` and `ENTRY_DELAYS`
    in `replay.simulate.meters`; the other data are as for `recalibrate`.
    """
    if runs < 1:
        raise InputError("Monte Carlo needs one run or more.")
    trace, sensors = signal_trace(times, signal, sensor_starts)
    exact = Knots.pair(trace, sensors, *paired_arrays(reference_times, reference_mmol_l), lag_s)
    baseline = exact.apply(trace, sensors)
    known = np.isfinite(baseline)
    covered = Trace.of(trace.times[known], baseline[known], sensor_starts)

    def measure(knots: Knots) -> tuple[float, float, float]:
        glucose = knots.apply(trace, sensors)[known]
        lows = low_metrics(covered.with_glucose(glucose), limit_mmol_l, unit)
        return lows.events, lows.percent_of_time, lows.index_umol_l

    chance, drawn, metrics = Random(seed), [], []
    for _ in range(runs):
        drawn.append(_disturb(exact, trace, sensors, meter, delay, chance))
        metrics.append(measure(drawn[-1]))
    spreads = np.vstack([measure(exact), np.percentile(metrics, _PERCENTILES, axis=0)]).T
    events, percent, index = (Spread(*spread) for spread in spreads.tolist())
    given = np.asarray(times, dtype=float)
    lower, upper = (values_at(given, trace.times, edge) for edge in _band(drawn, trace, sensors))
    names = (meter.label if meter else None), (delay.label if delay else None)
    return Uncertainty(*names, runs, seed, events, percent, index, lower, upper)


def _disturb(
    exact: Knots,
    signal: Trace,
    sensors: Indices,
    meter: Meter | None,
    delay: EntryDelay | None,
    chance: Random,
) -> Knots:
    rows, glucose = exact.rows, exact.glucose
    if meter:
        glucose = np.array([meter.measure(value, chance) for value in glucose.tolist()])
    if delay:
        late = signal.times[rows] + [delay.draw_s(chance) for _ in rows]
        # A value entered after its sensor ended goes with that sensor's last reading, so that
        # every run covers the same readings.
        last_rows = np.searchsorted(sensors, sensors[rows], side="right") - 1
        rows = np.minimum(nearest(signal.times, late), last_rows)
    return Knots.merged(rows, glucose)


def _band(drawn: list[Knots], signal: Trace, sensors: Indices) -> Floats:
    step, parts = max(1, _VALUES_AT_ONCE // len(drawn)), []
    for start in range(0, signal.times.size, step):
        traces = [knots.apply(signal, sensors, slice(start, start + step)) for knots in drawn]
        parts.append(np.percentile(traces, (_PERCENTILES[0], _PERCENTILES[-1]), axis=0))
    return np.hstack(parts)
