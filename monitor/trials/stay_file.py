"""Read a real stay's glucose, insulin and feed from a CSV file."""

import csv
import io
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Final

from drivers.errors import InputError
from drivers.times import DAY, HOUR
from drivers.units import MG_DL_PER_MMOL_L
from monitor.trials.fitting.sensitivity import Stay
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
    with path.open("rb") as file:
        content = file.read(_LARGEST_BYTES + 1)
    if len(content) > _LARGEST_BYTES:
        raise InputError(f"{path}: over {_LARGEST_BYTES // 10**6} MB; give one stay in each file")
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig", "replace"), newline=""))
    try:
        stay = _stay(rows)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: line {max(1, rows.line_num)}: {error}") from None
    span_s = stay.glucose[-1][0] - stay.glucose[0][0] if stay.glucose else 0
    if not _SHORTEST_S <= span_s <= _LONGEST_S:
        raise InputError(
            f"{path}: its glucose values span {span_s / HOUR:.1f} hours; "
            f"give from {_SHORTEST_S / HOUR:g} hours to {_LONGEST_S / DAY:g} days"
        )
    return stay


def _stay(rows: "csv.DictReader[str]") -> Stay:
    rows.fieldnames = names = [name.strip().lower() for name in rows.fieldnames or ()]
    if not (
        {"time", "insulin_u_h", "feed_g_h"} <= {*names} and any("glucose_m" in n for n in names)
    ):
        raise ValueError(
            "a stay needs the columns time, glucose_mmol_l (or glucose_mg_dl), insulin_u_h "
            "and feed_g_h, separated by commas"
        )
    glucose: dict[float, float] = {}
    treatments: list[tuple[float, Treatment]] = []
    for row in rows:
        values = {
            name: _number(name, row[name]) for name in _PLAUSIBLE if (row.get(name) or "").strip()
        }
        if not values:
            continue
        time = _time(row["time"] or "")
        earlier, running = treatments[-1] if treatments else (time, Treatment())
        if time < earlier:
            raise ValueError("its time is before that of the row above; sort the rows by time")
        mg_dl = values.pop("glucose_mg_dl", 0)
        if mmol_l := values.pop("glucose_mmol_l", mg_dl / MG_DL_PER_MMOL_L):
            glucose[time] = mmol_l
        treatments.append((time, replace(running, **values)))
    return Stay(list(glucose.items()), treatments)


def _time(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text.strip())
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
