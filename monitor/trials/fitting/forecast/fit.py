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
# Each kind of made-up stay: how many are made, and how many they count as for each real dip.
_MADE_UP: Final = ((sustained_falls, 400, 0.02), (steady_days, 200, 0.09))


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
    made_up = [
        examples_of(make(count, low_edge), low_edge, 0, per_dip * dips / count)
        for make, count, per_dip in _MADE_UP
    ]

    groups = [(list(numbers), []), *subject_folds(numbers)]
    fits = [
        _fit([examples[n] for n in groups[step][0]], made_up)
        for step in progress(range(len(groups)), "Fitting")
    ]
    without = {n: model for (_, out), (model, _) in zip(groups, fits, strict=True) for n in out}
    return ForecastFit(*fits[0], dips, [(traces[n], without[n]) for n in numbers])


def _fit(
    subjects: list[dict[Regime, Examples]], made_up: list[dict[Regime, Examples]]
) -> tuple[ForecastModel, list[Regime]]:
    model, refitted = forecast_model(), []
    for regime in REGIMES:
        real = Examples.joined([subject[regime] for subject in subjects])
        if (real.at_risk & ~np.isnan(real.minutes_to_low)).sum() >= _LEAST_FALLING_EXAMPLES:
            fitted = fit_regime(Examples.joined([real, *(stays[regime] for stays in made_up)]))
            model = replace(model, **{regime: fitted})
            refitted.append(regime)
    return model, refitted


def _count_dips(trace: Trace, low_edge: float) -> int:
    """Falls under the limit, each more than half an hour after the last low reading."""
    low = trace.actual < low_edge
    fresh = np.diff(trace.times[low], prepend=-np.inf) > 30 * MINUTE
    return int((fresh & trace.joined[low]).sum())
