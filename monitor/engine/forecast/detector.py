"""The `predicted` cause of a low alarm."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from drivers.sections import Section
from monitor.engine.events import Forecast


class PredictedSettings(Section):
    enabled: bool = True
    risk: float = Field(default=0.3, gt=0, lt=1)
    """The risk that raises the alarm. Lower warns earlier, with more false alarms."""
    model: Path | None = None
    """A file from `lowtide fit forecast`, in place of the shipped model."""


@dataclass(slots=True)
class PredictedDetector:
    standing: bool = False

    def update(self, time: float, forecast: Forecast | None, settings: PredictedSettings) -> bool:
        needed = settings.risk / 3 if self.standing else settings.risk
        self.standing = settings.enabled and forecast is not None and forecast.risk >= needed
        return self.standing
