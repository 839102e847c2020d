"""Any table with a time, or a date and a time, and a glucose column."""

import re
from collections.abc import Sequence
from typing import Final, NamedTuple

from drivers.messages import ReferenceSource
from replay.formats._cells import fold, is_absent, number, unit_in
from replay.formats._column_names import (
    Level,
    level_of,
    names_analyser,
    names_current,
    names_reference,
    names_time,
    words_of,
)
from replay.formats._draft import Draft
from replay.formats._options import ReadOptions
from replay.formats._plain_columns import (
    TimeColumns,
    glucose_column,
    glucose_levels,
    reference_columns,
    time_columns,
    time_kinds,
)
from replay.formats._scales import Scale
from replay.formats._stamps import is_clock, joined, parse_stamp
from replay.formats._table import ABSENT, Header, Table

_UNIT_COLUMNS: Final = ("glucoseunit", "glucoseunits", "unit", "units", "uom", "einheit", "unite")
_KIND_COLUMNS: Final = (
    "type",
    "eventtype",
    "recordtype",
    "readingtype",
    "ereignisart",
    "kind",
    "source",
)
_BLOOD_ROW: Final = re.compile(r"[ck]alibr|finger|meter|strip|smbg|manual|blood|capill|^(bg|lab)$")
_SENSOR_ROW: Final = re.compile(r"gluc|sensor|cgm|cbg|sgv|egv|^sg$|^$")
_NEVER_TRACE_ROW: Final = re.compile(r"scan|alert|alarm")


class _Reference(NamedTuple):
    column: int
    times: TimeColumns
    scale: Scale
    source: ReferenceSource


def find_header(table: Table, options: ReadOptions) -> Header | None:
    """The last row above the data that names a glucose column."""
    asked = options.glucose_column
    found = None
    for header in table.headers:
        if len(header.names) < 2 or _is_data(header.names):
            if found and _is_data(header.names) and _is_complete(found):
                break
            continue
        named = header.named(asked) != ABSENT if asked else any(map(level_of, header.names))
        if named and (found is None or _is_complete(header) or not _is_complete(found)):
            found = header
    if asked and asked.isdecimal() and table.head and _is_data(table.head[0][1]):
        return found if found and _is_complete(found) else table.headerless()
    return found if found and (asked or _is_complete(found)) else None


def _is_complete(header: Header) -> bool:
    """Whether it names a time too, or data follows it at once."""
    timed = any(names_time(name) and not level_of(name) for name in header.names)
    if timed and glucose_levels(header):
        return True
    return bool(header.below) and all(_is_data(cells) for _, cells in header.below[:3])


def _is_data(cells: Sequence[str]) -> bool:
    return any(is_clock(cell) or parse_stamp(cell) for cell in cells if cell)


def read(draft: Draft) -> None:
    header, options = draft.header, draft.options
    draft.format, draft.may_mix_subjects = "plain table", True
    if not header.below:
        return
    times, glucose = time_columns(header, options), glucose_column(header, options)
    references = [
        _reference(draft, column, glucose, times)
        for column in reference_columns(header, options, glucose)
    ]
    _note_columns(draft, glucose, [reference.column for reference in references])
    currents = (index for index, name in enumerate(header.names) if names_current(name))
    isig, event = next(currents, ABSENT), header.find("event")
    unit, kind = header.find(*_UNIT_COLUMNS), header.find(*_KIND_COLUMNS)
    # A column called "Value" holds whatever each row's type or unit says that it does.
    any_quantity = level_of(header.names[glucose]) in (Level.VALUE, None)
    typed = any_quantity and any(_SENSOR_ROW.search(fold(text)) for text in header.sample(kind))
    all_blood = _is_whole_trace(header, kind)
    scales: dict[str, Scale] = {}
    date = ""
    for cells in draft.rows():
        draft.check_width(cells)
        # A sheet often has the date only beside each day's first row.
        date = cells[times.date] or date
        time = joined(date, cells[times.time])
        if fold(cells[event]) == "sensor start":
            draft.sensor_start(time)
        drawn = [each for each in references if not is_absent(cells[each.column])]
        for column, own_times, scale, source in drawn:
            own = time if own_times == times else cells[own_times.time]
            draft.reference(own, cells[column], scale, source)
        if drawn and is_absent(cells[glucose]) and is_absent(cells[isig]):
            continue
        if cells[unit] not in scales:
            scales[cells[unit]] = draft.scale(glucose, unit_in(cells[unit]))
        scale, row_kind = scales[cells[unit]], fold(cells[kind])
        other_unit = any_quantity and cells[unit] and not unit_in(cells[unit])
        other_type = typed and not _SENSOR_ROW.search(row_kind)
        if _BLOOD_ROW.search(row_kind) and not (all_blood or other_unit):
            draft.reference(time, cells[glucose], scale)
        elif other_unit or other_type or _NEVER_TRACE_ROW.search(row_kind):
            draft.skip("rows of another type", time)
        else:
            draft.reading(time, cells[glucose], scale, cells[isig])


def _is_whole_trace(header: Header, kind: int) -> bool:
    """Some exports call every sensor reading "blood glucose"."""
    return all("blood glucose" in fold(text) for text in header.sample(kind))


def _reference(draft: Draft, column: int, glucose: int, times: TimeColumns) -> _Reference:
    """Blood values may be a list of their own, with its own times, beside the trace."""
    header = draft.header
    own = [
        index
        for index, holds in time_kinds(header).items()
        if holds == "moments" and index != times.time
        if names_reference(words_of(header.names[index])) or times.time < glucose < index < column
    ]
    if own:
        times = TimeColumns(ABSENT, min(own, key=lambda index: abs(index - column)))
    analyser = names_analyser(words_of(header.names[column]))
    return _Reference(column, times, draft.scale(column), "analyser" if analyser else "meter")


def _note_columns(draft: Draft, glucose: int, references: list[int]) -> None:
    header = draft.header
    draft.notes.append(f"glucose from {header.label(glucose)}")
    draft.notes += [f"references from {header.label(column)}" for column in references]
    unread = [
        header.label(column)
        for column, level in glucose_levels(header).items()
        if level > Level.VALUE and column not in (glucose, *references)
        if any(number(text) for text in header.sample(column))
    ]
    if unread:
        draft.notes.append(f"{', '.join(unread[:4])} not read")
