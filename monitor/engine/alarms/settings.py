"""The `[alarms]` tables of the configuration."""

from pydantic import Field, field_validator

from drivers.sections import Section
from monitor.engine.forecast import PredictedSettings
from monitor.engine.limits import Glucose, require_plausible


class Switch(Section):
    enabled: bool = True


class IntegralSettings(Switch):
    window_min: float = Field(default=30, ge=5, le=180)
    level: Glucose | None = None
    """By default 60 mg/dL, scaled by the low limit's ratio to 3.9 mmol/L."""
    margin: Glucose | None = None
    """The mean height above `level` under which it alarms; by default 10 mg/dL, scaled alike."""

    _level = field_validator("level")(require_plausible(1.0, 7.0))
    _margin = field_validator("margin")(require_plausible(0.0, 2.5))


class ThresholdSettings(Switch):
    level: Glucose | None = None
    """By default the urgent limit."""
    duration_min: float = Field(default=10, ge=0, le=60)
    """From the first filtered value under `level`; 10 is three readings at five minutes."""

    _level = field_validator("level")(require_plausible(1.0, 7.0))


class HighSettings(Switch):
    delay_min: float = Field(default=0, ge=0, le=240)
    """How long glucose must stay above the limit before it alarms."""


class BloodCheckSettings(Switch):
    every_h: float = Field(default=8, gt=0, le=168)
    spacing_min: float = Field(default=60, ge=0, le=1440)
    """The least time from a request or a blood value to the next request."""
    guard_rails: bool = True
    guard_low: Glucose | None = None
    """By default the bottom of the target band."""
    guard_high: Glucose | None = None
    """By default the top of the target band."""
    rapid_change: bool = True
    change: Glucose = 1.0
    change_window_min: float = Field(default=40, ge=5, le=120)
    outliers: bool = True

    _guards = field_validator("guard_low", "guard_high")(require_plausible(1.5, 20.0))
    _change = field_validator("change")(require_plausible(0.2, 6.0))


class ErraticSettings(Switch):
    window_min: float = Field(default=30, ge=10, le=240)
    red_fraction: float = Field(default=0.5, gt=0, le=1)


class ReminderSettings(Section):
    """How long an acknowledgement holds, by priority. None can be made endless."""

    high_min: float = Field(default=10, gt=0, le=30)
    medium_min: float = Field(default=20, gt=0, le=120)
    low_min: float = Field(default=60, gt=0, le=240)


class AlarmSettings(Section):
    predicted: PredictedSettings = Field(default_factory=PredictedSettings)
    integral: IntegralSettings = Field(default_factory=IntegralSettings)
    limit: Switch = Field(default_factory=Switch)
    threshold: ThresholdSettings = Field(default_factory=ThresholdSettings)
    urgent: Switch = Field(default_factory=Switch)
    reference: Switch = Field(default_factory=Switch)
    high: HighSettings = Field(default_factory=HighSettings)
    erratic: ErraticSettings = Field(default_factory=ErraticSettings)
    blood_check: BloodCheckSettings = Field(default_factory=BloodCheckSettings)
    reminders: ReminderSettings = Field(default_factory=ReminderSettings)
    recovery_min: float = Field(default=15, ge=0, le=120)
    """How long glucose must be clearly back within a limit; twice this if it is only just back."""

    def switched_off(self) -> tuple[str, ...]:
        return tuple(name for name, table in self if not getattr(table, "enabled", True))
