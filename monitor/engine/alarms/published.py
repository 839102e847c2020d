"""The published detectors, which watch the median-LMS output (Signal 2013, section 3.3.2)."""

from dataclasses import dataclass, field

from drivers.times import MINUTE
from monitor.engine.setup import Setup
from monitor.engine.windows import MeanWindow


@dataclass(slots=True)
class IntegralDetector:
    """The filtered trace's mean height above a level has fallen under a margin."""

    window: MeanWindow = field(default_factory=MeanWindow)
    mean: float = 0.0

    def update(self, time: float, filtered: float | None, slack_s: float, setup: Setup) -> bool:
        if filtered is None:
            self.window = MeanWindow()
            return False
        length_s = setup.alarms.integral.window_min * MINUTE
        self.mean = self.window.add(time, filtered, length_s + slack_s)
        return self.mean < setup.integral_mean


@dataclass(slots=True)
class ThresholdDetector:
    """The filtered trace has stayed under a level, and is no higher than when it went under."""

    under_since: float | None = None
    first: float = 0.0
    found: bool = False

    def update(self, time: float, filtered: float | None, slack_s: float, setup: Setup) -> bool:
        if filtered is None or filtered >= setup.threshold_edge:
            self.under_since, self.found = None, False
            return False
        if self.under_since is None or filtered > self.first:
            self.under_since, self.first = time, filtered
        duration_s = setup.alarms.threshold.duration_min * MINUTE
        # Once found it holds while under the level: a low that has stopped falling is still a low.
        self.found |= time - self.under_since >= duration_s - slack_s
        return self.found
