"""The unit of a glucose column: stated, given by the user, or inferred when beyond doubt."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Final

from drivers.errors import InputError
from drivers.messages import HIGHEST_STATUS_CODE_MG_DL
from drivers.units import Unit

# No sensor or meter reads above 33.3 mmol/L. A median of 20 to 35 could be a crisis in mmol/L or
# a newborn's low in mg/dL, and one under 2.5 could be g/L.
_ABOVE_ANY_MMOL_L: Final = 35
_USUAL_MEDIAN_MMOL_L: Final = (2.5, 20)


@dataclass(eq=False, slots=True)
class Scale:
    """The numbers of one column, which share a unit."""

    label: str
    unit: Unit | None = None
    """What the file states."""
    usual: Unit | None = None
    """What the format normally holds, where it states nothing."""
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def evident_unit(self) -> Unit | None:
        """The unit, if the numbers alone leave no doubt of it."""
        values = self.values
        if not values:
            return None
        above = sum(value > _ABOVE_ANY_MMOL_L for value in values) / len(values)
        if above > 0.25:
            return "mg/dL"
        lowest, highest = _USUAL_MEDIAN_MMOL_L
        # Small whole numbers could be status codes.
        if above <= 0.01 and lowest <= median(values) < highest and _with_fraction(values):
            return "mmol/L"
        return None


def sensor_unit(scale: Scale, asked: Unit | None) -> tuple[Unit, str | None]:
    """The unit of a sensor's column, and a note if the user should know how it was chosen."""
    evident = scale.evident_unit()
    if scale.unit and evident in (None, scale.unit):
        ignored = asked not in (None, scale.unit)
        return scale.unit, "the file states its unit, so --unit was not used" if ignored else None
    if scale.unit and asked is None:
        raise InputError(
            f"{scale.label} is marked {scale.unit} but its numbers look like {evident}; "
            "mend the header, or say which is right with --unit"
        )
    if asked and not (scale.usual and evident == scale.usual):
        odd = evident not in (None, asked)
        return asked, f"the numbers look like {evident}, not {asked}" if odd else None
    if unit := evident or scale.usual:
        return unit, None if unit == scale.usual else "unit inferred from the values"
    if not scale.values:
        return "mmol/L", None
    raise InputError(
        f"{scale.label} names no unit, and its numbers leave it in doubt; "
        "give --unit mmol/L or --unit mg/dL"
    )


def check_one_unit(scale: Scale, unit: Unit) -> None:
    """Refuse a column in mg/dL that turns to mmol/L, whose lows would pass for status codes."""
    small = [value for value in scale.values if 1 < value <= HIGHEST_STATUS_CODE_MG_DL]
    if unit == "mg/dL" and _with_fraction(small) > max(2, len(scale.values) / 50):
        raise InputError(
            f"{scale.label} is read as mg/dL, but many of its numbers look like mmol/L; "
            "check --unit, or split the file so that each part has one unit"
        )


def _with_fraction(values: Sequence[float]) -> int:
    return sum(not value.is_integer() for value in values)
