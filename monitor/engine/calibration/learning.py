"""Calibration that learns what kind of sensor it has.

A sensor's log slope is taken to be a random walk, plus an error that passes within hours. How fast
it walks, how large the passing error is and the current's offset all differ between sensors. One
Kalman filter follows the references for each combination, and the filters are averaged by how well
they foretold them. So a steady sensor averages its references, and a drifting one follows the last.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Final, NamedTuple

from drivers.times import DAY, HOUR
from monitor.engine.calibration.lines import PASSING_ERROR_S, Line, above_offset, through
from monitor.engine.calibration.pairing import Pair

OFFSET_PRIOR: Final = {0.0: 0.6, 1.5: 0.1, 3.0: 0.15, 4.5: 0.1, 6.0: 0.05}
"""By nA. Medtronic's own algorithm mostly uses 0 or 3 (Signal 2013, section 10.2)."""

_DAILY_DRIFTS: Final = (0.04, 0.1, 0.25)
_PASSING_SDS: Final = (0.03, 0.08, 0.15)
# A new sensor settles for about half a day, and meanwhile drifts as much as in two later days.
_SETTLING_S: Final = 12 * HOUR
_SETTLING_DAYS: Final = 2.0


class _Belief(NamedTuple):
    log_weight: float
    offset: float
    log_slope: float
    passing: float


def learn(
    pairs: Sequence[Pair], offset_prior: Mapping[float, float], started: float, lag_s: float
) -> Line:
    """The line after `pairs`, oldest first, for a sensor whose first reading was at `started`."""
    beliefs = [
        _follow(pairs, offset, math.log(prior), drift, passing_sd, started)
        for (offset, prior), drift, passing_sd in product(
            offset_prior.items(), _DAILY_DRIFTS, _PASSING_SDS
        )
    ]
    best = max(belief.log_weight for belief in beliefs)
    weighted = [(math.exp(belief.log_weight - best), belief) for belief in beliefs]
    # An offset moves the lows most, so none is used until it is more likely than not.
    plain = [(weight, belief) for weight, belief in weighted if not belief.offset]
    if sum(weight for weight, _ in plain) > sum(weight for weight, _ in weighted) / 2:
        weighted = plain
    total = sum(weight for weight, _ in weighted)

    newest = pairs[-1]
    offset = passing = log_glucose = 0.0
    for weight, belief in weighted:
        share = weight / total
        offset += share * belief.offset
        passing += share * belief.passing
        log_glucose += share * (
            belief.log_slope + math.log(above_offset(newest.signal, belief.offset))
        )
    slope = math.exp(log_glucose) / above_offset(newest.signal, offset)
    if newest.reference.source == "analyser":
        # Staff take an analyser's value as the truth, so its correction holds until the next.
        return Line(slope * math.exp(passing), offset)
    return Line(slope, offset, passing, newest.reference.time + lag_s)


def _follow(
    pairs: Sequence[Pair],
    offset: float,
    log_weight: float,
    drift: float,
    passing_sd: float,
    started: float,
) -> _Belief:
    # Nothing is assumed of the first slope, so the first reference is met exactly.
    log_slope, passing = math.log(through(pairs[0], offset).slope), 0.0
    passing_var = passing_sd**2
    slope_var, covariance = passing_var + pairs[0].variance, -passing_var
    for before, pair in pairwise(pairs):
        then, now = before.reference.time, pair.reference.time
        days = _drifted_days(now - started) - _drifted_days(then - started)
        fade = math.exp((then - now) / PASSING_ERROR_S)
        passing, covariance = passing * fade, covariance * fade
        passing_var = passing_var * fade**2 + passing_sd**2 * (1 - fade**2)
        surprise = math.log(through(pair, offset).slope) - log_slope - passing
        # A jump in the signal, or a person who stands by the value, says that the slope stepped.
        step = 2 * surprise if pair.reference.confirmed else 0.0
        slope_var += drift**2 * days + pair.jump**2 + step**2

        with_slope, with_passing = slope_var + covariance, covariance + passing_var
        variance = with_slope + with_passing + pair.variance
        log_weight -= (math.log(variance) + surprise**2 / variance) / 2
        log_slope += with_slope / variance * surprise
        passing += with_passing / variance * surprise
        slope_var -= with_slope**2 / variance
        covariance -= with_slope * with_passing / variance
        passing_var -= with_passing**2 / variance
    return _Belief(log_weight, offset, log_slope, passing)


def _drifted_days(age_s: float) -> float:
    """A sensor's age on the clock of its drift, which runs fast while it settles."""
    return age_s / DAY - _SETTLING_DAYS * math.exp(-max(0.0, age_s) / _SETTLING_S)
