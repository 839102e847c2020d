"""The high glucose alarm."""

from dataclasses import dataclass, field
from typing import Final

from drivers.messages import Range
from drivers.times import MINUTE
from monitor.engine.alarms.board import AlarmBoard
from monitor.engine.alarms.recovery import CLEAR_MARGIN_MMOL_L, Recovery
from monitor.engine.setup import Setup

# A high is common and rarely pressing, so it is low priority until it is this far past the limit.
VERY_HIGH_RATIO: Final = 1.5
_VERY_HIGH_HYSTERESIS_MMOL_L: Final = 1.0


@dataclass(slots=True)
class HighWatch:
    above_since: float | None = None
    recovery: Recovery = field(default_factory=Recovery)
    very_high: bool = False

    def on_sample(
        self, time: float, level: float, range: Range | None, slack_s: float, board: AlarmBoard,
        setup: Setup,
    ) -> None:  # fmt: skip
        limits, alarms = setup.limits, setup.alarms
        standing = "high" in board.episodes
        if (level >= setup.high_edge or range == "high") and alarms.high.enabled:
            self.recovery.restart()
            if self.above_since is None:
                self.above_since = time
            if standing or time - self.above_since >= alarms.high.delay_min * MINUTE - slack_s:
                hysteresis = _VERY_HIGH_HYSTERESIS_MMOL_L if self.very_high else 0
                very_high_from = limits.high * VERY_HIGH_RATIO - hysteresis
                self.very_high = range == "high" or level > very_high_from
                number, limit = limits.text(level, range), limits.text(limits.high)
                message = f"Glucose {number}, over the high limit of {limit}."
                board.stand(
                    time, "high", "medium" if self.very_high else "low", ("limit",), message
                )
            return
        self.above_since, self.very_high = None, False
        if not standing:
            return
        clear = level < setup.high_edge - CLEAR_MARGIN_MMOL_L
        sustained = self.recovery.is_sustained(time, clear, alarms.recovery_min, slack_s)
        if sustained or level < setup.low_edge:
            board.clear(time, "high", f"Back down to {limits.text(level, range)}.")
        else:
            message = f"Back down to {limits.text(level)}. The alarm ends once this has held."
            board.stand(time, "high", "low", ("limit",), message)

    def on_silence(self, board: AlarmBoard) -> None:
        self.recovery.restart()
        self.above_since = None
        board.reword("high", "Glucose was high. There is no current reading.")
