"""From a path to its tables. The content decides what a file is; its name does not."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO, Final

from drivers.errors import InputError
from replay.formats._delimited import delimited_table, split_single_column
from replay.formats._encoding import detect_encoding
from replay.formats._json import is_json, json_table
from replay.formats._limits import MEGABYTE, MOST_FILE_BYTES, MOST_JSON_BYTES
from replay.formats._table import Row, Table

_START_BYTES: Final = 200_000
_WORKBOOKS: Final = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NOT_TABLES: Final = {
    (b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf", b"BZh9"): "it is compressed; unpack it first",
    (b"%PDF",): "it is a PDF report; export the data as CSV instead",
    (b"SQLite format",): "it is a database; `lowtide export` turns a journal into a recording",
    (b"<?xml", b"<!DOC", b"<!doc", b"<html", b"<HTML", b"<table"): (
        "it is a web page or XML; open it in a spreadsheet, and save it as xlsx or CSV"
    ),
}


def read_rows(path: str | PathLike[str]) -> list[Row]:
    """The line number and cells of each row of any table, or of its first sheet that has rows."""
    with open_tables(Path(path), None) as tables:
        return next((list(table.rows()) for _, table in tables if table.head), [])


@contextmanager
def open_tables(path: Path, sheet: str | None) -> Iterator[Iterator[tuple[int, Table]]]:
    """The file's tables with their numbers: one for each sheet of a workbook, or else just one."""
    with ExitStack() as stack:
        file: BinaryIO = stack.enter_context(path.open("rb"))
        if not file.seekable():
            pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
            while file.tell() <= MOST_FILE_BYTES and (chunk := pipe.read(MEGABYTE)):
                file.write(chunk)
        size = file.seek(0, io.SEEK_END)
        _check_size(size, MOST_FILE_BYTES)
        file.seek(0)
        start = file.read(_START_BYTES)
        file.seek(0)
        if start.startswith(_WORKBOOKS):
            from replay.formats._workbook import workbook_tables

            sheets = workbook_tables(file, sheet)
            yield ((number, split_single_column(table)) for number, table in sheets)
            return
        for signatures, refusal in _NOT_TABLES.items():
            if start.startswith(signatures):
                raise InputError(refusal)
        # Bytes that do not decode stay distinct, so that two subjects never become one.
        text = io.TextIOWrapper(file, detect_encoding(start), "backslashreplace", newline="")
        stack.enter_context(text)
        if is_json(text.read(_START_BYTES // 100)):
            _check_size(size, MOST_JSON_BYTES)
            text.seek(0)
            yield iter([(1, json_table(text.read()))])
        else:
            table = delimited_table(text, lambda: file.tell() / max(1, size))
            yield iter([(1, split_single_column(table))])


def _check_size(size: int, most: int) -> None:
    if size > most:
        raise InputError(f"it is larger than the limit of {most // MEGABYTE:,} MB; split it")
