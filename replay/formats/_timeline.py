"""Every time written in a file, gathered so that they can be settled together."""

from array import array
from collections.abc import Mapping
from typing import Final

from drivers.errors import InputError
from replay.formats._date_order import Day, DaySeen, settle_dates
from replay.formats._daylight import utc_offsets
from replay.formats._options import ReadOptions
from replay.formats._stamps import DAY_US, EPOCH_DAY, SECOND_US, Stamp

_NO_ZONE: Final = 2 * DAY_US


class Timeline:
    """Stamps go in and are known by their index; `settle` gives the time of each."""

    def __init__(self, row_noun: str) -> None:
        self._row_noun = row_noun
        self._seen: dict[Day, DaySeen] = {}
        self._shared: dict[Day, Day] = {}
        self._days: list[Day] = []
        self._clocks_us = array("q")
        self._offsets_us = array("q")
        self._without_clock = 0

    def note(self, stamp: Stamp, line: int) -> None:
        """Count a row's date as evidence of the file's date order."""
        clock_us = stamp.clock_us or 0
        if (seen := self._seen.get(stamp.day)) is None:
            self._seen[stamp.day] = DaySeen(f"{self._row_noun} {line}", clock_us, clock_us)
        elif clock_us > seen.latest_us:
            seen.latest_us = clock_us
        elif clock_us < seen.earliest_us:
            seen.earliest_us = clock_us

    def add(self, stamp: Stamp, line: int) -> int:
        self.note(stamp, line)
        day, clock_us, offset_us = stamp
        self._days.append(self._shared.setdefault(day, day))
        # Spreadsheets and R write midnight as a date alone.
        self._clocks_us.append(clock_us or 0)
        self._without_clock += clock_us is None
        self._offsets_us.append(_NO_ZONE if offset_us is None else offset_us)
        return len(self._days) - 1

    def settle(
        self, levels: Mapping[int, float], options: ReadOptions
    ) -> tuple[list[float], list[str]]:
        """Each stamp's time, and notes. `levels` holds the sensor's output, by stamp."""
        if self._without_clock > max(1, len(self._days) / 2):
            raise InputError(
                "its dates have no time of day; name the column of times with --time-column"
            )
        ordinals, notes = settle_dates(self._seen, options.date_order)
        midnights = {day: (value - EPOCH_DAY) * DAY_US for day, value in ordinals.items()}
        stamps = zip(self._days, self._clocks_us, strict=True)
        walls = array("q", (midnights[day] + clock_us for day, clock_us in stamps))
        offsets = self._offsets_us
        local = array("q", (index for index, offset in enumerate(offsets) if offset == _NO_ZONE))
        if local:
            values = {row: levels[index] for row, index in enumerate(local) if index in levels}
            found, clock_notes = utc_offsets([walls[i] for i in local], values, options.zone)
            notes += clock_notes
            for index, offset in zip(local, found, strict=True):
                offsets[index] = offset
        pairs = zip(walls, offsets, strict=True)
        return [(wall - offset) / SECOND_US for wall, offset in pairs], notes
