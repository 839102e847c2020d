"""Read a real stay's glucose, insulin and feed from a table."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Final

from drivers.errors import InputError
from drivers.times import DAY, HOUR
from drivers.units import MG_DL_PER_MMOL_L
from monitor.trials.fitting.sensitivity import Stay
from replay.formats import read_rows
from replay.simulate.icing import Treatment

_PLAUSIBLE: Final = {
    "glucose_mmol_l": (0.5, 50),
    "glucose_mg_dl": (9, 900),
    "insulin_u_h": (0, 600),
    "feed_g_h": (0, 100),
    "dextrose_g_h": (0, 1500),
}
_LARGEST_BYTES: Final = 5_000_000
_SHORTEST_S: Final = 6 * HOUR
_LONGEST_S: Final = 90 * DAY


def read_stay(path: Path) -> Stay:
    """A rate holds from its row until a later row changes it; before its first it is zero."""
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise InputError(f"over {_LARGEST_BYTES // 10**6} MB; give one stay in each file")
        stay = _stay(read_rows(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    span_s = stay.glucose[-1][0] - stay.glucose[0][0] if stay.glucose else 0
    if not _SHORTEST_S <= span_s <= _LONGEST_S:
        raise InputError(
            f"{path}: its glucose values span {span_s / HOUR:.1f} hours; "
            f"give from {_SHORTEST_S / HOUR:g} hours to {_LONGEST_S / DAY:g} days"
        )
    return stay


def _stay(rows: list[tuple[int, list[str]]]) -> Stay:
    names = [name.strip().lower() for name in rows[0][1]] if rows else []
    has_glucose = "glucose_mmol_l" in names or "glucose_mg_dl" in names
    if not (has_glucose and {"time", "insulin_u_h", "feed_g_h"} <= set(names)):
        raise InputError(
            "a stay needs the columns time, glucose_mmol_l (or glucose_mg_dl), insulin_u_h "
            "and feed_g_h"
        )
    glucose: dict[float, float] = {}
    treatments: list[tuple[float, Treatment]] = []
    for line, cells in rows[1:]:
        row = {name: cell.strip() for name, cell in zip(names, cells, strict=False)}
        try:
            time = _time(row.get("time", ""))
            values = {name: _number(name, row[name]) for name in _PLAUSIBLE if row.get(name)}
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
        earlier, running = treatments[-1] if treatments else (time, Treatment())
        if time < earlier:
            raise InputError(
                f"line {line}: it is dated before the row above; sort the rows by time"
            )
        mg_dl = values.pop("glucose_mg_dl", 0)
        if mmol_l := values.pop("glucose_mmol_l", mg_dl / MG_DL_PER_MMOL_L):
            glucose[time] = mmol_l
        treatments.append((time, replace(running, **values)))
    return Stay(list(glucose.items()), treatments)


def _time(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a time; write it as 2026-01-31T14:00Z") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _number(name: str, text: str) -> float:
    least, most = _PLAUSIBLE[name]
    try:
        if least <= (value := float(text)) <= most:
            return value
    except ValueError:
        pass
    raise ValueError(f"{name} is {text[:40]!r}; give a number from {least} to {most} in that unit")
