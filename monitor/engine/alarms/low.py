"""One low, one alarm: every low detector feeds a single episode."""

from dataclasses import dataclass, field
from typing import Final

from drivers.messages import Range, Reference
from drivers.times import LONG_AGO, MINUTE
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.alarms.low_wording import LowEvidence, describe_end, describe_low
from monitor.engine.alarms.published import IntegralDetector, ThresholdDetector
from monitor.engine.alarms.recovery import CLEAR_MARGIN_MMOL_L, Recovery
from monitor.engine.events import Priority, Sample
from monitor.engine.forecast import PredictedDetector
from monitor.engine.setup import Setup

BLOOD_HOLDS_S: Final = 30 * MINUTE
# The filter lags a smooth sensor, so it would go on alarming long after a plain recovery.
_INTEGRAL_REACH_MMOL_L: Final = 0.6


@dataclass(slots=True)
class LowBlood:
    """A blood value under the limit, which stands until the sensor or new blood shows recovery."""

    glucose: float
    entered: float
    sensor_level: float | None
    """What the sensor showed at the time. Only a rise from there counts as recovery."""


@dataclass(slots=True)
class LowWatch:
    predicted: PredictedDetector = field(default_factory=PredictedDetector)
    integral: IntegralDetector = field(default_factory=IntegralDetector)
    threshold: ThresholdDetector = field(default_factory=ThresholdDetector)
    recovery: Recovery = field(default_factory=Recovery)
    sensor_causes: tuple[str, ...] = ()
    evidence: LowEvidence | None = None
    blood: LowBlood | None = None
    blood_drawn: float = LONG_AGO
    was_low: bool = False
    """The episode is more than a warning, so it needs a sustained recovery."""
    lowest: tuple[float, Range | None] | None = None

    def rescale(self, ratio: float) -> None:
        self.integral.window.rescale(ratio)
        self.threshold.first *= ratio
        if self.blood and self.blood.sensor_level:
            self.blood.sensor_level *= ratio

    def on_sample(
        self, sample: Sample, level: float, noisy: bool, slack_s: float, current: bool,
        board: AlarmBoard, setup: Setup,
    ) -> None:  # fmt: skip
        time = sample.time
        is_low = level < setup.low_edge or sample.range == "low"
        causes = self.sensor_causes = self._detect(sample, level, is_low, noisy, slack_s, setup)
        if not causes and "low" not in board.episodes:
            self.evidence = None
            return
        self.evidence = LowEvidence(time, level, sample.range, sample.forecast, current)
        if is_low:
            self._note_lowest(level, sample.range)
        if self.blood and self._outgrew_blood(self.blood, time, level, setup):
            self.blood = None
        self.was_low |= is_low or "threshold" in causes
        recovered = not self.was_low
        if is_low:
            self.recovery.restart()
        elif self.was_low:
            clear = level >= setup.low_edge + CLEAR_MARGIN_MMOL_L * setup.scale
            recovered = self.recovery.is_sustained(time, clear, setup.alarms.recovery_min, slack_s)
        if recovered and not causes and not self.blood:
            self._end(time, level, "sensor", board, setup)
        else:
            self._stand(time, board, setup)

    def on_reference(
        self, reference: Reference, now: float, level_then: float | None, sensor_current: bool,
        board: AlarmBoard, setup: Setup,
    ) -> None:  # fmt: skip
        if reference.time < self.blood_drawn:
            return
        self.blood_drawn = reference.time
        glucose = reference.glucose_mmol_l
        if glucose < setup.low_edge:
            if setup.alarms.reference.enabled:
                self.blood = LowBlood(glucose, now, level_then)
                self._note_lowest(glucose, None)
                self._stand(now, board, setup)
            return
        episode = board.episodes.get("low")
        if episode is None:
            return
        self.blood = None
        # Blood drawn before the sensor's last low reading says nothing about recovery from it.
        seen_at = self.evidence.time if self.evidence else LONG_AGO
        answers_sensor = not sensor_current and reference.time >= seen_at
        if answers_sensor or not (self.sensor_causes or self.was_low):
            self._end(now, glucose, "blood", board, setup)
        else:
            self._stand(now, board, setup)

    def on_silence(self, board: AlarmBoard, setup: Setup) -> None:
        """The low stands, but its number must no longer read as current."""
        self.recovery.restart()
        if self.evidence and "low" in board.episodes:
            self.evidence.current = False
            board.reword("low", self._describe(board.episodes["low"].causes, setup))

    def _detect(
        self, sample: Sample, level: float, is_low: bool, noisy: bool, slack_s: float, setup: Setup
    ) -> tuple[str, ...]:
        alarms, time, causes = setup.alarms, sample.time, []
        if alarms.predicted.enabled:
            predicted = self.predicted.update(time, sample.forecast, alarms.predicted)
            if predicted and not (is_low and alarms.limit.enabled):
                causes.append("predicted")
        if alarms.integral.enabled and self.integral.update(time, sample.filtered, slack_s, setup):
            reach = setup.integral_mean + _INTEGRAL_REACH_MMOL_L * setup.scale
            if noisy or level < reach:
                causes.append("integral")
        if is_low and alarms.limit.enabled:
            causes.append("limit")
        if alarms.threshold.enabled:
            under = self.threshold.update(time, sample.filtered, slack_s, setup)
            # High priority beside a number that is not low would be a contradiction.
            if under and (is_low or level < setup.threshold_edge):
                causes.append("threshold")
        if alarms.urgent.enabled and (level < setup.urgent_edge or sample.range == "low"):
            causes.append("urgent")
        return tuple(causes)

    def _outgrew_blood(self, blood: LowBlood, time: float, level: float, setup: Setup) -> bool:
        estimate = level
        if blood.sensor_level:
            estimate = min(level, blood.glucose + level - blood.sensor_level)
        recovered = estimate >= setup.low_edge + CLEAR_MARGIN_MMOL_L * setup.scale
        return recovered and time - blood.entered >= BLOOD_HOLDS_S

    def _note_lowest(self, glucose: float, range: Range | None) -> None:
        if self.lowest is None or glucose < self.lowest[0] or range:
            self.lowest = glucose, range

    def _stand(self, time: float, board: AlarmBoard, setup: Setup) -> None:
        causes = (*self.sensor_causes, "reference") if self.blood else self.sensor_causes
        priority: Priority = "low"
        urgent_blood = self.blood is not None and self.blood.glucose < setup.urgent_edge
        if urgent_blood or "urgent" in causes or "threshold" in causes:
            priority = "high"
        elif self.blood or "limit" in causes:
            priority = "medium"
        board.stand(time, "low", priority, causes, self._describe(causes, setup))

    def _describe(self, causes: tuple[str, ...], setup: Setup) -> str:
        blood = self.blood.glucose if self.blood else None
        return describe_low(causes, self.evidence, blood, self.integral.mean, setup)

    def _end(self, time: float, glucose: float, by: str, board: AlarmBoard, setup: Setup) -> None:
        board.clear(time, "low", describe_end(glucose, by, self.lowest, setup.limits))
        self.sensor_causes, self.evidence, self.was_low, self.lowest = (), None, False, None
        self.recovery.restart()
