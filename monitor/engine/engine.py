"""One bed's monitor, as a deterministic machine.

Live use, replay, trials and recovery after a crash all run this code, so a recording replays to
the alarms that were raised.
"""

from collections.abc import Iterable, Iterator
from typing import Final

from drivers.kinds import DeviceName
from drivers.messages import (
    Acknowledge,
    AudioPause,
    DeviceStatus,
    Message,
    NewPatient,
    Reading,
    Reference,
    SensorStart,
    known_at,
)
from drivers.times import LONG_AGO, MINUTE, NEVER, format_duration
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.alarms.low import LowWatch
from monitor.engine.alarms.technical import FUTURE_TOLERANCE_S
from monitor.engine.events import Action, BedState, Event
from monitor.engine.readings import stale_after_s, take_reading
from monitor.engine.references import apply_verdicts, doubt_about, take_reference
from monitor.engine.settings import Settings
from monitor.engine.setup import Setup
from monitor.engine.state import EngineState, dump_state, load_state, new_patient, start_sensor

_CLOCK_SET_BACK_S: Final = 2 * MINUTE


class Engine:
    """Give it messages and ticks in the order that they become known."""

    def __init__(self, bed: str, settings: Settings, device: DeviceName, start: float) -> None:
        self.bed = bed
        self._setup = setup = Setup(bed, settings, device)
        self._state = EngineState(new_patient(setup, start), AlarmBoard(bed), start, device)

    @property
    def now(self) -> float:
        """The latest time that the engine has been told."""
        return self._state.now

    @property
    def deadline(self) -> float:
        """No tick before this time can change anything."""
        patient, board = self._state.patient, self._state.board
        return min(patient.silent_at, board.next_reminder, patient.sensor.calibrator.deadline)

    def handle(self, message: Message, now: float | None = None) -> list[Event]:
        """Take a message at `now`, which by default is when the message says it became known."""
        state, setup = self._state, self._setup
        self._advance(known_at(message) if now is None else now)
        patient, board, now = state.patient, state.board, state.now
        if isinstance(message, Reading):
            take_reading(message, now, patient, board, setup)
        elif isinstance(message, Reference):
            take_reference(message, now, patient, board, setup)
        else:
            self._take_other(message, now)
        return self._state.board.collect()

    def tick(self, now: float) -> list[Event]:
        """Let time pass. Each timer's event is dated when it fell due, however late the tick."""
        self._advance(now)
        return self._state.board.collect()

    def doubt(self, glucose_mmol_l: float, now: float) -> str | None:
        """Why a typed blood value should be confirmed before it is used, if it should."""
        return doubt_about(glucose_mmol_l, now, self._state.patient, self._setup)

    def state(self, now: float) -> BedState:
        patient, board, setup = self._state.patient, self._state.board, self._setup
        sensor = patient.sensor
        calibrated_at = sensor.calibrator.calibrated_at
        uncalibrated = sensor.gives_glucose is False and calibrated_at is None
        return BedState(
            bed=self.bed,
            time=now,
            alarms=board.standing(now),
            latched=tuple(board.latched),
            limits=setup.limits,
            profile=setup.settings.profile,
            device=setup.kind.name,
            stale_after_s=stale_after_s(patient, setup),
            calibration=(
                "uncalibrated" if uncalibrated else "calibrated" if calibrated_at else "device"
            ),
            calibrated_at=calibrated_at,
            last_reference=max(patient.references, key=lambda blood: blood.drawn, default=None),
            sensor_started_at=sensor.started_at,
            noisy=patient.tracker.noise.noisy,
            switched_off=setup.switched_off,
            admitted_at=None if patient.admitted_at == LONG_AGO else patient.admitted_at,
            glycaemic_state=patient.states.current(),
        )

    def checkpoint(self) -> bytes:
        return dump_state(self._state)

    def restore(self, checkpoint: bytes) -> None:
        """Go on from a checkpoint, under this engine's settings. `ValueError` if it is damaged."""
        self._state = state = load_state(checkpoint)
        if state.device != self._setup.kind.name:
            state.device = self._setup.kind.name
            start_sensor(state.patient, self._setup, state.now)

    def reset_clock(self, now: float) -> bool:
        """After a restart under a clock that was set back, keep the alarms and start afresh.

        Otherwise every new reading would be older than the newest, and change nothing.
        """
        state = self._state
        if now >= state.now - _CLOCK_SET_BACK_S:
            return False
        low, shift = state.patient.low, now - state.now
        state.patient, state.now = new_patient(self._setup, now), now
        state.patient.low = LowWatch(was_low=low.was_low, lowest=low.lowest, blood=low.blood)
        if low.blood:
            low.blood.entered += shift
        state.board.shift_reminders(shift)
        return True

    def _take_other(self, message: Message, now: float) -> None:
        state, setup = self._state, self._setup
        patient, board = state.patient, state.board
        match message:
            case SensorStart(time=time) if time > now + FUTURE_TOLERANCE_S:
                patient.clock.refuse(now, time, board)
            case SensorStart(time=time) if time > (patient.sensor.started_at or LONG_AGO):
                # A start that later readings have overtaken is history, and must not undo them.
                if time >= patient.cadence.newest - patient.cadence.gap_s:
                    self._judge_waiting(NEVER, now)
                    board.news.append(Action(self.bed, now, "sensor_start"))
                    start_sensor(patient, setup, time)
                    board.clear(now, "sensor_fault", "A new sensor was started.")
                    if patient.silent_at != NEVER:
                        patient.silent_at = now + stale_after_s(patient, setup)
            case NewPatient():
                board.clear_all(now, "The bed has a new patient.")
                board.news.append(Action(self.bed, now, "new_patient"))
                state.patient = new_patient(setup, now)
                state.patient.admitted_at = now
                state.faults.on_new_patient(now, board)
            case DeviceStatus():
                state.faults.report(message, now, board)
            case Acknowledge(alarm_id=alarm_id):
                # A recording may leave the bed out of an id, so as to replay under any name.
                if not board.knows(alarm_id):
                    alarm_id = f"{self.bed}-{alarm_id}"
                board.acknowledge(now, alarm_id, setup.alarms.reminders)
                patient.requests.on_acknowledge(alarm_id, now, board)
                state.faults.on_acknowledge(now, board)
            case AudioPause():
                board.news.append(Action(self.bed, now, "audio_pause"))

    def _advance(self, now: float) -> None:
        state = self._state
        while (due := self.deadline) <= now:
            if state.patient.silent_at == due:
                self._fall_silent(due)
            elif state.patient.sensor.calibrator.deadline == due:
                self._judge_waiting(due, due)
            else:
                state.board.remind(due)
        if now > state.now:
            state.now = now

    def _judge_waiting(self, until: float, now: float) -> None:
        """Give a verdict to each reference that would stop waiting for readings by `until`."""
        patient = self._state.patient
        verdicts = patient.sensor.calibrator.tick(until, self._setup.settings.calibration)
        apply_verdicts(verdicts, now, patient, self._state.board)

    def _fall_silent(self, time: float) -> None:
        patient, board = self._state.patient, self._state.board
        patient.silent_at = NEVER
        wait = format_duration(stale_after_s(patient, self._setup))
        since = "No reading has come in" if patient.heard_at is None else "No reading for"
        message = f"{since} over {wait}. Check the sensor and its link."
        board.stand(time, "signal_lost", "medium", ("silence",), message)
        patient.low.on_silence(board, self._setup)
        patient.high.on_silence(board)


def replay_events(
    messages: Iterable[Message], settings: Settings, device: DeviceName = "generic", bed: str = "1"
) -> Iterator[Event]:
    """Every event of a recording, whose messages are in the order that they became known."""
    engine = None
    for message in messages:
        engine = engine or Engine(bed, settings, device, known_at(message))
        yield from engine.handle(message)
