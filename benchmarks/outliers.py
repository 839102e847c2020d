"""Colour coverage and sensor alarms, through the engine.

python -m benchmarks.outliers [FILE...]

Files are one cohort, a subject each, and are coloured by models fitted without them.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from drivers.kinds import DeviceName
from drivers.messages import Reading
from drivers.times import DAY, HOUR, MINUTE
from monitor.engine.engine import replay_events
from monitor.engine.events import Alarm, Event, Sample
from monitor.engine.settings import Settings
from monitor.models.outliers import save_outlier_model
from monitor.profiles import load_profile
from monitor.trials.fitting.kernel_density import subject_folds
from monitor.trials.fitting.outliers import fit_outliers, reading_steps
from replay.formats import ReadOptions, read_recording
from replay.recording import Recording
from replay.simulate import DEFAULT_START, SIMULATED_DEVICES, simulate

_SEEDS = range(20)
_UNKNOWN: DeviceName = "generic"
_FAULT_BEGINS = DEFAULT_START + 4 * HOUR


def is_erratic(event: Event) -> bool:
    return isinstance(event, Alarm) and event.state == "raised" and "erratic" in event.causes


def tally(recording: Recording, settings: Settings, device: DeviceName) -> Counter[str]:
    counts: Counter[str] = Counter()
    last = 0.0
    for event in replay_events(recording.messages, settings, device):
        counts["alarms"] += is_erratic(event)
        if isinstance(event, Sample):
            if event.band:
                counts[event.band] += 1
                counts["seconds"] += round(event.time - last)
            last = event.time
    return counts


def report(name: str, tallies: Iterable[Counter[str]]) -> None:
    counts: Counter[str] = sum(tallies, Counter())
    within = [counts["blue"]]
    for band in ("cyan", "yellow", "red"):
        within.append(within[-1] + counts[band])
    shares = "".join(f"{100 * count / within[-1]:8.1f}" for count in within[:-1])
    print(f"{name:34}{shares}{counts['alarms'] / counts['seconds'] * DAY:10.3f}")


def rounded(recording: Recording) -> Recording:
    messages = [
        replace(message, glucose_mmol_l=round(message.glucose_mmol_l, 1))
        if isinstance(message, Reading) and message.glucose_mmol_l
        else message
        for message in recording.messages
    ]
    return replace(recording, messages=messages)


def cohort(paths: list[str], settings: Settings) -> None:
    recordings = [read_recording(path, ReadOptions(tz="UTC")) for path in paths]
    exact, coarse = [], []
    with tempfile.TemporaryDirectory() as folder:
        for fitted, held_out in subject_folds(recordings):
            path = Path(folder, "model.json")
            save_outlier_model(path, fit_outliers([reading_steps(r) for r in fitted]).model)
            fold = settings.changed({"outliers": {"model": path}})
            exact += [tally(recording, fold, "dexcom") for recording in held_out]
            coarse += [tally(rounded(recording), fold, "dexcom") for recording in held_out]
    report("held-out subjects", exact)
    report("held-out, rounded to 0.1 mmol/L", coarse)


def simulated(settings: Settings) -> None:
    for device in SIMULATED_DEVICES:
        runs = [simulate(device, seed=seed) for seed in _SEEDS]
        report(device, (tally(run, settings, device) for run in runs))
        report(f"{device} as generic", (tally(run, settings, _UNKNOWN) for run in runs))
    for device, label in ((d, label) for d in SIMULATED_DEVICES for label in (d, _UNKNOWN)):
        delays = []
        for seed in _SEEDS:
            run = simulate(device, "failing-sensor", hours=10, seed=seed)
            alarms = filter(is_erratic, replay_events(run.messages, settings, label))
            if alarm := next((alarm for alarm in alarms if alarm.time > _FAULT_BEGINS), None):
                delays.append((alarm.time - _FAULT_BEGINS) / MINUTE)
        middle = f", median {sorted(delays)[len(delays) // 2]:.0f} min" if delays else ""
        print(f"failing {device} as {label}: alarm in {len(delays)} of {len(_SEEDS)} runs{middle}")


if __name__ == "__main__":
    print(f"{'':34}{'80%':>8}{'90%':>8}{'99%':>8}{'alarms/d':>10}")
    if sys.argv[1:]:
        cohort(sys.argv[1:], load_profile("adult-icu"))
    else:
        simulated(load_profile("adult-icu"))
