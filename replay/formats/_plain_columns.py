"""Which columns of a plain table to read. Where a guess would be unsafe, a flag is asked for."""

import re
from typing import Final, Literal, NamedTuple

from drivers.errors import InputError
from replay.formats._cells import fold, is_absent, number
from replay.formats._cells import glucose as parse_glucose
from replay.formats._column_names import Level, level_of, names_time, time_rank, words_of
from replay.formats._options import ReadOptions
from replay.formats._stamps import is_clock, parse_stamp
from replay.formats._table import ABSENT, Header

_Holds = Literal["moments", "dates", "clocks"]
_OTHER_UNIT: Final = re.compile(r"\b(?:m?g|[uμ]mol) l$")


class TimeColumns(NamedTuple):
    date: int
    time: int


def glucose_column(header: Header, options: ReadOptions) -> int:
    if options.glucose_column is not None:
        column = header.chosen(options.glucose_column, "--glucose-column")
    else:
        column = _guess_glucose(header, options)
    if _OTHER_UNIT.search(fold(header.names[column])):
        raise InputError(f"{header.label(column)} is in another unit; turn it to mmol/L or mg/dL")
    return column


def _guess_glucose(header: Header, options: ReadOptions) -> int:
    levels = glucose_levels(header)
    if options.reference_column is not None:
        levels.pop(header.named(options.reference_column), None)
    if not levels:
        raise InputError("no column is plainly sensor glucose; name it with --glucose-column")
    best = [column for column, level in levels.items() if level == max(levels.values())]
    one_name = len({words_of(header.names[column]) for column in best}) == 1
    in_each_unit = len({header.units.get(column) for column in best}) == len(best)
    if len(best) > 1 and not (one_name and in_each_unit):
        raise _ambiguous(header, best, "the sensor's glucose", "--glucose-column")
    return max(best, key=lambda column: len(header.sample(column)))


def glucose_levels(header: Header) -> dict[int, Level]:
    """The columns that may hold glucose, by their names and their first cells."""
    levels = {}
    for column, name in enumerate(header.names):
        if level := level_of(name):
            cells = [text for text in header.sample(column) if not is_absent(text)]
            flags = set(cells) <= {"0", "1"}
            if not cells or (not flags and any(parse_glucose(text) for text in cells)):
                levels[column] = level
    return levels


def reference_columns(header: Header, options: ReadOptions, glucose: int) -> list[int]:
    if options.reference_column is not None:
        return [header.chosen(options.reference_column, "--reference-column")]
    levels = glucose_levels(header)
    # Of one measurement in two units, the first will do.
    by_name = {
        words_of(header.names[column]): column
        for column in reversed(levels)
        if levels[column] in (Level.REFERENCE, Level.BLOOD)
    }
    by_name.pop(words_of(header.names[glucose]), None)
    return sorted(by_name.values())


def time_columns(header: Header, options: ReadOptions) -> TimeColumns:
    kinds = time_kinds(header)
    if options.time_column is not None:
        time = header.chosen(options.time_column, "--time-column")
    else:
        wanted: list[_Holds] = ["clocks"] if options.date_column else ["moments", "clocks", "dates"]
        if "dates" in kinds.values() and _best(header, kinds, "clocks", rank_at_least=3):
            wanted = ["clocks"] if not _best(header, kinds, "moments", rank_at_least=3) else wanted
        columns = next((found for kind in wanted if (found := _best(header, kinds, kind))), [])
        time = _only(header, columns, "the readings' time", "--time-column")
    if options.date_column is not None:
        return TimeColumns(header.chosen(options.date_column, "--date-column"), time)
    if kinds.get(time) == "clocks":
        dates = _best(header, kinds, "dates")
        return TimeColumns(_only(header, dates, "the readings' date", "--date-column"), time)
    return TimeColumns(ABSENT, time)


def time_kinds(header: Header) -> dict[int, _Holds]:
    """The columns whose first cells are mostly dates, times of day, or both at once."""
    kinds: dict[int, _Holds] = {}
    for column, name in enumerate(header.names):
        named = names_time(name)
        found = [_holds(text, named) for text in header.sample(column) if not is_absent(text)]
        for kind in ("moments", "dates", "clocks"):
            if found.count(kind) >= len(found) / 2 > 0 and time_rank(name):
                kinds.setdefault(column, kind)
    return kinds


def _holds(text: str, named_as_time: bool) -> _Holds | None:
    value = number(text)
    if value is not None and not named_as_time:
        return None
    if is_clock(text) or (value is not None and 0 <= value < 1):
        return "clocks"
    if (stamp := parse_stamp(text)) is None:
        return None
    return "moments" if stamp.clock_us else "dates"


def _best(
    header: Header, kinds: dict[int, _Holds], kind: _Holds, rank_at_least: int = 1
) -> list[int]:
    ranks = {column: time_rank(header.names[column]) for column in kinds if kinds[column] == kind}
    top = max([rank_at_least, *ranks.values()])
    return [column for column, rank in ranks.items() if rank == top]


def _only(header: Header, columns: list[int], what: str, flag: str) -> int:
    if not columns:
        raise InputError(
            f"no column holds {what}, written like 2026-01-31 14:05; name it with {flag}"
        )
    stamps = {tuple(map(parse_stamp, header.sample(column))) for column in columns}
    texts = {tuple(header.sample(column)) for column in columns}
    if len(stamps) > 1 or (len(texts) > 1 and not any(stamps.pop())):
        raise _ambiguous(header, columns, what, flag)
    return columns[0]


def _ambiguous(header: Header, columns: list[int], what: str, flag: str) -> InputError:
    choices = " or ".join(header.label(column) for column in columns[:4])
    return InputError(f"{what} could be {choices}; choose one with {flag}")
