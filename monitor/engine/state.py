"""All that an engine remembers, and its checkpoint format.

A checkpoint is this tree of dataclasses as JSON. A later release may add fields with defaults;
renaming or reshaping one needs a new version and a migration here.
"""

from collections import deque
from dataclasses import dataclass, field
from functools import cache
from typing import Final

from pydantic import TypeAdapter

from drivers.kinds import DeviceName
from drivers.times import LONG_AGO, NEVER
from monitor.engine.alarms.blood import BloodRequests
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.alarms.high import HighWatch
from monitor.engine.alarms.low import LowWatch
from monitor.engine.alarms.reported import ReportedFaults
from monitor.engine.alarms.technical import ClockWatch, SensorHealth
from monitor.engine.cadence import Cadence
from monitor.engine.calibration import Calibrator
from monitor.engine.events import BloodValue
from monitor.engine.setup import Setup
from monitor.engine.states import GlycaemicStates
from monitor.engine.tracker import Tracker

CHECKPOINT_VERSION: Final = 1


@dataclass(slots=True)
class SensorState:
    """What ends with a sensor."""

    calibrator: Calibrator
    started_at: float | None = None
    gives_glucose: bool | None = None
    """Whether the device's own glucose is used, or its current; None before its first reading."""
    health: SensorHealth = field(default_factory=SensorHealth)


@dataclass(slots=True)
class PatientState:
    """What ends with a patient."""

    sensor: SensorState
    admitted_at: float = LONG_AGO
    cadence: Cadence = field(default_factory=Cadence)
    tracker: Tracker = field(default_factory=Tracker)
    low: LowWatch = field(default_factory=LowWatch)
    high: HighWatch = field(default_factory=HighWatch)
    requests: BloodRequests = field(default_factory=BloodRequests)
    clock: ClockWatch = field(default_factory=ClockWatch)
    states: GlycaemicStates = field(default_factory=GlycaemicStates)
    references: deque[BloodValue] = field(default_factory=deque)
    newest_signal: float | None = None
    newest_glucose: float | None = None
    heard_at: float | None = None
    silent_at: float = NEVER


@dataclass(slots=True)
class EngineState:
    patient: PatientState
    board: AlarmBoard
    now: float
    device: DeviceName
    faults: ReportedFaults = field(default_factory=ReportedFaults)
    version: int = CHECKPOINT_VERSION


def new_patient(setup: Setup, now: float) -> PatientState:
    patient = PatientState(SensorState(Calibrator(lag_s=setup.kind.lag_s)))
    patient.cadence.assume(setup.kind)
    patient.tracker.new_sensor(setup.kind.noise_cv)
    patient.requests.due_from = now
    patient.silent_at = now + (setup.settings.stale_after_s or patient.cadence.gap_s)
    return patient


def start_sensor(patient: PatientState, setup: Setup, time: float) -> None:
    patient.sensor = SensorState(Calibrator(lag_s=setup.kind.lag_s), time)
    patient.tracker.new_sensor(setup.kind.noise_cv)
    patient.requests.levels.clear()
    patient.newest_glucose = None
    if patient.low.blood:
        patient.low.blood.sensor_level = None


def dump_state(state: EngineState) -> bytes:
    return _adapter().dump_json(state)


def load_state(checkpoint: bytes) -> EngineState:
    """Raises `ValueError` for a checkpoint that is damaged, or from a later release."""
    state = _adapter().validate_json(checkpoint)
    if state.version != CHECKPOINT_VERSION:
        raise ValueError(f"checkpoint version {state.version} is from a later release")
    return state


@cache
def _adapter() -> TypeAdapter[EngineState]:
    return TypeAdapter(EngineState)
