"""Glucose units. Inside lowtide, glucose is always mmol/L."""

import math
from typing import Final, Literal

Unit = Literal["mmol/L", "mg/dL"]
UNITS: Final[tuple[Unit, ...]] = ("mmol/L", "mg/dL")

MG_DL_PER_MMOL_L: Final = 18.016

# The range that sensors report; beyond it they say LOW or HIGH.
SENSOR_FLOOR_MMOL_L: Final = 2.2
SENSOR_CEILING_MMOL_L: Final = 22.2

# Display steps (0.1 mmol/L, 1 mg/dL) in one mmol/L.
STEPS_PER_MMOL_L: Final[dict[Unit, float]] = {"mmol/L": 10.0, "mg/dL": MG_DL_PER_MMOL_L}
_HALF_STEP: Final = 0.500001


def to_mmol_l(value: float, unit: Unit) -> float:
    return value / MG_DL_PER_MMOL_L if unit == "mg/dL" else value


def from_mmol_l(mmol_l: float, unit: Unit) -> float:
    return mmol_l * MG_DL_PER_MMOL_L if unit == "mg/dL" else mmol_l


def display_steps(mmol_l: float, unit: Unit) -> int:
    """Glucose as a whole number of display steps. Halves round up, as people expect."""
    return math.floor(mmol_l * STEPS_PER_MMOL_L[unit] + _HALF_STEP)


def display_edge(mmol_l: float, unit: Unit, steps_above: int = 0) -> float:
    """The least unrounded glucose that displays as `mmol_l`, or as so many steps above it."""
    return (display_steps(mmol_l, unit) + steps_above - _HALF_STEP) / STEPS_PER_MMOL_L[unit]


def format_steps(steps: int, unit: Unit) -> str:
    return str(steps) if unit == "mg/dL" else f"{steps / 10:.1f}"


def format_glucose(mmol_l: float, unit: Unit) -> str:
    """The number alone, at the display's resolution."""
    return format_steps(display_steps(mmol_l, unit), unit)
