"""Whole simulated recordings."""

from datetime import UTC, datetime
from typing import Final

from drivers.errors import InputError
from drivers.kinds import DEVICE_KINDS, DeviceName
from drivers.messages import Message, SensorStart
from drivers.times import HOUR
from replay.recording import Recording
from replay.simulate.errors import DriftFluxModel, ErrorModel
from replay.simulate.physiology import ADULT, NEWBORN, Patient, PatientName, Trace
from replay.simulate.scenarios import SCENARIOS, Faults, no_faults
from replay.simulate.seeds import Seed
from replay.simulate.sensors import Sensor

DEFAULT_START: Final = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
PATIENTS: Final[dict[PatientName, Patient]] = {"adult": ADULT, "newborn": NEWBORN}

_MOST_READINGS: Final = 2_000_000


def simulate(
    device: DeviceName,
    scenario: str = "steady",
    *,
    hours: float = 24,
    seed: Seed = 0,
    patient: PatientName = "adult",
    start: float = DEFAULT_START,
    interval_s: float | None = None,
    model: DriftFluxModel | None = None,
) -> Recording:
    """One of `SCENARIOS`, as a sensor reports it. A longer run starts with the shorter one."""
    if scenario not in SCENARIOS:
        raise InputError(f"no scenario is named {scenario!r}; choose one of {', '.join(SCENARIOS)}")
    if patient not in PATIENTS:
        raise InputError(f"no patient is named {patient!r}; choose one of {', '.join(PATIENTS)}")
    plan = SCENARIOS[scenario]
    return sense(
        device,
        plan.trace(PATIENTS[patient], seed),
        hours=hours,
        seed=seed,
        start=start,
        interval_s=interval_s,
        model=model,
        faults=plan.faults,
    )


def sense(
    device: DeviceName,
    trace: Trace,
    *,
    hours: float = 24,
    seed: Seed = 0,
    start: float = DEFAULT_START,
    interval_s: float | None = None,
    model: DriftFluxModel | ErrorModel | None = None,
    calibrate_every_h: float | None = 8,
    faults: Faults = no_faults,
) -> Recording:
    """Any true trace (seconds since the start to mmol/L), as a sensor reports it.

    `model` replaces the device's own errors. With `calibrate_every_h=None` no blood is drawn.
    """
    sensor = Sensor(device, start, seed=seed, model=model)
    if interval_s is None:
        interval_s = DEVICE_KINDS[device].interval_s
    if not (hours > 0 and interval_s >= 1):
        raise InputError("a simulation needs hours above 0, and an interval of at least 1 second")
    if hours * HOUR / interval_s > _MOST_READINGS:
        raise InputError(
            f"{hours:g} hours at {interval_s:g} s is over {_MOST_READINGS:,} readings; "
            "simulate fewer hours"
        )
    messages: list[Message] = [SensorStart(start)]
    truth: dict[float, float] = {}
    blood_due_s = 0.0
    count = 0
    while (elapsed_s := count * interval_s) < hours * HOUR:
        count += 1
        time, true = start + elapsed_s, trace(elapsed_s)
        truth[time] = round(true, 4)
        if fault := faults(elapsed_s):
            messages.append(sensor.read(time, true, fault))
        if calibrate_every_h and elapsed_s >= blood_due_s:
            messages.append(sensor.calibrate(time, true))
            blood_due_s += calibrate_every_h * HOUR
    return Recording(messages, device, truth)
