"""Glycaemic states as they unfold: stretches of hours over which glucose keeps one level.

After the fact, a state ends where the centred six-hour mean crosses the whole record's mean.
Here the whole mean is the mean so far, and it follows glucose into a new level without being
crossed. So the test is that the last six hours and the standing state lie on opposite sides of
it, and the change is dated to the point in those six hours that best divides the two levels.
"""

from dataclasses import dataclass, field
from typing import Final

from drivers.times import HOUR, LONG_AGO, MINUTE

WINDOW_S: Final = 6 * HOUR
SHORTEST_STATE_S: Final = 5 * HOUR
LEAST_CHANGE_MMOL_L: Final = 0.3
LONGEST_GAP_S: Final = WINDOW_S / 2
"""A longer silence ends a state, and what follows is not counted as a change."""

# Each half hour counts once, so a sensor's interval does not matter.
_BIN_S: Final = 30 * MINUTE
# A centred mean needs half its window, so no level is known sooner than this.
_BINS_TO_SETTLE: Final = round(WINDOW_S / 2 / _BIN_S)


@dataclass(frozen=True, slots=True)
class GlycaemicState:
    since: float
    mean_mmol_l: float
    previous_mean_mmol_l: float | None
    """None for the first state, and for the first after a long gap."""
    changes: int
    """Changes of state so far."""


@dataclass(slots=True)
class GlycaemicStates:
    """Follows one patient's readings. A change is known about three hours after it began."""

    newest: float = LONG_AGO
    bin_start: float = LONG_AGO
    bin_total: float = 0.0
    bin_readings: int = 0
    window: list[tuple[float, float]] = field(default_factory=list)
    """The start and mean of each bin of the last six hours."""
    whole_total: float = 0.0
    whole_bins: int = 0
    since: float = LONG_AGO
    state_total: float = 0.0
    state_bins: int = 0
    previous_mean_mmol_l: float | None = None
    changes: int = 0

    def update(self, time: float, glucose_mmol_l: float) -> None:
        """Take a reading. One that is not the newest is ignored."""
        if time <= self.newest:
            return
        if time >= self.bin_start + _BIN_S:
            self._open_bin(time)
        self.newest = time
        self.bin_total += glucose_mmol_l
        self.bin_readings += 1

    def current(self) -> GlycaemicState | None:
        """The standing state, or None until there are three hours of it."""
        if self.state_bins < _BINS_TO_SETTLE:
            return None
        mean = self.state_total / self.state_bins
        return GlycaemicState(self.since, mean, self.previous_mean_mmol_l, self.changes)

    def _open_bin(self, time: float) -> None:
        if self.bin_readings:
            self._close_bin()
        if time - self.newest > LONGEST_GAP_S:
            self.window = []
            self.since, self.state_total, self.state_bins = time, 0.0, 0
            self.previous_mean_mmol_l = None
        self.bin_start, self.bin_total, self.bin_readings = time, 0.0, 0

    def _close_bin(self) -> None:
        mean = self.bin_total / self.bin_readings
        self.window.append((self.bin_start, mean))
        while self.window[0][0] <= self.bin_start - WINDOW_S:
            del self.window[0]
        self.whole_total += mean
        self.whole_bins += 1
        self.state_total += mean
        self.state_bins += 1
        self._change_if_due()

    def _change_if_due(self) -> None:
        start, total, bins = self._best_division()
        if bins < _BINS_TO_SETTLE:
            return
        before = (self.state_total - total) / (self.state_bins - bins)
        whole = self.whole_total / self.whole_bins
        rolling = sum(mean for _, mean in self.window) / len(self.window)
        crossed = (rolling - whole) * (before - whole) < 0
        if crossed and abs(total / bins - before) > LEAST_CHANGE_MMOL_L:
            self.since, self.state_total, self.state_bins = start, total, bins
            self.previous_mean_mmol_l = before
            self.changes += 1

    def _best_division(self) -> tuple[float, float, int]:
        """The start, total and count of the last bins that differ most surely from the rest."""
        best, best_contrast, total = (self.since, 0.0, 0), 0.0, 0.0
        for bins, (start, mean) in enumerate(reversed(self.window), 1):
            if start - self.since < SHORTEST_STATE_S:
                break
            total += mean
            earlier = self.state_bins - bins
            difference = total / bins - (self.state_total - total) / earlier
            contrast = difference * difference * bins * earlier
            if contrast > best_contrast:
                best, best_contrast = (start, total, bins), contrast
        return best
