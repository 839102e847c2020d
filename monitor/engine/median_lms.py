"""The causal median-LMS filter (Pretty et al. 2010; Signal 2013, section 3.2.2.3)."""

from dataclasses import dataclass, field
from typing import Final

from drivers.times import HOUR, MINUTE
from monitor.engine.windows import LineWindow, MedianWindow

SHORT_S: Final = 10 * MINUTE
LONG_S: Final = 30 * MINUTE
_LEAST_OUTPUT_MMOL_L: Final = 0.1


@dataclass(slots=True)
class MedianLms:
    """Averages a 10-minute and a 30-minute median, and fits a line to the last hour of that."""

    short: MedianWindow = field(default_factory=MedianWindow)
    long: MedianWindow = field(default_factory=MedianWindow)
    line: LineWindow = field(default_factory=LineWindow)
    started_at: float | None = None
    medians: float = 0.0
    """The average of the two medians, which serves until the line has its hour."""

    def update(self, time: float, glucose: float, slack_s: float) -> float | None:
        """The filtered value, or None in the first hour. `slack_s` allows for jitter."""
        if self.started_at is None:
            self.started_at = time
        short = self.short.add(time, glucose, SHORT_S + slack_s)
        self.medians = (short + self.long.add(time, glucose, LONG_S + slack_s)) / 2
        filtered = self.line.add(time, self.medians, HOUR + slack_s)
        if time - self.started_at < HOUR - slack_s:
            return None
        # After a steep fall the line can overshoot to below zero.
        return filtered if filtered > _LEAST_OUTPUT_MMOL_L else _LEAST_OUTPUT_MMOL_L

    def rescale(self, ratio: float) -> None:
        for window in (self.short, self.long, self.line):
            window.rescale(ratio)
