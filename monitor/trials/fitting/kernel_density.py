"""The distribution of a positive quantity given its value one step before (Signal 2013, ch. 12).

A Gaussian kernel sits on every pair. The published kernels lie on the raw values and are cut off
at zero. These lie on the logarithm of the earlier value and the logarithm of the ratio, so they
hold only positive values, and smoothing along the first axis does not blur the second.
"""

from collections.abc import Iterator, Sequence
from typing import Final, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter1d

Floats = NDArray[np.float64]
_Subject = TypeVar("_Subject")

BANDWIDTHS: Final = (0.05, 0.1, 0.15, 0.2, 0.3, 0.45)
_FOLDS: Final = 5
_LEVEL_BINS: Final = 200
_CHANGE_BINS: Final = 1200
# Where data is sparse the kernel widens to reach this many pairs, or a 0.5% tail would be a guess.
_NEIGHBOURS: Final = 600


def conditional_quantiles(
    pairs: Floats, before: ArrayLike, probabilities: ArrayLike, bandwidth: float
) -> Floats:
    """Quantiles of the next value: a row for each of `before`, a column for each probability.

    `pairs` has rows of (value, next value), all positive. `bandwidth` is the kernel's SD as a
    fraction of the data's spread along each axis.
    """
    given = np.asarray(before, dtype=float)
    levels, changes = np.log(pairs[:, 0]), np.log(pairs[:, 1] / pairs[:, 0])
    typical = max(float(np.mean(np.abs(changes))), 1e-6)
    # Kernels of one width on this scale are wider in the thin tails.
    squeezed = np.arcsinh(changes / typical)
    reach = float(np.abs(squeezed).max()) + 4 * bandwidth
    counts, level_edges, change_edges = np.histogram2d(
        levels,
        squeezed,
        bins=(_LEVEL_BINS, _CHANGE_BINS),
        range=((levels.min() - 1e-6, levels.max() + 1e-6), (-reach, reach)),
    )
    centres = (level_edges[1:] + level_edges[:-1]) / 2
    narrowest = max(bandwidth * float(levels.std()), float(centres[1] - centres[0]))
    weights = [
        _level_weights(np.abs(centres - level), counts.sum(axis=1), narrowest)
        for level in np.clip(np.log(given), centres[0], centres[-1])
    ]
    width_in_bins = bandwidth / (change_edges[1] - change_edges[0])
    densities = gaussian_filter1d(np.array(weights) @ counts, width_in_bins, mode="constant")
    cumulative = np.cumsum(densities, axis=1)
    wanted = np.asarray(probabilities, dtype=float)
    quantiles = np.array([np.interp(wanted, row / row[-1], change_edges[1:]) for row in cumulative])
    return np.asarray(given[:, None] * np.exp(typical * np.sinh(quantiles)))


def _level_weights(distances: Floats, counts: Floats, narrowest: float) -> Floats:
    order = np.argsort(distances)
    enough = np.searchsorted(np.cumsum(counts[order]), min(_NEIGHBOURS, counts.sum() / 2))
    width = max(narrowest, float(distances[order[enough]]) / 1.5)
    return np.exp(-0.5 * (distances / width) ** 2)


def subject_folds(
    subjects: Sequence[_Subject],
) -> Iterator[tuple[list[_Subject], list[_Subject]]]:
    """Five splits, or one a subject if there are fewer, into those fitted and those held out."""
    folds = min(_FOLDS, len(subjects))
    for fold in range(folds):
        yield [s for i, s in enumerate(subjects) if i % folds != fold], list(subjects[fold::folds])


def held_out_coverage(
    subjects: Sequence[Floats], spans: Sequence[float], bandwidth: float
) -> list[float]:
    """The share of held-out pairs inside each central span (0.9 is percentiles 5 to 95).

    `subjects` holds each subject's pairs; there must be two subjects or more.
    """
    probabilities = [0.5 + side * span / 2 for span in spans for side in (-1, 1)]
    inside = np.zeros(len(spans))
    for fitted, held_out in subject_folds(subjects):
        before, after = np.concatenate(held_out).T
        grid = np.geomspace(before.min(), before.max(), 40)
        table = conditional_quantiles(np.concatenate(fitted), grid, probabilities, bandwidth)
        edges = np.array([np.interp(before, grid, column) for column in table.T])
        inside += ((edges[::2] <= after) & (after <= edges[1::2])).sum(axis=1)
    return [float(count) / sum(map(len, subjects)) for count in inside]


def choose_bandwidth(subjects: Sequence[Floats], spans: Sequence[float]) -> float:
    """The bandwidth whose held-out coverage is nearest to `spans`, in standard errors."""

    def misfit(bandwidth: float) -> float:
        shares = held_out_coverage(subjects, spans, bandwidth)
        return sum((a - b) ** 2 / (b * (1 - b)) for a, b in zip(shares, spans, strict=True))

    return min(BANDWIDTHS, key=misfit)
