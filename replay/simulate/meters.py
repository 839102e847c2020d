"""Errors of blood measurements, and delays in entering them (Signal 2013, section 11.2)."""

from bisect import bisect_right
from dataclasses import dataclass
from random import Random
from typing import Final

from drivers.times import MINUTE

# Meters say LO under this, and a Gaussian error must not carry a value to zero.
_LEAST_MMOL_L: Final = 0.8


@dataclass(frozen=True, slots=True)
class Meter:
    """A Gaussian error whose bias and spread depend on the level of glucose."""

    label: str
    edges_mmol_l: tuple[float, ...]
    """Where one band of glucose ends and the next begins."""
    bias_mmol_l: tuple[float, ...]
    sd_mmol_l: tuple[float, ...]

    def measure(self, true_mmol_l: float, chance: Random) -> float:
        band = bisect_right(self.edges_mmol_l, true_mmol_l)
        error = chance.gauss(self.bias_mmol_l[band], self.sd_mmol_l[band])
        return max(_LEAST_MMOL_L, true_mmol_l + error)


@dataclass(frozen=True, slots=True)
class EntryDelay:
    """An exponential wait between measuring blood and typing the value in."""

    label: str
    mean_s: float

    def draw_s(self, chance: Random) -> float:
        return chance.expovariate(1 / self.mean_s)


# Table 11.2: each meter against a blood gas analyser, in adult intensive care.
METERS: Final = {
    "abbott": Meter(
        "Abbott Optium Xceed",
        (6.0, 7.0, 8.0, 9.0),
        (0.5099, 0.5433, 0.2299, 0.1952, 0.635),
        (0.4982, 0.7519, 0.5521, 0.8748, 0.3965),
    ),
    "nova": Meter(
        "Nova StatStrip", (7.0, 8.0), (-0.0134, -0.0823, -0.1905), (0.2564, 0.2471, 0.3463)
    ),
    "roche": Meter(
        "Roche Accu-Chek Inform II", (7.0, 8.0), (-0.181, -0.4212, -0.27), (0.2615, 0.2645, 0.0949)
    ),
}

ENTRY_DELAYS: Final = {
    "waikato": EntryDelay("Waikato", 12.96 * MINUTE),
    "christchurch": EntryDelay("Christchurch", 8.84 * MINUTE),
}
