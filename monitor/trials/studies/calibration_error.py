"""What a meter's error, and a delay in entering its value, do to the lows that a sensor reports."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from random import Random
from typing import Final

import numpy as np

from drivers.messages import Message, Reading, Reference, SensorStart, known_at
from drivers.times import HOUR
from monitor.review import Trace, low_metrics, monte_carlo, recalibrate
from monitor.trials.fitting.kernel_density import Floats
from monitor.trials.open_loop import by_hour, samples
from monitor.trials.results import Column, Example, Result, Row, Table, published
from monitor.trials.study import Runner, Study
from replay.recording import Recording
from replay.simulate import DEFAULT_START, sense
from replay.simulate.errors import GaussianError
from replay.simulate.meters import ENTRY_DELAYS, METERS
from replay.simulate.physiology import NEWBORN, wandering
from replay.simulate.seeds import stream

_HOURS: Final = 44
_BLOOD_EVERY_H: Final = 4
_DRAWS: Final = 51
_CASES: Final = tuple(product((None, *METERS), (None, *ENTRY_DELAYS)))

_COLUMNS: Final = (
    Column("events", "Lows"),
    Column("duration_percent", "Time low %", 2),
    Column("index_umol_l", "Index µmol/L"),
)
# In the order of `_CASES`. The first is the baseline, and the rest are changes from it.
_PUBLISHED: Final = (
    *((2, 6.13, 10.13), (0, 0.21, 0.27), (0, 0.17, 0.18)),
    *((-1, -4.68, -7.64), (-1, -4.25, -6.84), (-1, -4.40, -7.24)),
    *((0, 0.49, 2.93), (0, 1.02, 3.84), (0, 0.84, 3.77)),
    *((0, 4.45, 19.4), (1, 5.36, 20.8), (1, 5.23, 21.3)),
)


def run(study: Study, runner: Runner) -> Result:
    afterwards, live = np.median(runner.each_run(_one_newborn, study), axis=0)
    recording, chance = _newborn(study, 0), stream(study.seed, "example")
    lines = {
        meter.title(): recalibrate(
            *_arrays(recording.readings, _blood(recording, meter, None, chance))
        )
        for meter in METERS
    }
    return Result(
        [
            Table("afterwards", "Recalibrated afterwards", _COLUMNS, _rows(afterwards, _PUBLISHED)),
            Table("live", "Calibrated live by the engine", _COLUMNS, _rows(live, [()] * len(live))),
        ],
        "Signal 2013, Table 11.3, for newborns under 2.6 mmol/L.",
        Example(
            "The first newborn, recalibrated through each meter",
            by_hour(recording.truth.items()),
            lines={k: by_hour(zip(v.times, v.recalibrated, strict=True)) for k, v in lines.items()},
            levels_mmol_l=[study.settings.limits.low],
        ),
    )


def _newborn(study: Study, run: int) -> Recording:
    """At risk of lows: usually 1.4 times the low limit, and a third lower in its first hours.

    The sensor has drift and a tenth of the Gaussian noise, so that calibration is what is tested.
    """
    seed = study.run_seed(run)
    usual = 1.4 * study.settings.limits.low * stream(seed, "newborn").lognormvariate(0, 0.15)
    waves = tuple((hours, 2 * size) for hours, size in NEWBORN.waves)
    settled = wandering(replace(NEWBORN, usual_mmol_l=usual, waves=waves), seed)

    def true(elapsed_s: float) -> float:
        return settled(elapsed_s) * (1 - math.exp(-elapsed_s / (12 * HOUR)) / 3)

    quiet = GaussianError(seed, scale=0.1)
    return sense("guardian", true, hours=_HOURS, seed=seed, model=quiet, calibrate_every_h=None)


def _blood(
    recording: Recording, meter: str | None, delay: str | None, chance: Random
) -> list[Reference]:
    """A value that is entered late is dated late, as on the devices of the study."""
    references = []
    for hour in range(0, _HOURS, _BLOOD_EVERY_H):
        time = DEFAULT_START + hour * HOUR
        true = recording.truth[time]
        value = METERS[meter].measure(true, chance) if meter else true
        late_s = ENTRY_DELAYS[delay].draw_s(chance) if delay else 0
        references.append(Reference(time + late_s, value, "meter" if meter else "analyser"))
    return references


def _one_newborn(study: Study, run: int) -> Floats:
    """Metrics afterwards and live, for each case: the baseline's own, then changes from it."""
    recording, limits = _newborn(study, run), study.settings.limits
    current = [Reading(each.time, isig_na=each.isig_na) for each in recording.readings]
    chance = stream(study.run_seed(run), "blood")
    afterwards, live = [], []
    for meter, delay in _CASES:
        spread = monte_carlo(
            *_arrays(current, _blood(recording, None, None, chance)),
            meter=METERS[meter] if meter else None,
            delay=ENTRY_DELAYS[delay] if delay else None,
            runs=_DRAWS,
            seed=chance.getrandbits(32),
            limit_mmol_l=limits.low,
            unit=limits.unit,
        )
        afterwards.append(
            [m.median for m in (spread.events, spread.percent_of_time, spread.index_umol_l)]
        )
        blood = _blood(recording, meter, delay, chance)
        messages: list[Message] = [SensorStart(DEFAULT_START), *current, *blood]
        seen = samples(Recording(sorted(messages, key=known_at), "guardian"), study.settings)
        trace = Trace.of([s.time for s in seen], [s.glucose or math.nan for s in seen])
        lows = low_metrics(trace, limits.low, limits.unit)
        live.append([lows.events, lows.percent_of_time, lows.index_umol_l])
    found = np.array([afterwards, live])
    found[:, 1:] -= found[:, :1]
    return found


def _arrays(
    readings: Sequence[Reading], blood: Sequence[Reference]
) -> tuple[Floats, Floats, Floats, Floats]:
    times, current = np.array([(each.time, each.isig_na) for each in readings]).T
    drawn, values = np.array([(each.time, each.glucose_mmol_l) for each in blood]).T
    return times, current, drawn, values


def _rows(medians: Floats, printed: Sequence[Sequence[float]]) -> list[Row]:
    rows = []
    for (meter, delay), ours, theirs in zip(_CASES, medians.tolist(), printed, strict=True):
        errors = ", ".join(
            filter(None, (meter and meter.title(), delay and f"{delay.title()} delay"))
        )
        figures = {column.key: value for column, value in zip(_COLUMNS, ours, strict=True)}
        name = f"Change with {errors}" if errors else "Exact blood, no delay"
        rows.append(Row(name, figures, published(_COLUMNS, *theirs)))
    return rows
