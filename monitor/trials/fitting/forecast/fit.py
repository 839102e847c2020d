"""A whole fit: the model from all subjects, and one for each subject that never saw them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Final

import numpy as np

from drivers.errors import InputError
from drivers.times import MINUTE
from monitor.engine.forecast import ForecastModel
from monitor.engine.forecast.features import Regime
from monitor.engine.limits import Limits
from monitor.models.forecast import forecast_model
from monitor.trials.fitting.forecast.examples import REGIMES, Examples, examples_of
from monitor.trials.fitting.forecast.made_up import steady_days, sustained_falls
from monitor.trials.fitting.forecast.regression import fit_regime
from monitor.trials.fitting.forecast.traces import Trace
from monitor.trials.fitting.kernel_density import subject_folds

Progress = Callable[[Sequence[int], str], Iterable[int]]
"""Goes through the numbered steps of a named stage."""

LEAST_DIPS: Final = 20
_LEAST_FALLING_EXAMPLES: Final = 30
_BLOCKS: Final = 5
_MADE_UP_FALLS: Final = 400
_MADE_UP_DAYS: Final = 200
# How many made-up stays count for each real dip. Sparse and noisy streams show less of a fall's
# evenness, so they need more falls to learn it from.
_FALLS_PER_DIP: Final[dict[Regime, float]] = {"smooth": 0.02, "sparse": 0.1, "noisy": 0.1}
_DAYS_PER_DIP: Final = 0.09


@dataclass(frozen=True, slots=True)
class ForecastFit:
    model: ForecastModel
    refitted: list[Regime]
    """The other regimes had too few examples, and are the shipped model's."""
    dips: int
    held_out: list[tuple[Trace, ForecastModel]]
    """Each subject, or each fifth of a lone subject, with a model fitted without it."""


def fit_forecast(
    subjects: Sequence[Trace], limits: Limits, progress: Progress = lambda steps, _: steps
) -> ForecastFit:
    low_edge = limits.edges[1]
    dips = sum(_count_dips(trace, low_edge) for trace in subjects)
    if dips < LEAST_DIPS:
        raise InputError(
            f"glucose falls under {limits.text(limits.low)} only {dips} times in these "
            f"recordings, and a fit needs {LEAST_DIPS}; give more recordings, check --profile, "
            "or keep the shipped model"
        )
    traces = [trace for trace in subjects if trace.joined.any()]
    if len(traces) == 1:
        cuts = np.linspace(0, len(traces[0].times), _BLOCKS + 1, dtype=int)
        traces = [traces[0].take(slice(start, end)) for start, end in pairwise(cuts)]
    numbers = range(len(traces))
    examples = [examples_of(traces[n], low_edge, n) for n in progress(numbers, "Preparing")]
    made_up = _made_up(dips, low_edge)

    groups = [(list(numbers), []), *subject_folds(numbers)]
    fits = [
        _fit([examples[n] for n in groups[step][0]], made_up)
        for step in progress(range(len(groups)), "Fitting")
    ]
    without = {n: model for (_, out), (model, _) in zip(groups, fits, strict=True) for n in out}
    return ForecastFit(*fits[0], dips, [(traces[n], without[n]) for n in numbers])


def _made_up(dips: int, low_edge: float) -> dict[Regime, list[Examples]]:
    falls = examples_of(sustained_falls(_MADE_UP_FALLS, low_edge), low_edge, 0)
    days = examples_of(steady_days(_MADE_UP_DAYS, low_edge), low_edge, 0)
    return {
        regime: [
            falls[regime].weighed(dips * _FALLS_PER_DIP[regime] / _MADE_UP_FALLS),
            days[regime].weighed(dips * _DAYS_PER_DIP / _MADE_UP_DAYS),
        ]
        for regime in REGIMES
    }


def _fit(
    subjects: list[dict[Regime, Examples]], made_up: dict[Regime, list[Examples]]
) -> tuple[ForecastModel, list[Regime]]:
    model, refitted = forecast_model(), []
    for regime in REGIMES:
        real = Examples.joined([subject[regime] for subject in subjects])
        if (real.at_risk & ~np.isnan(real.minutes_to_low)).sum() >= _LEAST_FALLING_EXAMPLES:
            fitted = fit_regime(Examples.joined([real, *made_up[regime]]))
            model = replace(model, **{regime: fitted})
            refitted.append(regime)
    return model, refitted


def _count_dips(trace: Trace, low_edge: float) -> int:
    """Falls under the limit, each more than half an hour after the last low reading."""
    low = trace.actual < low_edge
    fresh = np.diff(trace.times[low], prepend=-np.inf) > 30 * MINUTE
    return int((fresh & trace.joined[low]).sum())
