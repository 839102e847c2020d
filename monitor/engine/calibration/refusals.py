"""Why a reference may not calibrate. Each check gives its reason for a person, or None."""

from typing import Final

from drivers.messages import Reference
from monitor.engine.calibration.pairing import Pair
from monitor.engine.calibration.settings import CalibrationSettings

NO_SIGNAL: Final = (
    "the sensor gave no usable reading when this blood was drawn; "
    "check the sensor, and take another sample once it reads"
)
SURPRISING: Final = (
    "the blood value is too far from what the sensor read; "
    "check it, and confirm it or take another sample if it is right"
)

METER_RANGE_MMOL_L: Final = (1.1, 33.3)
# Scaled up by more, the lowest number that a device gives (2.2) would not be under 3.9.
_MOST_CORRECTION: Final = 1.7
_LEAST_CORRECTION: Final = 0.4


def of_value(reference: Reference) -> str | None:
    least, most = METER_RANGE_MMOL_L
    if least <= reference.glucose_mmol_l <= most:
        return None
    side = "high" if reference.glucose_mmol_l > most else "low"
    return f"the blood value is too {side} to calibrate with; check its decimal point and its unit"


def of_correction(pair: Pair) -> str | None:
    mend = "check the blood value, and replace the sensor if it is right"
    if pair.slope > _MOST_CORRECTION:
        return f"the device reads so far under the blood that no low could be shown; {mend}"
    if pair.slope < _LEAST_CORRECTION:
        return f"the device reads too far over the blood to be corrected; {mend}"
    return None


def of_current(pair: Pair, settings: CalibrationSettings) -> str | None:
    sensitivity = (pair.signal - (settings.offset_na or 0.0)) / pair.reference.glucose_mmol_l
    if settings.least_na_per_mmol_l <= sensitivity <= settings.most_na_per_mmol_l:
        return None
    fault = (
        "strong for this blood value"
        if sensitivity > settings.most_na_per_mmol_l
        else "weak for this blood value, and could hide a low"
    )
    return (
        f"a current of {pair.signal:.3g} nA is too {fault}; "
        "check the blood value, and replace the sensor if it is right"
    )
