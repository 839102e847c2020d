"""How well glucose was controlled over a set of stays. All figures are of true glucose."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from drivers.times import DAY, HOUR
from monitor.trials.closed_loop import STEP_S, Chart
from monitor.trials.results import Example, Figures

_MILD_LOW_MMOL_L: Final = 4.0
_SEVERE_LOW_MMOL_L: Final = 2.22


def control_figures(charts: Sequence[Chart], band_mmol_l: tuple[float, float]) -> Figures:
    true = np.concatenate([chart.true_mmol_l for chart in charts])
    days = len(true) * STEP_S / DAY
    severe = [chart.true_mmol_l.min() < _SEVERE_LOW_MMOL_L for chart in charts]
    return {
        "in_band_percent": 100
        * float(np.mean((true >= band_mmol_l[0]) & (true <= band_mmol_l[1]))),
        "under_4_percent": 100 * float(np.mean(true < _MILD_LOW_MMOL_L)),
        "severe_patients_percent": 100 * float(np.mean(severe)),
        "median_mmol_l": float(np.median(true)),
        "blood_per_day": sum(len(chart.blood_steps) for chart in charts) / days,
        "rescues_per_day": sum(len(chart.rescue_steps) for chart in charts) / days,
        "feed_g_h": sum(chart.feed_g for chart in charts) / (24 * days),
    }


def stay_example(title: str, chart: Chart, band_mmol_l: tuple[float, float]) -> Example:
    truth = [(step * STEP_S / HOUR, true) for step, true in enumerate(chart.true_mmol_l)]
    shown = [(hour, at) for (hour, _), at in zip(truth, chart.shown_mmol_l, strict=True) if at > 0]
    marks = {"Blood sample": chart.blood_steps, "Dextrose": chart.rescue_steps}
    return Example(
        title,
        truth,
        lines={"Shown": shown},
        marks={name: [truth[step] for step in steps] for name, steps in marks.items() if steps},
        levels_mmol_l=band_mmol_l,
    )
