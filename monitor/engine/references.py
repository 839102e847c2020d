"""A blood value's path: it may alarm, it answers a request, and it may calibrate."""

from collections.abc import Sequence
from typing import Final

from drivers.messages import Reference
from drivers.times import DAY
from drivers.units import format_glucose
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.alarms.technical import FUTURE_TOLERANCE_S, watch_calibration
from monitor.engine.calibration import Verdict
from monitor.engine.calibration.refusals import METER_RANGE_MMOL_L
from monitor.engine.events import BloodValue, Calibration
from monitor.engine.setup import Setup
from monitor.engine.state import PatientState, SensorState

_REFERENCES_KEPT: Final = 32
_SURPRISE_MMOL_L: Final = 1.0
_SURPRISE_FRACTION: Final = 0.3


def is_calibrating(sensor: SensorState, setup: Setup) -> bool:
    return not sensor.gives_glucose or setup.settings.calibration.correct_device_glucose


def take_reference(
    reference: Reference, now: float, patient: PatientState, board: AlarmBoard, setup: Setup
) -> None:
    drawn, glucose = reference.time, reference.glucose_mmol_l
    if any(known.drawn == drawn and known.reference == glucose for known in patient.references):
        return
    if refusal := _refusal(reference, now, patient):
        board.news.append(Calibration(setup.bed, now, glucose, False, refusal, drawn))
        if drawn > now + FUTURE_TOLERANCE_S:
            patient.clock.refuse(now, drawn, board)
        return
    blood = BloodValue(setup.bed, now, glucose, drawn, reference.source)
    board.news.append(blood)
    patient.references.append(blood)
    if len(patient.references) > _REFERENCES_KEPT:
        patient.references.popleft()

    sensor_current = "signal_lost" not in board.episodes and patient.newest_glucose is not None
    level_then = patient.requests.level_at(drawn)
    patient.low.on_reference(reference, now, level_then, sensor_current, board, setup)
    patient.requests.on_reference(drawn, now, board)
    calibrate_with(reference, now, patient, board, setup)
    if "calibration_due" in board.episodes:
        watch_calibration(now, patient.sensor.calibrator, board, setup)


def calibrate_with(
    reference: Reference, now: float, patient: PatientState, board: AlarmBoard, setup: Setup
) -> None:
    drawn, glucose, sensor = reference.time, reference.glucose_mmol_l, patient.sensor
    if not is_calibrating(sensor, setup):
        reason = "the device's own glucose is used as it is"
        board.news.append(Calibration(setup.bed, now, glucose, False, reason, drawn, needed=False))
        return
    verdicts = sensor.calibrator.add_reference(reference, now, setup.settings.calibration)
    apply_verdicts(verdicts, now, patient, board)


def apply_verdicts(
    verdicts: Sequence[Verdict], time: float, patient: PatientState, board: AlarmBoard
) -> None:
    for verdict in verdicts:
        if verdict.step != 1.0:
            for part in (patient.tracker, patient.low, patient.requests):
                part.rescale(verdict.step)
        reference = verdict.reference
        glucose, accepted = reference.glucose_mmol_l, verdict.accepted
        event = Calibration(board.bed, time, glucose, accepted, verdict.reason, reference.time)
        board.news.append(event)


def doubt_about(glucose: float, now: float, patient: PatientState, setup: Setup) -> str | None:
    limits = setup.limits
    least, most = METER_RANGE_MMOL_L
    if not least <= glucose <= most:
        ends = [f"{format_glucose(end, limits.unit)} {limits.unit}" for end in (least, most)]
        return f"Most meters read only from {ends[0]} to {ends[1]}."
    level = patient.requests.level_at(now)
    if level is None:
        return "It is beyond the alarm limits." if limits.zone(glucose) != "normal" else None
    if abs(glucose - level) > max(_SURPRISE_MMOL_L * setup.scale, _SURPRISE_FRACTION * level):
        return f"The sensor shows {limits.text(level)}."
    return None


def _refusal(reference: Reference, now: float, patient: PatientState) -> str | None:
    if reference.time > now + FUTURE_TOLERANCE_S:
        return "it is dated in the future"
    if reference.time < patient.admitted_at:
        return "it was drawn before this patient came to the bed"
    if reference.time < now - DAY:
        return "it was drawn more than a day ago"
    return None
