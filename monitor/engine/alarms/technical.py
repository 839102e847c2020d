"""Technical alarms that the engine finds for itself: the sensor, its clock, its calibration."""

from dataclasses import dataclass, field
from typing import Final

from drivers.times import HOUR, LONG_AGO, MINUTE, format_duration
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.calibration import Calibrator
from monitor.engine.events import Sample
from monitor.engine.setup import Setup
from monitor.engine.windows import MeanWindow

FUTURE_TOLERANCE_S: Final = 2 * MINUTE
_CLOCK_TRUSTED_AFTER_S: Final = 10 * MINUTE
_LEAST_READINGS_FOR_ERRATIC: Final = 3


@dataclass(slots=True)
class SensorHealth:
    """`sensor_fault`: a status code, a dead current, or a trace that stays red."""

    reds: MeanWindow = field(default_factory=MeanWindow)
    red_above_at: float = LONG_AGO
    red_below_at: float = LONG_AGO
    erratic: bool = False

    def no_glucose(self, time: float, status_code: int | None, board: AlarmBoard) -> None:
        if status_code is None:
            cause, message = "no_current", "The sensor gives no current. Check its connection."
        else:
            cause, message = "status_code", f"The device sent status {status_code}, not glucose."
        if self.erratic:
            board.stand(time, "sensor_fault", "medium", ("erratic", cause), message)
        else:
            board.stand(time, "sensor_fault", "low", (cause,), message)

    def on_reading(self, sample: Sample, slack_s: float, board: AlarmBoard, setup: Setup) -> None:
        time, settings = sample.time, setup.alarms.erratic
        if sample.percentile is not None and settings.enabled:
            if (red := sample.band == "red") and sample.percentile > 50:
                self.red_above_at = time
            elif red:
                self.red_below_at = time
            length_s = settings.window_min * MINUTE
            fraction = self.reds.add(time, red, length_s + slack_s)
            if self.erratic:
                self.erratic = fraction > settings.red_fraction / 3
            elif fraction >= settings.red_fraction:
                enough = len(self.reds.points) >= _LEAST_READINGS_FOR_ERRATIC
                # Red in one direction is a real rise or fall, which must not be put in doubt.
                both_ways = time - min(self.red_above_at, self.red_below_at) <= length_s + slack_s
                self.erratic = enough and both_ways and self.reds.span_s >= length_s - slack_s
        if self.erratic:
            message = "The trace stays erratic: the sensor may be failing. Check with blood."
            board.stand(time, "sensor_fault", "medium", ("erratic",), message)
        elif "sensor_fault" in board.episodes:
            board.clear(time, "sensor_fault", "The sensor is reading normally again.")


@dataclass(slots=True)
class ClockWatch:
    """`clock_error`: messages dated in the future."""

    refused_at: float = LONG_AGO

    def refuse(self, now: float, dated: float, board: AlarmBoard) -> None:
        self.refused_at = now
        ahead = format_duration(dated - now)
        message = f"Refused data dated {ahead} in the future. Check both clocks and the time zone."
        board.stand(now, "clock_error", "low", ("future",), message)

    def on_good_reading(self, now: float, board: AlarmBoard) -> None:
        if now - self.refused_at >= _CLOCK_TRUSTED_AFTER_S:
            board.clear(now, "clock_error", "Readings are dated correctly again.")


def watch_calibration(time: float, calibrator: Calibrator, board: AlarmBoard, setup: Setup) -> None:
    """`calibration_due`, for a sensor that lowtide calibrates."""
    calibrated_at = calibrator.calibrated_at
    if calibrator.waiting and calibrator.glucose() is not None:
        board.clear(time, "calibration_due", "A blood value was entered.")
    elif calibrated_at is None:
        message = "No glucose can be shown until a blood value has calibrated the sensor."
        board.stand(time, "calibration_due", "medium", ("uncalibrated",), message)
    elif time - calibrated_at >= setup.settings.calibration.due_after_h * HOUR:
        age = format_duration(time - calibrated_at)
        message = f"Last calibrated {age} ago. Enter a blood value."
        board.stand(time, "calibration_due", "low", ("interval",), message)
    elif "calibration_due" in board.episodes:
        board.clear(time, "calibration_due", "The sensor is calibrated.")
