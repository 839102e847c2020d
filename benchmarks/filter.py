"""The Kalman filter against median-LMS on the simulated CGMS, through the engine.

python -m benchmarks.filter
"""

from collections.abc import Iterator
from statistics import fmean, median, quantiles

from drivers.times import HOUR, MINUTE
from monitor.engine.engine import replay_events
from monitor.engine.events import Alarm, Event, Sample
from monitor.profiles import load_profile
from replay.recording import Recording
from replay.simulate import DEFAULT_START, sense, simulate

_FILTERS = ("median-lms", "kalman")
_SEEDS = range(200)
_STEADY_DAYS = 200


def events(run: Recording, shown: str) -> Iterator[Event]:
    settings = load_profile("adult-icu").changed({"filter": {"shown": shown}})
    return replay_events(run.messages, settings, "cgms")


def low_alarms(run: Recording, shown: str) -> list[Alarm]:
    return [e for e in events(run, shown) if isinstance(e, Alarm) and e.condition == "low"]


def error_pct(runs: list[Recording], shown: str) -> float:
    """After the first hour, in which median-LMS has no output."""
    return 100 * fmean(
        abs(event.shown / run.truth[event.time] - 1)
        for run in runs
        for event in events(run, shown)
        if isinstance(event, Sample) and event.shown and event.time >= DEFAULT_START + HOUR
    )


def lead_min(run: Recording, shown: str, limit: float, high_priority: bool) -> float | None:
    """From the start of the alarm that stands when glucose crosses `limit`, or of the next."""
    crossed = next(time for time, true in run.truth.items() if true < limit)
    began = None
    for alarm in low_alarms(run, shown):
        if began and alarm.time > crossed:
            break
        if alarm.state == "cleared":
            began = None
        elif began is None and (alarm.priority == "high" or not high_priority):
            began = alarm.time
    return (crossed - began) / MINUTE if began else None


def leads(runs: list[Recording], shown: str, limit: float, high_priority: bool) -> str:
    found = [
        lead for run in runs if (lead := lead_min(run, shown, limit, high_priority)) is not None
    ]
    return f"{median(found):.0f} / {quantiles(found, n=10)[0]:.0f} / {len(runs) - len(found)}"


def false_alarms(shown: str) -> str:
    run = sense("cgms", lambda _: 5.5, hours=24 * _STEADY_DAYS)
    alarms = low_alarms(run, shown)
    counts = (
        len({alarm.id for alarm in alarms if alarm.priority in priorities})
        for priorities in (("low", "medium", "high"), ("medium", "high"), ("high",))
    )
    return " / ".join(f"{count / _STEADY_DAYS:.2f}" for count in counts)


def row(name: str, cells: list[str]) -> None:
    print(f"{name:62}" + "".join(f"{cell:>22}" for cell in cells))


def main() -> None:
    row("", list(_FILTERS))
    for scenario in ("steady", "high", "slow-fall", "fast-fall"):
        runs = [simulate("cgms", scenario, hours=12, seed=seed) for seed in _SEEDS]
        row(f"{scenario}: error %", [f"{error_pct(runs, shown):.1f}" for shown in _FILTERS])
        if scenario.endswith("fall"):
            for name, limit, high in (("any alarm, 3.9", 3.85, False), ("high, 3.0", 2.95, True)):
                cells = [leads(runs, shown, limit, high) for shown in _FILTERS]
                row(f"  lead of {name} (min: median / worst tenth / missed)", cells)
    row("alarms a day at 5.5 (any / medium or high / high)", list(map(false_alarms, _FILTERS)))


if __name__ == "__main__":
    main()
