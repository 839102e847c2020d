"""The `predicted` cause of a low alarm."""

from dataclasses import dataclass
from pathlib import Path
from typing import Final

from pydantic import Field

from drivers.sections import Section
from drivers.times import MINUTE
from monitor.engine.events import Forecast

_CLEARS_AT_SHARE: Final = 0.3
# Two readings at five minutes, with room for jitter.
_CALM_S: Final = 4 * MINUTE


class PredictedSettings(Section):
    enabled: bool = True
    risk: float = Field(default=0.24, ge=0.05, le=0.95)
    """The risk that raises the alarm. Lower warns earlier, with more false alarms."""
    model: Path | None = None
    """A file from `lowtide fit forecast`, in place of the shipped model."""


@dataclass(slots=True)
class PredictedDetector:
    """Raises at the set risk, and ends once the risk has stayed well under it."""

    standing: bool = False
    calm_since: float | None = None

    def update(self, time: float, forecast: Forecast | None, settings: PredictedSettings) -> bool:
        # With no forecast, as after a gap, a warning is kept only until one could have been made.
        risk = forecast.risk if forecast else 0.0
        if not settings.enabled:
            self.standing = False
        elif risk >= settings.risk * (_CLEARS_AT_SHARE if self.standing else 1):
            self.standing, self.calm_since = True, None
        elif self.standing:
            if self.calm_since is None:
                self.calm_since = time
            self.standing = time - self.calm_since < _CALM_S
        return self.standing
