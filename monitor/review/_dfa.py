"""Mono- and multifractal detrended fluctuation analysis of evenly spaced values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from monitor.review._trace import Floats, NotEnoughData

SHORTEST_PIECE: Final = 128

_SMALLEST_SCALE: Final = 16
_SCALE_COUNT: Final = 16
_LEAST_SEGMENTS: Final = 4
_ORDERS: Final = tuple(step / 2 for step in range(-10, 11))
_WALK_LIKE_EXPONENT: Final = 1.2


@dataclass(frozen=True, slots=True)
class Dfa:
    exponent: float
    """H: 0.5 for white noise, 1.5 for a random walk. The higher, the smoother and less complex."""
    scales: tuple[int, ...]
    """Segment lengths, in readings."""
    fluctuations: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Multifractal:
    """One value for each order q. The spectrum is `dimensions` against `singularities`."""

    width: float
    orders: tuple[float, ...]
    exponents: tuple[float, ...]
    singularities: tuple[float, ...]
    dimensions: tuple[float, ...]
    integrated: bool
    """False when the values were like a random walk already; 1 is then added to each exponent."""


def dfa(*pieces: ArrayLike, scales: Sequence[int] | None = None) -> Dfa:
    """The scaling exponent, with a line removed from each segment.

    Give a series with gaps as several `pieces`: no segment spans two. `scales` run by default
    from 16 readings to a quarter of the longest piece.
    """
    series, sizes = _prepare(pieces, scales)
    fluctuations = _fluctuations([_profile(piece) for piece in series], sizes, np.array([2.0]))
    return Dfa(float(_slopes(sizes, fluctuations)[0]), sizes, tuple(fluctuations[:, 0].tolist()))


def multifractal_dfa(
    *pieces: ArrayLike,
    scales: Sequence[int] | None = None,
    orders: Sequence[float] = _ORDERS,
    integrate: bool | None = None,
) -> Multifractal:
    """The exponent at each order q, from −5 to 5 by default, and the spectrum.

    Unless `integrate` says otherwise, values with a `dfa` exponent over 1.2 are not summed first.
    """
    series, sizes = _prepare(pieces, scales)
    if integrate is None:
        integrate = dfa(*series, scales=sizes).exponent <= _WALK_LIKE_EXPONENT
    profiles = [_profile(piece) for piece in series] if integrate else series
    q = np.asarray(orders, dtype=float)
    exponents = _slopes(sizes, _fluctuations(profiles, sizes, q)) + (0 if integrate else 1)
    mass = q * exponents - 1
    singularities = np.gradient(mass, q)
    return Multifractal(
        width=float(np.ptp(singularities)),
        orders=tuple(q.tolist()),
        exponents=tuple(exponents.tolist()),
        singularities=tuple(singularities.tolist()),
        dimensions=tuple((q * singularities - mass).tolist()),
        integrated=integrate,
    )


def log_scales(longest_piece: int, at_most: int | None = None) -> tuple[int, ...]:
    """Segment lengths evenly spread on a logarithmic axis."""
    largest = min(longest_piece // _LEAST_SEGMENTS, at_most or longest_piece)
    spread = np.geomspace(_SMALLEST_SCALE, largest, _SCALE_COUNT)
    return tuple(np.unique(spread.round().astype(int)).tolist())


def _prepare(
    pieces: Sequence[ArrayLike], scales: Sequence[int] | None
) -> tuple[list[Floats], tuple[int, ...]]:
    series = [np.asarray(piece, dtype=float) for piece in pieces]
    if not all(np.isfinite(piece).all() for piece in series):
        raise NotEnoughData("DFA cannot span a missing value: split the series into pieces there.")
    longest = max((piece.size for piece in series), default=0)
    needed = SHORTEST_PIECE if scales is None else max(scales)
    if longest < needed:
        raise NotEnoughData(f"DFA needs {needed} values in a row, and the most is {longest}.")
    return series, log_scales(longest) if scales is None else tuple(scales)


def _profile(piece: Floats) -> Floats:
    return np.cumsum(piece - piece.mean())


def _fluctuations(profiles: list[Floats], scales: tuple[int, ...], orders: Floats) -> Floats:
    """F(scale, order)."""
    rows = []
    for scale in scales:
        variances = np.concatenate([_variances(profile, scale) for profile in profiles])
        # Rounded or clipped readings lie exactly on a line, and would swamp every negative order.
        variances = variances[variances > 1e-12 * max(variances.mean(), 1e-6)]
        if not variances.size:
            raise NotEnoughData("The values do not fluctuate.")
        rows.append(
            [
                np.mean(variances ** (q / 2)) ** (1 / q)
                if q
                else np.exp(np.log(variances).mean() / 2)
                for q in orders
            ]
        )
    return np.array(rows)


def _variances(profile: Floats, scale: int) -> Floats:
    """About each segment's own line. Segments are cut from both ends, so no reading is unused."""
    spare = profile.size % scale
    segments = np.append(profile[: profile.size - spare], profile[spare:]).reshape(-1, scale)
    x = np.arange(scale) - (scale - 1) / 2
    centred = segments - segments.mean(axis=1, keepdims=True)
    variances: Floats = ((centred - np.outer(centred @ x / (x @ x), x)) ** 2).mean(axis=1)
    return variances


def _slopes(scales: tuple[int, ...], fluctuations: Floats) -> Floats:
    slopes: Floats = np.polyfit(np.log(scales), np.log(fluctuations), 1)[0]
    return slopes
