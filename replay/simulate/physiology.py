"""True glucose traces, drawn from shapes. Each is a function of seconds since the start."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Final, Literal

from drivers.times import DAY, HOUR
from replay.simulate.seeds import Seed, stream

Trace = Callable[[float], float]
PatientName = Literal["adult", "newborn"]


@dataclass(frozen=True, slots=True)
class Patient:
    usual_mmol_l: float
    nadir_mmol_l: float
    """Well under the urgent limit for such a patient."""
    waves: tuple[tuple[float, float], ...]
    """The period in hours and relative size of each rhythm of its glucose."""


ADULT: Final = Patient(
    6.4, 2.25, ((24, 0.05), (7.3, 0.045), (2.9, 0.03), (1.3, 0.015), (0.6, 0.006))
)
# A newborn's strongest rhythm is its three-hourly feed.
NEWBORN: Final = Patient(4.6, 1.45, ((17, 0.05), (6.7, 0.04), (3, 0.06), (1.4, 0.02), (0.6, 0.008)))

_PEAK_MMOL_L: Final = 13.0


def wandering(patient: Patient, seed: Seed) -> Trace:
    """In range throughout. The periods share no multiple, so the trace never repeats."""
    chance = stream(seed, "wander")
    usual = patient.usual_mmol_l * chance.uniform(0.94, 1.06)
    waves = [
        (math.tau / (hours * HOUR * chance.uniform(0.9, 1.1)), chance.uniform(0, math.tau), size)
        for hours, size in patient.waves
    ]
    return lambda elapsed_s: (
        usual * (1 + sum(size * math.sin(rate * elapsed_s + phase) for rate, phase, size in waves))
    )


def falling(patient: Patient, seed: Seed, *, fall_h: float, nadir_at_h: float) -> Trace:
    """A daily low, which is treated and overshoots."""
    usual = wandering(patient, seed)

    @cache
    def episode(day: int) -> tuple[float, float]:
        chance = stream(seed, f"fall {day}")
        late_h = chance.uniform(-0.15, 0.15) if day == 0 else chance.uniform(-1.5, 4)
        return nadir_at_h + late_h, chance.uniform(0.95, 1.05) * patient.nadir_mmol_l

    def trace(elapsed_s: float) -> float:
        day, within_s = divmod(elapsed_s, DAY)
        at_h, nadir = episode(int(day))
        past_h = within_s / HOUR - at_h
        depth = ease(1 + past_h / fall_h) - ease(past_h / 1.5)
        rebound = ease((past_h - 0.7) / 1.3) - ease((past_h - 2) / 3)
        level = usual(elapsed_s)
        # A little of the wander is left at the nadir, which would otherwise be ruled flat.
        low = nadir * math.pow(level / patient.usual_mmol_l, 0.3)
        return level * (1 + 0.18 * rebound) * (1 - depth) + low * depth

    return trace


def rising(patient: Patient, seed: Seed) -> Trace:
    """A daily high, as after a steroid dose."""
    usual = wandering(patient, seed)

    def trace(elapsed_s: float) -> float:
        hour = elapsed_s % DAY / HOUR
        height = ease((hour - 1.5) / 4.5) - ease((hour - 8) / 6)
        return usual(elapsed_s) * (1 + height * (_PEAK_MMOL_L / patient.usual_mmol_l - 1))

    return trace


def ease(progress: float) -> float:
    """From 0 to 1 as `progress` goes from 0 to 1, with no corner at either end."""
    return (1 - math.cos(math.pi * min(1.0, max(0.0, progress)))) / 2
