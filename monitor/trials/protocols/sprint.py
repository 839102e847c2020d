"""A protocol like SPRINT (Signal 2013, section 4.1), whose own dosing wheels are not public."""

from typing import Final

from drivers.times import HOUR, MINUTE
from replay.simulate.icing import Treatment

BAND_MMOL_L: Final = (4.4, 6.1)

_BOLUS_S: Final = 5 * MINUTE
_MOST_BOLUS_U: Final = 6
_LEAST_FEED_PERCENT: Final = 30
# Feed is cut only once this much insulin has proved too little.
_BOLUS_BEFORE_CUTTING_FEED_U: Final = 3


class SprintLike:
    """One patient's controller: small steps in insulin and feed, by level and by trend."""

    decides_on_blood = False

    def __init__(self, goal_feed_g_h: float) -> None:
        self._goal_feed_g_h = goal_feed_g_h
        self._decided_at, self._withheld = 0.0, False
        self._bolus_u, self._feed_percent = 0, 100
        self._last_mmol_l: float | None = None
        self._times_in_band = 0

    def decide(self, time: float, glucose_mmol_l: float) -> float:
        fall = (self._last_mmol_l or glucose_mmol_l) - glucose_mmol_l
        self._last_mmol_l = glucose_mmol_l
        in_band = BAND_MMOL_L[0] <= glucose_mmol_l <= BAND_MMOL_L[1]
        self._times_in_band = self._times_in_band + 1 if in_band else 0
        insulin_step, feed_step = self._steps(glucose_mmol_l, fall)
        self._bolus_u = min(_MOST_BOLUS_U, max(0, self._bolus_u + insulin_step))
        self._feed_percent = min(100, max(_LEAST_FEED_PERCENT, self._feed_percent + feed_step))
        self._decided_at = time
        self._withheld = glucose_mmol_l < 4.0 or (glucose_mmol_l < 7.0 and fall >= 1.5)
        return 2 * HOUR if self._times_in_band >= 3 and not self._withheld else HOUR

    def treatment(self, time: float) -> Treatment:
        """The bolus is given at the measurement, and again each hour until the next."""
        giving = not self._withheld and (time - self._decided_at) % HOUR < _BOLUS_S
        insulin_u_h = self._bolus_u * HOUR / _BOLUS_S if giving else 0.0
        return Treatment(insulin_u_h, self._goal_feed_g_h * self._feed_percent / 100)

    def _steps(self, glucose_mmol_l: float, fall: float) -> tuple[int, int]:
        """The changes in units of insulin and in percent of goal feed."""
        if glucose_mmol_l < BAND_MMOL_L[0]:
            return -2, 20 if glucose_mmol_l < 4.0 else 10
        if glucose_mmol_l <= BAND_MMOL_L[1]:
            return -1 if fall >= 0.5 else 0, 10 if glucose_mmol_l < 5.5 else 0
        if fall >= (0.5 if glucose_mmol_l < 8.0 else 1.5):
            return 0, 0
        return 1, -10 if self._bolus_u >= _BOLUS_BEFORE_CUTTING_FEED_U else 0
