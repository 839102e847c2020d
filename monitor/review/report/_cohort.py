"""Several reviews together: medians with IQR, and each metric against an outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from monitor.review._roc import Roc, roc_curve
from monitor.review.report._metrics import METRICS
from monitor.review.report._options import Unavailable, attempt
from monitor.review.report._review import Review


@dataclass(frozen=True, slots=True)
class Quartiles:
    recordings: int
    """How many could give the metric."""
    median: float
    lower_quartile: float
    upper_quartile: float
    least: float
    greatest: float


@dataclass(frozen=True, slots=True)
class OutcomeReview:
    without_outcome: tuple[str, ...]
    """Recordings that the outcomes do not name."""
    roc: dict[str, Roc | Unavailable]


@dataclass(frozen=True, slots=True)
class Cohort:
    metrics: dict[str, Quartiles | None]
    outcomes: OutcomeReview | None


def review_cohort(reviews: Sequence[Review], outcomes: Mapping[str, bool] | None = None) -> Cohort:
    """Summarise every metric. `outcomes` is keyed by each review's name."""
    quartiles = {key: _quartiles(metric_values(reviews, key)) for key in METRICS}
    if outcomes is None:
        return Cohort(quartiles, None)
    known = [review for review in reviews if review.name in outcomes]
    labels = [outcomes[review.name] for review in known]
    curves = {
        key: attempt(partial(roc_curve, np.array([metric.of(r) for r in known], float), labels))
        for key, metric in METRICS.items()
    }
    unnamed = tuple(review.name for review in reviews if review.name not in outcomes)
    return Cohort(quartiles, OutcomeReview(unnamed, curves))


def metric_values(reviews: Sequence[Review], key: str) -> list[float]:
    return [value for review in reviews if (value := METRICS[key].of(review)) is not None]


def _quartiles(values: list[float]) -> Quartiles | None:
    if not values:
        return None
    return Quartiles(len(values), *np.percentile(values, (50, 25, 75, 0, 100)).tolist())
