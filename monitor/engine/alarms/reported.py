"""Alarms that drivers and the runtime report, each as a `DeviceStatus`."""

from dataclasses import dataclass, field
from typing import Final

from drivers.messages import DeviceStatus
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.events import Priority

# Medium is for what leaves the patient unwatched, or alarms unheard. The rest is low priority.
_PRIORITIES: Final[dict[str, Priority]] = {
    "blood_below_range": "high",
    "link_lost": "medium",
    "broker_lost": "medium",
    "journal_fault": "medium",
    "monitor_fault": "medium",
}
# These tell of something that is past, so they have nothing to wait for but to be seen.
_ENDED_BY_ACKNOWLEDGING: Final = ("blood_below_range", "journal_damaged")
# The engine alone decides these, so a reported status must not raise or end one.
_ENGINES_OWN: Final = frozenset(
    {"low", "high", "signal_lost", "sensor_fault", "calibration_due", "clock_error", "blood_check"}
)


@dataclass(slots=True)
class ReportedFaults:
    details: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each standing condition, the detail from each of its sources."""

    def report(self, status: DeviceStatus, now: float, board: AlarmBoard) -> None:
        condition = "device_fault" if status.condition in _ENGINES_OWN else status.condition
        sources = self.details.pop(condition, {})
        if status.active:
            sources[status.source] = status.detail or condition.replace("_", " ").capitalize()
        elif sources.pop(status.source, None) is None and not sources:
            return
        if sources:
            self.details[condition] = sources
            self._stand(now, condition, board)
        else:
            board.clear(now, condition, status.detail or "Working again.")

    def on_acknowledge(self, now: float, board: AlarmBoard) -> None:
        for condition in _ENDED_BY_ACKNOWLEDGING:
            if (episode := board.episodes.get(condition)) and episode.acknowledged_at_rank:
                del self.details[condition]
                board.clear(now, condition, "Acknowledged.")

    def on_new_patient(self, now: float, board: AlarmBoard) -> None:
        """The equipment's faults outlast a patient."""
        self.details.pop("blood_below_range", None)
        for condition in self.details:
            self._stand(now, condition, board)

    def _stand(self, now: float, condition: str, board: AlarmBoard) -> None:
        sources = self.details[condition]
        causes, message = tuple(sorted(filter(None, sources))), " ".join(sources.values())
        board.stand(now, condition, _PRIORITIES.get(condition, "low"), causes, message)
