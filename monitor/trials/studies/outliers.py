"""Do the colour bands hold their share of readings, in patients that the model never saw?"""

from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

from monitor.engine.events import Band, Sample
from monitor.engine.outliers import BAND_SPANS
from monitor.models.outliers import save_outlier_model
from monitor.trials.fitting.kernel_density import subject_folds
from monitor.trials.fitting.outliers import fit_outliers, reading_steps
from monitor.trials.open_loop import Course, by_hour, record, samples
from monitor.trials.results import Column, Example, Figures, Result, Row, Table
from monitor.trials.study import Runner, Study
from replay.recording import Recording

_COLUMNS: Final = tuple(
    Column(f"within_{band}_percent", f"Within {span:g}% band") for band, span in BAND_SPANS.items()
)
_PUBLISHED: Final = dict(zip((column.key for column in _COLUMNS), (83.0, 91.0, 99.0), strict=True))
_FOLDS: Final = 5


def run(study: Study, runner: Runner) -> Result:
    sensors = {
        "Gaussian": replace(study, device="cgms", model=None),
        "Autoregressive": replace(study, device="guardian", model=None),
        "GlySure": replace(study, device="glysure", model=None),
    }
    if study.model:
        sensors["Your model"] = replace(study, device="glysure")
    cohorts = runner.each(_cohort, list(sensors.values()))
    splits = [split for cohort in cohorts for split in subject_folds(cohort)]
    counts = runner.each(partial(_one_fold, study), splits)
    rows = []
    for place, name in enumerate(sensors):
        own = counts[place * _FOLDS : (place + 1) * _FOLDS]
        refitted, as_set = (sum(part, Counter[Band]()) for part in zip(*own, strict=True))
        rows.append(Row(f"{name}, five-fold", _coverage(refitted), _PUBLISHED))
        rows.append(Row(f"{name}, your settings", _coverage(as_set)))
    recording = cohorts[1][0]
    seen = samples(recording, study.settings)
    return Result(
        [
            Table(
                "coverage",
                "Percent of readings within each band of the engine's colouring",
                _COLUMNS,
                rows,
            )
        ],
        "Signal 2013, Table 12.2, on real CGMS traces from 50 newborns.",
        Example(
            "The first patient, with the autoregressive sensor and your settings",
            by_hour(recording.truth.items()),
            by_hour((sample.time, sample.glucose) for sample in seen),
            marks={"Red": by_hour((s.time, s.glucose) for s in seen if s.band == "red")},
        ),
    )


def _cohort(study: Study) -> list[Recording]:
    courses = (Course.stay(study, run) for run in range(study.runs))
    return [record(study, run, course.at, course.hours) for run, course in enumerate(courses)]


def _one_fold(
    study: Study, split: tuple[list[Recording], list[Recording]]
) -> tuple[Counter[Band], Counter[Band]]:
    """The held-out patients' colours under a model of the others, and under the user's model."""
    fitted, held_out = split
    with TemporaryDirectory() as folder:
        path = Path(folder, "fold.json")
        save_outlier_model(path, fit_outliers([reading_steps(each) for each in fitted]).model)
        refitted = study.settings.changed({"outliers": {"model": path}})
        first, second = (
            _colours([sample for each in held_out for sample in samples(each, settings)])
            for settings in (refitted, study.settings)
        )
    return first, second


def _colours(seen: list[Sample]) -> Counter[Band]:
    return Counter(sample.band for sample in seen if sample.band)


def _coverage(counts: Counter[Band]) -> Figures:
    within = accumulate(counts[band] for band in BAND_SPANS)
    return {c.key: 100 * count / counts.total() for c, count in zip(_COLUMNS, within, strict=True)}
