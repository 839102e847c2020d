"""An ICING patient whose feed is stopped while insulin runs on."""

from collections.abc import Iterator
from typing import Final

from drivers.times import MINUTE
from replay.simulate.cohort import hourly_changes
from replay.simulate.icing import Treatment, advance, settled
from replay.simulate.physiology import ADULT, Patient, Trace, ease
from replay.simulate.seeds import Seed, stream

_FED: Final = Treatment(insulin_u_h=5, feed_g_h=8, dextrose_g_h=3)
_SENSITIVITY: Final = 4.6e-4
# What is given until each hour of the day.
_DAY_PLAN: Final = (
    (2.75, _FED),
    (6.5, Treatment(insulin_u_h=5)),
    (6.75, Treatment(feed_g_h=8, dextrose_g_h=40)),
    (8.5, Treatment(feed_g_h=8, dextrose_g_h=3)),
    (24, _FED),
)


def feed_stopped(patient: Patient, seed: Seed) -> Trace:
    """ICING describes adults, so for a newborn its trace is only scaled."""
    scale = patient.nadir_mmol_l / ADULT.nadir_mmol_l
    coming = _each_minute(seed)
    known: list[float] = []

    def trace(elapsed_s: float) -> float:
        minute, part = divmod(elapsed_s / MINUTE, 1)
        while len(known) < minute + 2:
            known.append(next(coming))
        return scale * (known[int(minute)] * (1 - part) + known[int(minute) + 1] * part)

    return trace


def _each_minute(seed: Seed) -> Iterator[float]:
    body = settled(_SENSITIVITY, _FED)
    for hours, change in enumerate(hourly_changes(stream(seed, "sensitivity"))):
        for minute in range(60):
            yield body.glucose_mmol_l
            hour = hours % 24 + minute / 60
            treatment = next(given for until, given in _DAY_PLAN if hour < until)
            # The patient improves meanwhile, and varies little, so that every seed has its low.
            improving = 1 + 0.8 * (ease((hour - 2.5) / 3) - ease((hour - 6.5) / 3))
            body = advance(body, _SENSITIVITY * improving * change**0.3, treatment, MINUTE)
