"""A simulated sensor, one reading at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from typing import Final

from drivers.errors import InputError
from drivers.kinds import DEVICE_KINDS, DeviceName
from drivers.messages import Reading, Reference, device_reading
from drivers.times import HOUR
from drivers.units import SENSOR_CEILING_MMOL_L, SENSOR_FLOOR_MMOL_L
from replay.simulate.errors import (
    GLYSURE,
    AutoregressiveError,
    DriftFluxError,
    DriftFluxModel,
    ErrorModel,
    GaussianError,
    Interpolated,
)
from replay.simulate.meters import METERS
from replay.simulate.seeds import Seed, stream

SIMULATED_DEVICES: Final[tuple[DeviceName, ...]] = ("cgms", "guardian", "glysure")

_USUAL_NA_PER_MMOL_L: Final = 4.0
# A working electrode always passes some current; none at all means a dropout.
_LEAST_SENSED_MMOL_L: Final = 0.5


@dataclass(frozen=True, slots=True)
class Fault:
    """What is wrong with a sensor at one moment."""

    gain: float = 1.0
    """Scales the current. The device's glucose follows until its next calibration."""
    erratic: float = 0.0
    """From 0 to 1, at which the added noise is several times the sensor's own."""
    dropout: bool = False
    """No current and no glucose."""


SOUND: Final = Fault()


class Sensor:
    """Give it the true glucose at each time, in order. It starts calibrated at `start`."""

    def __init__(
        self,
        device: DeviceName,
        start: float,
        *,
        seed: Seed = 0,
        model: DriftFluxModel | ErrorModel | None = None,
    ) -> None:
        if device not in SIMULATED_DEVICES:
            raise InputError(
                f"{device} has no simulation; choose one of {', '.join(SIMULATED_DEVICES)}"
            )
        self._error = _error_model(device, start, seed, model)
        self._in_blood = device == "glysure"
        self._sensitivity = Interpolated(_sensitivities(stream(seed, "current")), HOUR, start)
        self._fault_chance, self._meter_chance = stream(seed, "fault"), stream(seed, "meter")
        self._erratic_cv = 0.12 + 4 * DEVICE_KINDS[device].noise_cv
        self._gain = self._calibrated_gain = 1.0

    def read(self, time: float, true_mmol_l: float, fault: Fault = SOUND) -> Reading:
        sensed = max(_LEAST_SENSED_MMOL_L, self._error.sensed(time, true_mmol_l)) * fault.gain
        self._gain = fault.gain
        if fault.dropout:
            return Reading(time, None, 0.0)
        if fault.erratic:
            sensed *= self._fault_chance.lognormvariate(0, fault.erratic * self._erratic_cv)
        current = None if self._in_blood else round(sensed * self._sensitivity.at(time), 2)
        glucose = sensed / self._calibrated_gain
        if glucose < SENSOR_FLOOR_MMOL_L:
            return device_reading(time, "low", current)
        if glucose > SENSOR_CEILING_MMOL_L:
            return device_reading(time, "high", current)
        return Reading(time, round(glucose, 4), current)

    def calibrate(self, time: float, true_mmol_l: float) -> Reference:
        """Draw blood and calibrate the device: an analyser for GlySure, otherwise a meter."""
        self._error.calibrate(time)
        self._calibrated_gain = self._gain
        if self._in_blood:
            return Reference(time, round(true_mmol_l, 2), "analyser")
        return Reference(time, round(METERS["nova"].measure(true_mmol_l, self._meter_chance), 1))


def _error_model(
    device: DeviceName, start: float, seed: Seed, model: DriftFluxModel | ErrorModel | None
) -> ErrorModel:
    if isinstance(model, ErrorModel):
        return model
    if model or device == "glysure":
        return DriftFluxError(seed, start, model or GLYSURE)
    return GaussianError(seed) if device == "cgms" else AutoregressiveError(seed, start)


def _sensitivities(chance: Random) -> Iterator[float]:
    """nA per mmol/L, hourly. Assumed: it wanders 1% an hour, and loses a fifth over days."""
    first = _USUAL_NA_PER_MMOL_L * chance.lognormvariate(0, 0.15)
    change = 0.0
    while True:
        yield first * math.exp(change)
        change += (math.log(0.8) - change) / 48 + chance.gauss(0, 0.01)
