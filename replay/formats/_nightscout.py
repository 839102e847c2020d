"""Nightscout entries: JSON, a dump as CSV, or the web interface's CSV with no header."""

import re
from dataclasses import replace
from typing import Final

from replay.formats._cells import is_absent, number, squash
from replay.formats._draft import Draft
from replay.formats._options import ReadOptions
from replay.formats._stamps import parse_stamp
from replay.formats._table import ABSENT, Header, Table

_TIMES: Final = ("date", "mills", "datestring", "systime", "createdat")
_WEB_COLUMNS: Final = ["dateString", "date", "sgv", "direction", "device"]
_DEXCOM: Final = re.compile(r"dexcom|share", re.IGNORECASE)
_DIRECTION: Final = re.compile(r"flat|(?:double|single|fortyfive)(?:up|down)|notcomputable")
_LOW_MG_DL: Final = 39
"""Uploaders send this for LOW."""


def find_header(table: Table, options: ReadOptions) -> Header | None:
    for header in table.headers:
        dated = header.find(*_TIMES) != ABSENT and "time" not in header.keys
        if dated and header.find("sgv", "mbg") != ABSENT:
            return header
    # A title may stand above the rows, but a header would make this some other table.
    for index, (line, cells) in enumerate(table.head):
        if _is_web_row(cells):
            above = table.head[index - 1][1] if index else []
            if sum(map(bool, above)) < 3:
                return replace(table.headerless(), line=line - 1, names=_WEB_COLUMNS)
            break
    return None


def _is_web_row(cells: list[str]) -> bool:
    if len(cells) < 3 or any(cells[len(_WEB_COLUMNS) :]):
        return False
    milliseconds = (number(cells[1]) or 0) > 1e11
    arrow = len(cells) > 3 and _DIRECTION.fullmatch(squash(cells[3]))
    return bool(milliseconds or arrow) and parse_stamp(cells[0]) is not None


def read(draft: Draft) -> None:
    draft.format = "Nightscout"
    header = draft.header
    sgv, mbg, kind = header.find("sgv"), header.find("mbg"), header.find("type")
    times = [header.find(key) for key in _TIMES if key in header.keys]
    sensor, meter = draft.scale(sgv), draft.scale(mbg)
    sensor.usual = meter.usual = "mg/dL"
    devices = header.sample(header.find("device"))
    if sum(bool(_DEXCOM.search(device)) for device in devices) > len(devices) / 2:
        draft.device = "dexcom"
    for cells in draft.rows():
        time = _best_time([cells[column] for column in times])
        if squash(cells[kind]) == "cal":
            draft.skip("calibration records")
            continue
        if not is_absent(cells[mbg]) and number(cells[mbg]) != 0:
            draft.reference(time, cells[mbg], meter)
            if is_absent(cells[sgv]) or squash(cells[kind]) == "mbg":
                continue
        draft.reading(time, "LOW" if number(cells[sgv]) == _LOW_MG_DL else cells[sgv], sensor)


def _best_time(texts: list[str]) -> str:
    """`date` is Nightscout's own key, unless a spreadsheet has rounded it to six digits."""
    readable = (text for text in texts if not text.endswith("0" * 7) and parse_stamp(text))
    return next(readable, texts[0])
