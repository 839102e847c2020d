"""The named scenarios: what happens to the patient, and what to the sensor."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Final

from drivers.times import DAY, HOUR, MINUTE
from replay.simulate.feed_stopped import feed_stopped
from replay.simulate.physiology import Patient, Trace, ease, falling, rising, wandering
from replay.simulate.seeds import Seed
from replay.simulate.sensors import SOUND, Fault

Faults = Callable[[float], Fault | None]
"""The sensor's state by seconds since the start; None while it is silent."""

_FAULT_BEGINS_S: Final = 4 * HOUR


def no_faults(elapsed_s: float) -> Fault:
    return SOUND


def _dropout(elapsed_s: float) -> Fault | None:
    minutes = (elapsed_s % DAY - _FAULT_BEGINS_S) / MINUTE
    if 0 <= minutes < 20:
        return Fault(dropout=True)
    return None if 20 <= minutes < 60 else SOUND


def _step(elapsed_s: float) -> Fault:
    stepped_down = (elapsed_s - _FAULT_BEGINS_S) // DAY % 2 == 0
    return Fault(gain=0.7) if stepped_down else SOUND


def _failing(elapsed_s: float) -> Fault:
    past_s = elapsed_s - _FAULT_BEGINS_S
    return Fault(gain=1 - 0.3 * ease(past_s / (12 * HOUR)), erratic=ease(past_s / HOUR))


@dataclass(frozen=True, slots=True)
class Scenario:
    description: str
    trace: Callable[[Patient, Seed], Trace] = wandering
    faults: Faults = no_faults


SCENARIOS: Final = {
    "steady": Scenario("Glucose wanders within range."),
    "slow-fall": Scenario(
        "A four-hour fall to an urgent low, then recovery; daily.",
        partial(falling, fall_h=4.2, nadir_at_h=6.5),
    ),
    "fast-fall": Scenario(
        "A one-hour fall to an urgent low, then recovery; daily.",
        partial(falling, fall_h=1.0, nadir_at_h=5.7),
    ),
    "feed-stopped": Scenario(
        "The feed stops while insulin runs, until an urgent low is treated; daily.", feed_stopped
    ),
    "high": Scenario("A rise to about 13 mmol/L, which lasts for hours; daily.", rising),
    "dropout": Scenario(
        "At hour 4, no current for 20 minutes, then silence for 40; daily.", faults=_dropout
    ),
    "step": Scenario(
        "At hour 4 the current steps down by 30%, and a day later back.", faults=_step
    ),
    "failing-sensor": Scenario(
        "From hour 4 the sensor turns erratic and loses sensitivity.", faults=_failing
    ),
}
