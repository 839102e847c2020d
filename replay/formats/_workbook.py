"""Tables from the sheets of an xlsx or xls workbook."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import IO, BinaryIO, Final

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError

from drivers.errors import InputError
from replay.formats._cells import quoted
from replay.formats._limits import MEGABYTE, MOST_SHEET_CELLS, MOST_UNZIPPED_BYTES
from replay.formats._table import Row, Table

_FILLED_CELL: Final = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]{0,200}(?<!/)>""")
_CHUNK_OVERLAP_BYTES: Final = 256
_HALF_SECOND: Final = timedelta(milliseconds=500)


def workbook_tables(file: BinaryIO, sheet: str | None) -> Iterator[tuple[int, Table]]:
    """Each sheet's number and table, or only the one that is asked for."""
    with _refusing_damage():
        if file.read(2) == b"PK":
            _check_archive(file)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
    names = workbook.sheet_names
    for index in range(len(names)) if sheet is None else [_sheet_index(names, sheet)]:
        with _refusing_damage():
            loaded = workbook.get_sheet_by_index(index)
        yield index + 1, _table(loaded)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise InputError("the workbook has a password; save a copy without one") from None
    except BaseException as error:
        # The spreadsheet library's panics are no Exception, and their class cannot be imported.
        damage = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError)
        if isinstance(error, damage) or type(error).__name__ == "PanicException":
            raise InputError("the workbook is damaged; save it again, or as CSV") from None
        raise


def _sheet_index(names: list[str], sheet: str) -> int:
    numbers = [str(index + 1) for index in range(len(names))]
    for choices in ([name.casefold() for name in names], numbers):
        if sheet.casefold() in choices:
            return choices.index(sheet.casefold())
    raise InputError(
        f"it has no sheet {quoted(sheet)}; give --sheet a name, or a number from 1 to {len(names)}"
    )


def _check_archive(file: BinaryIO) -> None:
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "it is a zip archive but no xlsx; unpack it, or save it as xlsx or CSV"
            )
        if sum(member.file_size for member in archive.infolist()) > MOST_UNZIPPED_BYTES:
            raise InputError(
                f"the workbook unzips to more than {MOST_UNZIPPED_BYTES // MEGABYTE} MB; "
                "save the sheet as CSV"
            )
        # Reading each member through also proves the size that it declares.
        for member in archive.infolist():
            with archive.open(member) as content:
                if _cells_spanned(content) > MOST_SHEET_CELLS:
                    raise InputError(
                        f"a sheet spans more than {MOST_SHEET_CELLS:,} cells; "
                        "delete what lies far outside the table, or save it as CSV"
                    )


def _cells_spanned(content: IO[bytes]) -> int:
    """A sheet is loaded as a full rectangle, so one far cell in a tiny file could fill memory."""
    width = height = 0
    text = b""
    while chunk := content.read(MEGABYTE):
        text = text[-_CHUNK_OVERLAP_BYTES:] + chunk
        if cells := _FILLED_CELL.findall(text):
            columns, rows = map(set, zip(*cells, strict=True))
            width = max(width, *map(_column_number, columns))
            height = max(height, *map(int, rows))
    return width * height


def _column_number(letters: bytes) -> int:
    places = enumerate(reversed(letters.upper()))
    return sum((letter - ord("A") + 1) * int(26**place) for place, letter in places)


def _table(sheet: CalamineSheet) -> Table:
    def rows() -> Iterator[Row]:
        if sheet.start is None:
            return
        margin = [""] * sheet.start[1]
        for line, cells in enumerate(sheet.iter_rows(), 1):
            yield line, margin + [_text(cell) for cell in cells]

    return Table(rows, lambda line: line / (sheet.total_height + 1), "row")


def _text(cell: object) -> str:
    """Times are stored as fractions of a day, so they come back a hair off their second."""
    match cell:
        case str():
            return cell
        case float():
            return repr(cell).removesuffix(".0")
        case datetime() if cell.year < date.max.year:
            return (cell + _HALF_SECOND).isoformat(timespec="seconds")
        case time():
            return _text(datetime.combine(date.min, cell) - datetime.combine(date.min, time()))
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(cell)
