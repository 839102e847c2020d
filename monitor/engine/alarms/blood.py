"""Requests for a blood sample, by the guard rails and rolling window of the GlySure study."""

from collections import deque
from dataclasses import dataclass, field
from typing import Final

from drivers.times import HOUR, LONG_AGO, MINUTE, format_duration
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.setup import Setup

CONDITION: Final = "blood_check"
_HISTORY_S: Final = 2 * HOUR
_ANSWERS_FROM_S: Final = 30 * MINUTE
_REARM_INSIDE_MMOL_L: Final = 0.2
_SAME_MOMENT_S: Final = 10 * MINUTE


@dataclass(slots=True)
class BloodRequests:
    """A request stands until blood is entered or a person declines it by acknowledging."""

    due_from: float = LONG_AGO
    quiet_from: float = LONG_AGO
    inside_rails: bool = False
    levels: deque[tuple[float, float]] = field(default_factory=deque)
    """The number shown, at most once a minute."""

    def rescale(self, ratio: float) -> None:
        self.levels = deque((time, level * ratio) for time, level in self.levels)

    def level_at(self, time: float) -> float | None:
        nearest = min(self.levels, key=lambda point: abs(point[0] - time), default=None)
        return nearest[1] if nearest and abs(nearest[0] - time) <= _SAME_MOMENT_S else None

    def on_acknowledge(self, alarm_id: str, now: float, board: AlarmBoard) -> None:
        request = board.episodes.get(CONDITION)
        if request and request.id == alarm_id:
            self.quiet_from = now
            board.clear(now, CONDITION, "The request was acknowledged.")

    def on_reference(self, drawn: float, now: float, board: AlarmBoard) -> None:
        """Blood drawn long before a request was made does not answer it."""
        request = board.episodes.get(CONDITION)
        if request is None or drawn >= request.since - _ANSWERS_FROM_S:
            board.clear(now, CONDITION, "A blood value was entered.")
        self.due_from, self.quiet_from = max(drawn, self.due_from), max(drawn, self.quiet_from)

    def on_sample(
        self, time: float, level: float, spread: float, outlier: bool, uses_device: bool,
        board: AlarmBoard, setup: Setup,
    ) -> None:  # fmt: skip
        """`spread` is the SD of a filtered number, whose wandering must not cost blood."""
        levels = self.levels
        if not levels or time - levels[-1][0] >= MINUTE:
            levels.append((time, level))
            while levels[0][0] < time - _HISTORY_S:
                levels.popleft()
        elif not outlier:
            return
        low, high = setup.guard_edges
        if low + _REARM_INSIDE_MMOL_L <= level < high - _REARM_INSIDE_MMOL_L:
            self.inside_rails = True
        settings = setup.alarms.blood_check
        asked = CONDITION in board.episodes or "calibration_due" in board.episodes
        if asked or not settings.enabled:
            return
        if time - self.quiet_from < settings.spacing_min * MINUTE:
            return
        if found := self._reason(time, level, spread, outlier, uses_device, setup):
            self.quiet_from = time
            board.stand(
                time, CONDITION, "low", found[:1], f"Check with a blood sample: {found[1]}."
            )

    def _reason(
        self, time: float, level: float, spread: float, outlier: bool, uses_device: bool,
        setup: Setup,
    ) -> tuple[str, str] | None:  # fmt: skip
        settings, limits = setup.alarms.blood_check, setup.limits
        low, high = setup.guard_edges
        if settings.guard_rails and self.inside_rails and not low - spread <= level < high + spread:
            self.inside_rails = False
            if level < low:
                return "guard_rail", f"the sensor went under {limits.text(setup.guard_low)}"
            return "guard_rail", f"the sensor went over {limits.text(setup.guard_high)}"
        if outlier and settings.outliers:
            return "outlier", "the sensor made an unusual jump"
        if settings.rapid_change:
            change = self._largest_change(time - settings.change_window_min * MINUTE, level)
            if abs(change) >= settings.change + 3 * spread - 1e-9:
                amount = f"{limits.number(abs(change))} {limits.unit}"
                verb = "rose" if change > 0 else "fell"
                window = f"{settings.change_window_min:g} min"
                return "rapid_change", f"the sensor {verb} by {amount} within {window}"
        # Where lowtide calibrates, `calibration_due` asks for this sample instead.
        if uses_device and time - self.due_from >= settings.every_h * HOUR:
            return "interval", f"none for {format_duration(time - self.due_from)}"
        return None

    def _largest_change(self, since: float, level: float) -> float:
        lowest = highest = level
        for time, earlier in reversed(self.levels):
            if time < since:
                break
            if earlier < lowest:
                lowest = earlier
            elif earlier > highest:
                highest = earlier
        return level - lowest if level - lowest > highest - level else level - highest
