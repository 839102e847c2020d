"""Identify insulin sensitivity from glucose, insulin and feed, by integrating the ICING model."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Final

import numpy as np
from scipy.optimize import brentq

from drivers.times import HOUR, MINUTE
from replay.simulate.cohort import (
    MEDIAN_SENSITIVITY,
    USUAL_WEIGHT_KG,
    VirtualPatient,
    goal_feed_g_h,
)
from replay.simulate.icing import Body, Treatment, advance, settled

Course = Sequence[tuple[Treatment, float]]
"""Treatments one after another, each with its length in seconds."""

# Glucose that moves further than these can explain is put down to something the model lacks.
_LEAST_SENSITIVITY: Final = 1e-5
_MOST_SENSITIVITY: Final = 5e-3


@dataclass(frozen=True, slots=True)
class Stay:
    """What a chart holds, oldest first."""

    glucose: Sequence[tuple[float, float]]
    """Times and blood values in mmol/L."""
    treatments: Sequence[tuple[float, Treatment]]
    """Each runs from its time until the next. The first is no later than the first glucose."""

    def course(self, start: float, end: float) -> Course:
        first = bisect_right(self.treatments, start, key=lambda given: given[0]) - 1
        last = bisect_right(self.treatments, end, key=lambda given: given[0])
        given = self.treatments[first:last]
        times = pairwise([start, *(time for time, _ in given[1:]), end])
        return [(each, b - a) for (_, each), (a, b) in zip(given, times, strict=True) if b > a]


def identify_interval(
    body: Body, course: Course, end_mmol_l: float, step_s: float = MINUTE
) -> tuple[float, Body]:
    """The one sensitivity that carries the body to `end_mmol_l`, and the body by then."""

    def after(sensitivity: float) -> Body:
        state = body
        for treatment, seconds in course:
            state = advance(state, sensitivity, treatment, seconds, step_s)
        return state

    def excess(sensitivity: float) -> float:
        return math.log(after(sensitivity).glucose_mmol_l / end_mmol_l)

    if excess(_LEAST_SENSITIVITY) <= 0:
        found = _LEAST_SENSITIVITY
    elif excess(_MOST_SENSITIVITY) >= 0:
        found = _MOST_SENSITIVITY
    else:
        found = brentq(excess, _LEAST_SENSITIVITY, _MOST_SENSITIVITY, xtol=1e-7)
    return found, after(found)._replace(glucose_mmol_l=end_mmol_l)


def identify(stay: Stay, admitted: Body | None = None) -> VirtualPatient:
    """The virtual patient who, given the same treatment, would show the same glucose.

    Unless `admitted` says otherwise, the first treatment is taken to have been running for long.
    """
    start, first_mmol_l = stay.glucose[0]
    end = stay.glucose[-1][0]
    if admitted is None:
        usual = settled(MEDIAN_SENSITIVITY, stay.course(start, end)[0][0])
        admitted = usual._replace(glucose_mmol_l=first_mmol_l)
    body, integral = admitted, [0.0]
    for (before, _), (time, mmol_l) in pairwise(stay.glucose):
        sensitivity, body = identify_interval(body, stay.course(before, time), mmol_l)
        integral.append(integral[-1] + sensitivity * (time - before) / HOUR)
    hours = start + HOUR * np.arange(int((end - start) // HOUR) + 1)
    hourly = np.diff(np.interp(hours, [time for time, _ in stay.glucose], integral))
    most_fed_g_h = max(treatment.feed_g_h for _, treatment in stay.treatments)
    return VirtualPatient(
        tuple(hourly.tolist()), admitted, most_fed_g_h or goal_feed_g_h(USUAL_WEIGHT_KG)
    )
