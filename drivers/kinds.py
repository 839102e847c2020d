"""The kinds of sensor, and what the monitor assumes of each until the stream shows otherwise."""

from dataclasses import dataclass
from typing import Final, Literal

DeviceName = Literal["cgms", "guardian", "glysure", "dexcom", "libre", "generic"]


@dataclass(frozen=True, slots=True)
class DeviceKind:
    name: DeviceName
    label: str
    interval_s: float
    """The usual time between readings."""
    lag_s: float
    """How far the sensor trails the blood."""
    noise_cv: float = 0.02
    """Reading-to-reading noise, as a fraction of the reading."""
    interval_varies: bool = False
    """Models of this kind report at different intervals, so a faster stream is believed."""


DEVICE_KINDS: Final[dict[DeviceName, DeviceKind]] = {
    kind.name: kind
    for kind in (
        DeviceKind("cgms", "CGMS", 300, 600, noise_cv=0.2),
        DeviceKind("guardian", "Guardian", 300, 600),
        DeviceKind("glysure", "GlySure", 15, 0, noise_cv=0.005),
        DeviceKind("dexcom", "Dexcom", 300, 600),
        DeviceKind("libre", "Libre", 900, 600, interval_varies=True),
        DeviceKind("generic", "Generic", 300, 600, interval_varies=True),
    )
}
