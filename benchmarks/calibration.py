"""The error of each calibration method, through the engine.

python -m benchmarks.calibration [FILE...]

Files are recording CSVs of current and references, with the vendor's glucose in `vendor_mmol_l` or
`vendor_mg_dl`. Each reference judges the number shown just before it was drawn. With no files,
simulated current is judged against the true glucose.
"""

import csv
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from statistics import fmean

from drivers.messages import Reading, Reference, SensorStart
from drivers.times import MINUTE
from drivers.units import to_mmol_l
from monitor.engine.engine import replay_events
from monitor.engine.events import Sample
from monitor.profiles import load_profile
from replay.formats import ReadOptions, read_recording
from replay.recording import Recording
from replay.simulate import simulate

_METHODS = ("last-reference", "regression", "learning")


def shown(recording: Recording, method: str) -> dict[float, float]:
    changes = {"raw_current": True, "calibration": {"method": method}}
    settings = load_profile("adult-icu").changed(changes)
    events = replay_events(recording.messages, settings, recording.device)
    return {e.time: e.shown for e in events if isinstance(e, Sample) and e.shown and not e.late}


def vendor_glucose(path: Path) -> dict[float, float]:
    glucose = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            moment = datetime.fromisoformat(row["time"])
            time = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            if text := row.get("vendor_mmol_l"):
                glucose[time] = float(text)
            elif text := row.get("vendor_mg_dl"):
                glucose[time] = to_mmol_l(float(text), "mg/dL")
    return glucose


def checks(recording: Recording) -> Iterator[tuple[float, float, float]]:
    """The reading's time, the reference, and the last reference's slope with no allowance for lag.

    A reference counts if it has a reading in the 6 minutes before, follows another such on the
    same sensor, and is 30 minutes clear of the one before it.
    """
    reading, slope, last_drawn = None, None, 0.0
    for message in recording.messages:
        if isinstance(message, SensorStart):
            reading = slope = None
        elif isinstance(message, Reading) and message.isig_na:
            reading = message.time, message.isig_na
        elif isinstance(message, Reference):
            if reading and message.time - reading[0] <= 6 * MINUTE:
                if slope and message.time - last_drawn >= 30 * MINUTE:
                    yield reading[0], message.glucose_mmol_l, slope * reading[1]
                slope = message.glucose_mmol_l / reading[1]
            last_drawn = message.time


def errors(values: dict[float, float], truth: dict[float, float]) -> list[float]:
    return [100 * abs(values[time] / true - 1) for time, true in truth.items() if time in values]


def recorded(paths: list[Path]) -> None:
    names = ("vendor", "no lag", *_METHODS)
    print(f"{'MARD %':14}{'refs':>5}{'shown':>6}" + "".join(f"{name:>16}" for name in names))
    for path in paths:
        recording, vendor = read_recording(path, ReadOptions(tz="UTC")), vendor_glucose(path)
        points = [point for point in checks(recording) if point[0] in vendor]
        blood = {time: reference for time, reference, _ in points}
        traces = [vendor, {time: plain for time, _, plain in points}]
        traces += [shown(recording, method) for method in _METHODS]
        mards = "".join(f"{fmean(errors(trace, blood)):16.1f}" for trace in traces)
        print(f"{path.stem:14}{len(blood):5}{len(errors(traces[-1], blood)):6}{mards}")


def simulated() -> None:
    print(f"{'MARD %':25}" + "".join(f"{name:>16}" for name in _METHODS))
    for device in ("cgms", "guardian"):
        for scenario in ("steady", "slow-fall", "step"):
            runs = [simulate(device, scenario, hours=72, seed=seed) for seed in range(20)]
            mards = (
                fmean(error for run in runs for error in errors(shown(run, method), run.truth))
                for method in _METHODS
            )
            print(f"{device:10}{scenario:15}" + "".join(f"{mard:16.1f}" for mard in mards))


if __name__ == "__main__":
    if sys.argv[1:]:
        recorded([Path(name) for name in sys.argv[1:]])
    else:
        simulated()
