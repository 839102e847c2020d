"""A table from JSON: a list of objects, or one object a line."""

import json
import re
from collections.abc import Iterator
from typing import Any, Final

from drivers.errors import InputError
from replay.formats._limits import MOST_COLUMNS
from replay.formats._table import Row, Table

_START: Final = re.compile(r"\s*(```\w*\s*)?(\[\s*[\[{\]]|\{|//.*\n\s*[\[{/])")
_BETWEEN_VALUES: Final = re.compile(r"\s*(```\w*\s*)?")


def is_json(start: str) -> bool:
    return bool(_START.match(start))


def json_table(text: str) -> Table:
    entries = _entries(text)
    names = list(dict.fromkeys(name for entry in entries for name in entry))
    if len(names) > MOST_COLUMNS:
        raise InputError(f"its entries have more than {MOST_COLUMNS:,} keys; give glucose entries")

    def rows() -> Iterator[Row]:
        yield 0, names
        for count, entry in enumerate(entries, 1):
            yield count, [_cell(entry.get(name)) for name in names]

    return Table(rows, lambda count: count / len(entries), "entry")


def _entries(text: str) -> list[dict[str, Any]]:
    try:
        values = list(_values(text))
    except json.JSONDecodeError as error:
        raise InputError(
            f"it is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}); "
            "mend that place or export it again"
        ) from None
    except RecursionError:
        raise InputError("its JSON is nested too deeply; give a flat list of entries") from None
    entries = [entry for value in values for entry in _unwrapped(value)]
    if not all(isinstance(entry, dict) for entry in entries):
        raise InputError("its JSON is not a list of objects; give one object for each reading")
    return entries


def _values(text: str) -> Iterator[Any]:
    # Numbers stay text, as in every other table.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    end = 0
    while (space := _BETWEEN_VALUES.match(text, end)) and space.end() < len(text):
        value, end = decoder.raw_decode(text, space.end())
        yield value


def _unwrapped(value: Any) -> list[Any]:
    """Web interfaces put the list inside an object."""
    if isinstance(value, dict):
        lists = (value.get(name) for name in ("result", "entries", "data"))
        return next((inner for inner in lists if isinstance(inner, list)), [value])
    return value if isinstance(value, list) else [value]


def _cell(value: Any) -> str:
    # MongoDB's dumps wrap values, as in {"$date": {"$numberLong": "1775421029000"}}.
    while isinstance(value, dict) and len(value) == 1:
        (value,) = value.values()
    return str(value) if isinstance(value, str | bool) else ""
