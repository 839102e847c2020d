"""The `[calibration]` table of the configuration."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.sections import Section


class CalibrationSettings(Section):
    method: Literal["learning", "last-reference", "regression"] = "learning"
    """`learning` infers each sensor's drift, error and offset; `last-reference` passes through the
    newest reference; `regression` weighs references by their age."""
    correct_device_glucose: bool = False
    """Also calibrate a device that reports its own glucose."""
    due_after_h: float = Field(default=8, gt=0, le=336)
    """Ask for blood when the calibration is this old."""
    half_life_h: float = Field(default=12, ge=0.25, le=336)
    """For `regression`: the age at which a reference counts half."""
    offset_na: float | None = Field(default=None, ge=0, le=20)
    """The current at zero glucose, if known. Unset, `learning` infers it and the others take 0."""
    least_na_per_mmol_l: float = Field(default=0.9, gt=0)
    """A sensor less sensitive than this is dead, or the blood value was mistyped."""
    most_na_per_mmol_l: float = Field(default=25, gt=0)
    """A sensor more sensitive than this is faulty, or the blood value was mistyped."""

    @model_validator(mode="after")
    def _sensitivities_in_order(self) -> Self:
        if self.least_na_per_mmol_l >= self.most_na_per_mmol_l:
            raise ValueError("least_na_per_mmol_l must be below most_na_per_mmol_l")
        return self
