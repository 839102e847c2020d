"""The ICING model of glucose and insulin in a critically ill adult.

Constants are per minute, with glucose in mmol/L and insulin in mU/L.
"""

import math
from dataclasses import dataclass
from typing import Final, NamedTuple

from drivers.times import DAY, MINUTE

_MMOL_MIN_PER_G_H: Final = 1000 / 180.16 / 60

_PASSIVE_UPTAKE: Final = 0.006
_NET_PRODUCTION_MMOL: Final = 1.16 - 0.3  # The liver's output, less the brain's uptake.
_GLUCOSE_VOLUME_L: Final = 13.3
_INSULIN_VOLUME_L: Final = 4.0
_KIDNEY_CLEARANCE: Final = 0.0542
_LIVER_CLEARANCE: Final = 0.1578
_PAST_THE_LIVER: Final = 1 - 0.67
_DIFFUSION: Final = 0.006
_TISSUE_CLEARANCE: Final = 0.006
_ACTION_SATURATION: Final = 1 / 65
_LIVER_SATURATION: Final = 0.0017
_STOMACH_EMPTYING: Final = math.log(2) / 20
_GUT_ABSORPTION: Final = math.log(2) / 100
_MOST_ABSORBED_MMOL: Final = 6.11


@dataclass(frozen=True, slots=True)
class Treatment:
    insulin_u_h: float = 0.0
    feed_g_h: float = 0.0
    """Carbohydrate into the stomach."""
    dextrose_g_h: float = 0.0
    """Glucose into a vein."""


class Body(NamedTuple):
    glucose_mmol_l: float
    plasma_insulin_mu_l: float = 0.0
    tissue_insulin_mu_l: float = 0.0
    stomach_mmol: float = 0.0
    gut_mmol: float = 0.0


def advance(
    body: Body, sensitivity: float, treatment: Treatment, seconds: float, step_s: float = MINUTE
) -> Body:
    """The body some time later. `sensitivity` to insulin is in L/(mU·min)."""
    glucose, plasma, tissue, stomach, gut = body
    infused = treatment.insulin_u_h * 1000 / 60
    feed = treatment.feed_g_h * _MMOL_MIN_PER_G_H
    supply = treatment.dextrose_g_h * _MMOL_MIN_PER_G_H + _NET_PRODUCTION_MMOL
    steps = max(1, math.ceil(seconds / step_s))
    minutes = seconds / steps / MINUTE
    for _ in range(steps):
        # STAR spends its time here, and calls to min and max would take a third of it.
        secreted = 14.9 * glucose - 49.9
        secreted = 16.7 if secreted < 16.7 else 266.7 if secreted > 266.7 else secreted
        absorbed = _GUT_ABSORPTION * gut
        absorbed = absorbed if absorbed < _MOST_ABSORBED_MMOL else _MOST_ABSORBED_MMOL
        emptied = _STOMACH_EMPTYING * stomach
        active = tissue / (1 + _ACTION_SATURATION * tissue)
        # Losses are taken at the end of the step, so that no step can carry a level below zero.
        glucose += minutes * (absorbed + supply) / _GLUCOSE_VOLUME_L
        glucose /= 1 + minutes * (_PASSIVE_UPTAKE + sensitivity * active)
        cleared = _KIDNEY_CLEARANCE + _LIVER_CLEARANCE / (1 + _LIVER_SATURATION * plasma)
        entering = (infused + _PAST_THE_LIVER * secreted) / _INSULIN_VOLUME_L
        plasma += minutes * (entering + _DIFFUSION * tissue)
        plasma /= 1 + minutes * (cleared + _DIFFUSION)
        tissue += minutes * (_DIFFUSION * (plasma - tissue) - _TISSUE_CLEARANCE * active)
        stomach += minutes * (feed - emptied)
        gut += minutes * (emptied - absorbed)
    return Body(glucose, plasma, tissue, stomach, gut)


def settled(sensitivity: float, treatment: Treatment) -> Body:
    """The body after two days in which nothing changed."""
    return advance(Body(6.0), sensitivity, treatment, 2 * DAY, step_s=5 * MINUTE)
