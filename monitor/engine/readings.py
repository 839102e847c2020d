"""A reading's path: admit, calibrate, track, then alarm."""

from typing import Final

from drivers.messages import Reading
from drivers.times import MINUTE
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.alarms.technical import FUTURE_TOLERANCE_S, watch_calibration
from monitor.engine.calibration import Calibrator
from monitor.engine.events import Sample
from monitor.engine.references import apply_verdicts, calibrate_with, is_calibrating
from monitor.engine.setup import Setup
from monitor.engine.state import PatientState

DEAD_CURRENT_NA: Final = 0.5
_SAME_READING_WITHIN_S: Final = 0.5
_JUMP_WORTH_BLOOD_MMOL_L: Final = 0.5


def stale_after_s(patient: PatientState, setup: Setup) -> float:
    return setup.settings.stale_after_s or patient.cadence.gap_s


def take_reading(
    reading: Reading, now: float, patient: PatientState, board: AlarmBoard, setup: Setup
) -> None:
    time, cadence = reading.time, patient.cadence
    if time > now + FUTURE_TOLERANCE_S:
        patient.clock.refuse(now, time, board)
        return
    if time < patient.admitted_at:
        return
    signal, is_glucose = reading.glucose_mmol_l, True
    if signal is None or (setup.settings.raw_current and reading.isig_na is not None):
        signal, is_glucose = reading.isig_na, False
    if time <= cadence.newest:
        _fill_in(reading, signal, is_glucose, patient, board, setup)
        return
    # A device that dates readings by their age never repeats a time exactly.
    repeated = time - cadence.newest < _SAME_READING_WITHIN_S < now - time
    if repeated and signal == patient.newest_signal:
        return

    sensor = patient.sensor
    coded = reading.status_code is not None and not (setup.settings.raw_current and signal)
    if coded or signal is None or (not is_glucose and signal < DEAD_CURRENT_NA):
        if not reading.backfill and (coded or signal is not None):
            sensor.health.no_glucose(time, reading.status_code if coded else None, board)
        return
    if is_glucose is not sensor.gives_glucose and not _adopt(
        is_glucose, now, patient, board, setup
    ):
        return
    cadence.advance(time, setup.kind)
    patient.newest_signal = signal

    glucose: float | None = signal
    if calibrating := is_calibrating(sensor, setup):
        calibrator, settings = sensor.calibrator, setup.settings.calibration
        if verdicts := calibrator.observe(time, signal, settings):
            apply_verdicts(verdicts, time, patient, board)
        glucose = signal if is_glucose and reading.range else calibrator.glucose()
    patient.newest_glucose = glucose
    if glucose is None:
        sample = Sample(setup.bed, time)
    else:
        range = reading.range if is_glucose else None
        sample = patient.tracker.track(time, glucose, range, cadence, setup)
        patient.states.update(time, glucose)
    board.news.append(sample)

    patience_s = stale_after_s(patient, setup)
    current = now - time < patience_s
    if current:
        patient.heard_at, patient.silent_at = time, time + patience_s
        if board.episodes:
            board.clear(time, "signal_lost", "Readings are arriving again.")
            patient.clock.on_good_reading(now, board)
    if not reading.backfill:
        _alarm(sample, current, calibrating, patient, board, setup)


def _alarm(
    sample: Sample, current: bool, calibrating: bool, patient: PatientState, board: AlarmBoard,
    setup: Setup,
) -> None:  # fmt: skip
    time, level, sensor = sample.time, sample.level, patient.sensor
    slack_s, tracker = patient.cadence.slack_s, patient.tracker
    if level is None:
        patient.low.on_silence(board, setup)
        patient.high.on_silence(board)
    else:
        noisy = tracker.noise.noisy
        if tracker.after_gap:
            patient.low.recovery.restart()
            patient.high.recovery.restart()
        patient.low.on_sample(sample, level, noisy, slack_s, current, board, setup)
        patient.high.on_sample(time, level, sample.range, slack_s, board, setup)
        if not current:
            patient.high.on_silence(board)
        # A fast sensor is red many times an hour by chance, in steps too small to matter.
        outlier = sample.band == "red" and tracker.last_jump() >= _JUMP_WORTH_BLOOD_MMOL_L
        outlier = outlier and not (noisy and patient.cadence.interval_s < 2 * MINUTE)
        spread = tracker.kalman.spread if noisy else 0.0
        uses_device = sensor.calibrator.calibrated_at is None
        patient.requests.on_sample(time, level, spread, outlier, uses_device, board, setup)
    sensor.health.on_reading(sample, slack_s, board, setup)
    if calibrating and (sensor.calibrator.calibrated_at or not sensor.gives_glucose):
        watch_calibration(time, sensor.calibrator, board, setup)
    elif board.episodes:
        board.clear(time, "calibration_due", "The device gives its own glucose.")


def _adopt(
    is_glucose: bool, now: float, patient: PatientState, board: AlarmBoard, setup: Setup
) -> bool:
    """Settle what this sensor is read by. Once it has given glucose, its current is ignored."""
    sensor = patient.sensor
    if sensor.gives_glucose and not setup.settings.raw_current:
        return False
    if sensor.gives_glucose is False and setup.settings.raw_current:
        return False
    first = sensor.gives_glucose is None
    sensor.gives_glucose = is_glucose
    if is_glucose or not first:
        waiting = sensor.calibrator.waiting
        sensor.calibrator = Calibrator(lag_s=setup.kind.lag_s, corrects_glucose=is_glucose)
        patient.tracker.new_sensor(setup.kind.noise_cv)
        for reference in waiting:
            calibrate_with(reference, now, patient, board, setup)
    return True


def _fill_in(
    reading: Reading, signal: float | None, is_glucose: bool, patient: PatientState,
    board: AlarmBoard, setup: Setup,
) -> None:  # fmt: skip
    """A late reading is drawn, and that is all."""
    sensor, time = patient.sensor, reading.time
    if not signal or is_glucose is not sensor.gives_glucose or signal < DEAD_CURRENT_NA:
        return
    if is_calibrating(sensor, setup) and not reading.range:
        if not (patient.newest_glucose and patient.newest_signal):
            return
        if time < (sensor.started_at or time):
            return
        signal *= patient.newest_glucose / patient.newest_signal
    if patient.cadence.fill(time):
        board.news.append(Sample(setup.bed, time, signal, range=reading.range, late=True))
