"""When glucose that was beyond a limit has come back for good."""

from dataclasses import dataclass
from typing import Final

from drivers.times import MINUTE

CLEAR_MARGIN_MMOL_L: Final = 0.3


@dataclass(slots=True)
class Recovery:
    since: float | None = None

    def restart(self) -> None:
        self.since = None

    def is_sustained(self, time: float, clear: bool, minutes: float, slack_s: float) -> bool:
        """Call for each reading within the limit; `clear` if it is so by a clear margin."""
        if self.since is None:
            self.since = time
        return time - self.since >= minutes * MINUTE * (1 if clear else 2) - slack_s
