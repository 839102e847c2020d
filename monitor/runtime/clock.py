"""The live monitor's clock."""

import time
from typing import Final

# Unlike the plain monotonic clock, this one counts the time that a computer spends suspended.
_STEADY: Final = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


class SteadyClock:
    """The time of day at the start, plus the time since. Setting the system clock moves nothing."""

    def __init__(self) -> None:
        self._offset = time.time() - time.clock_gettime(_STEADY)
        self._last_us = 0

    def now(self) -> float:
        """Rises with every call, in whole microseconds, which a recording holds exactly."""
        now_us = int((self._offset + time.clock_gettime(_STEADY)) * 1e6)
        self._last_us = now_us if now_us > self._last_us else self._last_us + 1
        return self._last_us / 1e6

    def catch_up(self, moment: float) -> None:
        """Run on from `moment`, if the clock is behind it."""
        self._offset += max(0.0, moment - self.now())
