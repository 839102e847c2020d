"""From a path to a recording."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Final, NamedTuple

from drivers.errors import InputError
from drivers.messages import Message, Reading
from drivers.units import Unit
from replay.formats import _clarity, _libre, _medtronic, _nightscout, _plain, _recording_csv
from replay.formats._assemble import assemble
from replay.formats._cells import quoted
from replay.formats._draft import Draft
from replay.formats._open import open_tables
from replay.formats._options import ReadOptions
from replay.formats._summary import Summary
from replay.formats._table import Header, Table
from replay.recording import Recording

_DEFAULTS: Final = ReadOptions()
_SHARE_OF_TIME_IN_ROWS: Final = 0.7


class _Format(NamedTuple):
    find_header: Callable[[Table, ReadOptions], Header | None]
    read: Callable[[Draft], None]


# The most particular first: nearly every export would also pass for a plain table.
_FORMATS: Final = tuple(
    _Format(module.find_header, module.read)
    for module in (_recording_csv, _medtronic, _clarity, _libre, _nightscout, _plain)
)


class _Found(NamedTuple):
    sheet: int
    table: Table
    header: Header
    format: _Format


@dataclass(frozen=True, slots=True)
class ReadResult:
    recording: Recording
    summary: Summary


def read_recording(path: str | PathLike[str], options: ReadOptions = _DEFAULTS) -> Recording:
    """Read a recording, a vendor's export or a plain table. Raises InputError for a bad file."""
    return read_file(path, options).recording


def read_file(
    path: str | PathLike[str],
    options: ReadOptions = _DEFAULTS,
    *,
    keep_current: bool = False,
    progress: Callable[[float], None] | None = None,
) -> ReadResult:
    """Like `read_recording`, with a summary of what was read and what was skipped.

    In a file with device glucose, rows with only a current are left out, so that a replay does not
    calibrate them in its place; `keep_current` keeps them. `progress` is called with 0 to 1.
    """
    options = replace(options, tz=options.zone)
    report = progress or (lambda _: None)
    share = _SHARE_OF_TIME_IN_ROWS
    try:
        with open_tables(Path(path), options.sheet) as tables:
            found = _recognise(tables, options)
            draft = Draft(found.table, found.header, options, lambda done: report(share * done))
            found.format.read(draft)
        recording, unit = assemble(draft, lambda done: report(share + (1 - share) * done))
        recording = _choose_signal(draft, recording, keep_current)
        return ReadResult(recording, _summarise(draft, recording, unit))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _recognise(tables: Iterator[tuple[int, Table]], options: ReadOptions) -> _Found:
    flags = (options.time_column, options.date_column, options.reference_column)
    formats = _FORMATS[-1:] if options.glucose_column or any(flags) else _FORMATS
    found: list[_Found] = []
    empty = True
    for sheet, table in tables:
        empty = empty and not table.head
        for format_ in formats:
            if header := format_.find_header(table, options):
                found.append(_Found(sheet, table, header, format_))
                break
        found = [each for each in found if each.header.below] or found[:1]
        if len(found) > 1:
            raise InputError(
                f"sheets {found[0].sheet} and {sheet} both hold glucose, perhaps of different "
                "subjects; choose one by its name or number with --sheet"
            )
    if found:
        return found[0]
    if empty:
        raise InputError("it is empty, so it holds no sensor data; export it again")
    if options.glucose_column:
        raise InputError(
            f"it has no column {quoted(options.glucose_column)}; give --glucose-column a name "
            "from the header, or a number from 1"
        )
    raise InputError(
        "it is no known export, and no header names a time and a glucose column; "
        "name or number them with --time-column and --glucose-column"
    )


def _choose_signal(draft: Draft, recording: Recording, keep_current: bool) -> Recording:
    """A replay follows the device's glucose or calibrates its current, and never flips between."""
    readings = recording.readings
    if not (recording.messages if draft.strict else readings):
        raise InputError(
            f"no sensor data in it (read as {draft.format}), so nothing to replay; "
            "export a period in which a sensor was worn"
        )
    kept: list[Message]
    if draft.options.raw_current:
        if all(reading.isig_na is None for reading in readings):
            raise InputError("it has no raw current to calibrate; leave out --raw-current")
        kept = [
            Reading(each.time, isig_na=each.isig_na, backfill=each.backfill, entered=each.entered)
            if isinstance(each, Reading)
            else each
            for each in recording.messages
            if not isinstance(each, Reading) or each.isig_na is not None
        ]
        reason = "readings with no current"
    elif keep_current or all(reading.glucose_mmol_l is None for reading in readings):
        return recording
    else:
        kept = [each for each in recording.messages if not _is_spare_current(each)]
        reason = "rows with only a current"
    if dropped := len(recording.messages) - len(kept):
        draft.skipped[reason] = dropped
    return replace(recording, messages=kept)


def _is_spare_current(message: Message) -> bool:
    """A reading with `entered` comes from a journal, and replays as the bedside heard it."""
    return isinstance(message, Reading) and (
        message.glucose_mmol_l is None and message.status_code is None and message.entered is None
    )


def _summarise(draft: Draft, recording: Recording, unit: Unit | None) -> Summary:
    readings, references = recording.readings, len(recording.references)
    times = [reading.time for reading in readings if reading.glucose_mmol_l is not None]
    notes = draft.notes
    if not times:
        times = [reading.time for reading in readings if reading.isig_na is not None]
        if times:
            notes.append("raw current" + ("" if references else ", with nothing to calibrate it"))
    counts = {
        "LOW": sum(reading.range == "low" for reading in readings),
        "HIGH": sum(reading.range == "high" for reading in readings),
        "status codes, kept as faults": sum(each.status_code is not None for each in readings),
    }
    notes += [f"{name} ({count:,})" for name, count in counts.items() if count]
    zone = draft.options.zone
    first, last = (
        datetime.fromtimestamp(end(times), zone) if times else None for end in (min, max)
    )
    skipped = dict(draft.skipped.most_common())
    return Summary(draft.format, unit, first, last, len(times), references, skipped, tuple(notes))
