"""SPRINT-like control from the sensor in place of blood, with dextrose at an urgent alarm."""

from dataclasses import dataclass
from functools import partial
from typing import Final

from drivers.kinds import DeviceName
from monitor.engine.settings import Settings
from monitor.trials.closed_loop import Bedside, Chart, run_stay
from monitor.trials.control import control_figures, stay_example
from monitor.trials.protocols.sprint import BAND_MMOL_L, SprintLike
from monitor.trials.results import Column, Result, Row, Table, published
from monitor.trials.study import Runner, Study
from monitor.trials.variants import only_blood_rules, only_detector
from replay.simulate import DEFAULT_START, Sensor
from replay.simulate.errors import GaussianError

_COLUMNS: Final = (
    Column("in_band_percent", "In 4.4–6.1 %"),
    Column("under_4_percent", "Under 4.0 %"),
    Column("severe_patients_percent", "Patients under 2.2 %"),
    Column("median_mmol_l", "Median mmol/L"),
    Column("rescues_per_day", "Rescues a day", 2),
    Column("blood_per_day", "Blood a day"),
    Column("blood_saved_percent", "Less blood %", 0),
)
_BLOOD: Final = "Blood"
_OWN: Final = "Your settings, 12.5 g"
# Counts are per 33 stays and 6,881 hours in the paper.
_PUBLISHED: Final = {
    _BLOOD: (49.6, 3.9, 3.0, 5.9, None, 13.8),
    "Halved Gaussian": (50.3, 4.5, 6.1, 5.8),
    "Autoregressive": (47.2, 5.5, 9.1, 5.8),
    "Sensor": (45.2, 5.6, 6.1, 5.9, None, None, 75),
    "Sensor, 3 g": (45.4, 6.0, 3.0, 5.9, 0.22),
    "Sensor, 6 g": (45.8, 5.6, 3.0, 5.9, 0.19),
    "Sensor, 12.5 g": (45.5, 5.3, 0.0, 5.9, 0.18),
    "Sensor, 25 g": (45.6, 5.0, 3.0, 5.9, 0.19),
}


@dataclass(frozen=True, slots=True)
class _Arm:
    settings: Settings
    rescue_g: float = 0
    device: DeviceName | None = None
    """In place of the study's sensor."""
    halved: bool = False


def run(study: Study, runner: Runner) -> Result:
    alone = only_detector(study.settings, "threshold", level="3.0 mmol/L", duration_min=5)
    as_published = only_blood_rules(alone)
    arms = {
        "Halved Gaussian": _Arm(as_published, device="cgms", halved=True),
        "Autoregressive": _Arm(as_published, device="guardian"),
        "Sensor": _Arm(as_published),
        **{f"Sensor, {grams:g} g": _Arm(as_published, grams) for grams in (3, 6, 12.5, 25)},
        _OWN: _Arm(study.settings, 12.5),
    }
    runs = runner.each_run(partial(_one_patient, arms), study)
    found = {name: control_figures([each[name] for each in runs], BAND_MMOL_L) for name in runs[0]}
    for figures in (found[name] for name in arms):
        needed, usual = figures["blood_per_day"], found[_BLOOD]["blood_per_day"]
        figures["blood_saved_percent"] = 100 * (1 - needed / usual) if needed and usual else None
    rows = [
        Row(name, figures, published(_COLUMNS, *_PUBLISHED.get(name, ())))
        for name, figures in found.items()
    ]
    worst = max((each["Sensor, 12.5 g"] for each in runs), key=lambda c: len(c.rescue_steps))
    return Result(
        [Table("control", "SPRINT-like control; figures are of true glucose", _COLUMNS, rows)],
        "Signal 2013, Tables 4.2 and 4.3: SPRINT itself, with the Gaussian sensor.",
        stay_example("The patient rescued most often with 12.5 g", worst, BAND_MMOL_L),
    )


def _one_patient(arms: dict[str, _Arm], study: Study, run: int) -> dict[str, Chart]:
    patient, seed = study.patient(run), study.run_seed(run)
    charts = {_BLOOD: run_stay(patient, SprintLike(patient.goal_feed_g_h))}
    for name, arm in arms.items():
        device = arm.device or study.device
        model = GaussianError(seed, 0.5) if arm.halved else None if arm.device else study.model
        bedside = Bedside(
            arm.settings, device, Sensor(device, DEFAULT_START, seed=seed, model=model)
        )
        charts[name] = run_stay(patient, SprintLike(patient.goal_feed_g_h), bedside, arm.rescue_g)
    return charts
