"""How well a metric separates two outcomes."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from drivers.errors import InputError
from monitor.review._trace import Floats, NotEnoughData, paired_arrays

_LEAST_FOR_INTERVAL: Final = 3


@dataclass(frozen=True, slots=True)
class Roc:
    auc: float
    """Over 0.5 when higher values go with the outcome, under 0.5 when lower ones do."""
    auc_interval: tuple[float, float] | None
    """95%, by DeLong's variance. None for groups of under three, or when the variance is nil."""
    with_outcome: int
    without_outcome: int
    thresholds: tuple[float, ...]
    """Falling. A case is called positive when its value is the threshold or more."""
    true_positive_rates: tuple[float, ...]
    false_positive_rates: tuple[float, ...]


def roc_curve(values: ArrayLike, outcomes: ArrayLike) -> Roc:
    """The ROC curve of `values` for outcomes of 0 or 1. A case whose value is NaN is left out."""
    score, outcome = paired_arrays(values, outcomes)
    if not np.isin(outcome, (0, 1)).all():
        raise InputError("Each outcome must be 0 or 1, or False or True.")
    cases, controls = (score[np.isfinite(score) & (outcome == group)] for group in (1, 0))
    if not (cases.size and controls.size):
        raise NotEnoughData(
            f"A ROC curve needs both outcomes; this metric is known for {cases.size} with the "
            f"outcome and {controls.size} without."
        )
    thresholds = np.unique(np.append(cases, controls))[::-1]
    wins = (np.sign(cases[:, None] - controls) + 1) / 2
    return Roc(
        auc=float(wins.mean()),
        auc_interval=_interval(wins),
        with_outcome=cases.size,
        without_outcome=controls.size,
        thresholds=tuple(thresholds.tolist()),
        true_positive_rates=tuple((cases >= thresholds[:, None]).mean(axis=1).tolist()),
        false_positive_rates=tuple((controls >= thresholds[:, None]).mean(axis=1).tolist()),
    )


def _interval(wins: Floats) -> tuple[float, float] | None:
    if min(wins.shape) < _LEAST_FOR_INTERVAL:
        return None
    variance = sum(means.var(ddof=1) / means.size for means in (wins.mean(0), wins.mean(1)))
    if not variance:
        return None
    auc, margin = float(wins.mean()), float(1.96 * np.sqrt(variance))
    return max(0.0, auc - margin), min(1.0, auc + margin)
