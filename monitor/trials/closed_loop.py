"""A virtual patient's stay under a protocol, which is told glucose by blood or by the monitor."""

from dataclasses import dataclass, field, replace
from typing import Final, Protocol

import numpy as np

from drivers.kinds import DeviceName
from drivers.messages import Message, SensorStart
from drivers.times import HOUR, LONG_AGO, MINUTE
from monitor.engine.engine import Engine
from monitor.engine.events import Alarm, Sample
from monitor.engine.settings import Settings
from monitor.trials.fitting.kernel_density import Floats
from replay.simulate import DEFAULT_START, Sensor
from replay.simulate.cohort import VirtualPatient
from replay.simulate.icing import Treatment, advance

STEP_S: Final = 5 * MINUTE

_RESCUE_S: Final = 3 * MINUTE
_RESCUE_SPACING_S: Final = 15 * MINUTE
_BLOOD_REQUESTS: Final = frozenset({"blood_check", "calibration_due"})


class Dosing(Protocol):
    decides_on_blood: bool
    """A blood sample that the monitor asked for brings the next decision forward."""

    def decide(self, time: float, glucose_mmol_l: float) -> float:
        """Take a measurement, and return the seconds until the next is wanted."""

    def treatment(self, time: float) -> Treatment:
        """What is given in the five minutes from `time`."""


class Bedside:
    """A sensor, the real engine, and a nurse who draws blood as soon as the engine asks."""

    def __init__(self, settings: Settings, device: DeviceName, sensor: Sensor) -> None:
        self._engine = Engine("trial", settings, device, DEFAULT_START)
        self._sensor = sensor
        self._blood_wanted = True
        self.shown_mmol_l: float | None = None
        self.urgent = False
        """A low alarm stands at high priority."""
        self._tell(SensorStart(DEFAULT_START))

    def watch(self, time: float, true_mmol_l: float) -> float | None:
        """Take a reading. If that led to a blood sample, return its value."""
        self._tell(self._sensor.read(time, true_mmol_l))
        if not self._blood_wanted:
            return None
        reference = self._sensor.calibrate(time, true_mmol_l)
        self._tell(reference)
        self._blood_wanted = False
        return reference.glucose_mmol_l

    def _tell(self, message: Message) -> None:
        for event in self._engine.handle(message):
            if isinstance(event, Sample):
                self.shown_mmol_l = event.level
            elif isinstance(event, Alarm) and event.condition == "low":
                self.urgent = event.priority == "high" and event.state != "cleared"
            elif isinstance(event, Alarm) and event.condition in _BLOOD_REQUESTS:
                self._blood_wanted |= event.state != "cleared"


@dataclass(slots=True)
class Chart:
    """What happened in a stay. Glucose is for every five minutes, and NaN if none was shown."""

    true_mmol_l: Floats
    shown_mmol_l: Floats
    feed_g: float = 0.0
    blood_steps: list[int] = field(default_factory=list)
    rescue_steps: list[int] = field(default_factory=list)


def run_stay(
    patient: VirtualPatient, dosing: Dosing, bedside: Bedside | None = None, rescue_g: float = 0
) -> Chart:
    """Without a bedside, every measurement is an exact blood sample."""
    steps = round(len(patient.sensitivities) * HOUR / STEP_S)
    chart, body = Chart(np.empty(steps), np.empty(steps)), patient.admitted
    due, rescued = DEFAULT_START, LONG_AGO
    for step in range(steps):
        time, true = DEFAULT_START + step * STEP_S, body.glucose_mmol_l
        blood = bedside.watch(time, true) if bedside else None
        shown = bedside.shown_mmol_l if bedside else None
        if time >= due or (blood and dosing.decides_on_blood):
            if not (blood or shown):
                blood = true
            due = time + dosing.decide(time, blood or shown or true)
        if blood:
            chart.blood_steps.append(step)

        treatment, seconds = dosing.treatment(time), STEP_S
        sensitivity = patient.sensitivities[int(step * STEP_S // HOUR)]
        if rescue_g and bedside and bedside.urgent and time - rescued >= _RESCUE_SPACING_S:
            with_dextrose = replace(treatment, dextrose_g_h=rescue_g * HOUR / _RESCUE_S)
            body = advance(body, sensitivity, with_dextrose, _RESCUE_S)
            rescued, seconds = time, STEP_S - _RESCUE_S
            chart.rescue_steps.append(step)
        body = advance(body, sensitivity, treatment, seconds)
        chart.true_mmol_l[step], chart.shown_mmol_l[step] = true, shown or np.nan
        chart.feed_g += treatment.feed_g_h * STEP_S / HOUR
    return chart
