"""Local clock times to UTC, losing no reading when daylight saving starts or ends.

"Wall" times are what the clock showed, as microseconds since 1970. A device's clock may change
at the official moment, some time later, or never; the readings show which.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from itertools import pairwise
from statistics import median_low
from typing import Final, NamedTuple

from replay.formats._stamps import DAY_US, MICROSECOND

_LATEST_SETTING_BACK_US: Final = 14 * DAY_US
_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)


class _Change(NamedTuple):
    """The offsets before and after a change, and the rows in the hour that it skips or repeats."""

    old_us: int
    new_us: int
    rows: list[int]


def utc_offsets(
    walls: Sequence[int], values: Mapping[int, float], zone: tzinfo
) -> tuple[list[int], list[str]]:
    """The offset of each wall time, and notes. `values` holds the readings among them, by row."""
    offsets, changes = _official_offsets(walls, zone)
    if not changes:
        return offsets, []
    trace = list(values)
    steps = [walls[after] - walls[before] for before, after in pairwise(trace)]
    newest_first = sum(step < 0 for step in steps) > sum(step > 0 for step in steps)
    if newest_first:
        trace.reverse()
    notes = []
    for change in changes:
        if newest_first:
            change.rows.reverse()
        if change.new_us > change.old_us:
            late = list(_before_set_forward(walls, trace, change))
        elif second := _second_pass(walls, values, trace, change):
            late = []
            for row in second:
                offsets[row] = change.new_us
        else:
            late = list(_before_set_back(walls, trace, change))
        for row in late:
            offsets[row] = change.old_us
        if late:
            until = _EPOCH + max(walls[row] for row in late) * MICROSECOND
            notes.append(f"the clock ignored a daylight-saving change until {until:%Y-%m-%d %H:%M}")
    return offsets, notes


def _official_offsets(walls: Sequence[int], zone: tzinfo) -> tuple[list[int], list[_Change]]:
    def either(wall: int) -> tuple[int, int]:
        moment = (_EPOCH + wall * MICROSECOND).replace(tzinfo=zone)
        old, new = (moment.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
        return old // MICROSECOND, new // MICROSECOND

    @cache
    def all_day(day: int) -> int | None:
        offsets = {*either(day * DAY_US), *either((day + 1) * DAY_US)}
        return offsets.pop() if len(offsets) == 1 else None

    offsets = []
    changes: defaultdict[tuple[int, int, int], list[int]] = defaultdict(list)
    for row, wall in enumerate(walls):
        if (offset := all_day(wall // DAY_US)) is None:
            offset, new = either(wall)
            if new != offset:
                changes[wall // DAY_US, offset, new].append(row)
        offsets.append(offset)
    return offsets, [_Change(old, new, rows) for (_, old, new), rows in sorted(changes.items())]


def _before_set_forward(
    walls: Sequence[int], trace: Sequence[int], change: _Change
) -> Iterator[int]:
    """Rows of a clock that ran on through the skipped hour, until a break lets it catch up."""
    shift = change.new_us - change.old_us
    skipped = set(change.rows).intersection(trace)
    if not skipped:
        return
    times = sorted(walls[row] for row in trace)
    start = end = min(walls[row] for row in skipped)
    for wall in times[bisect_left(times, start) :]:
        if wall - end > shift:
            break
        end = wall
    yield from (row for row, wall in enumerate(walls) if start <= wall <= end + shift)


def _before_set_back(walls: Sequence[int], trace: Sequence[int], change: _Change) -> Iterator[int]:
    """Rows of a clock that was set back by hand, hours or days after the official moment."""
    shift, start = change.old_us - change.new_us, walls[change.rows[0]]
    for position, (before, after) in enumerate(pairwise(trace), 1):
        set_back = shift / 2 <= walls[before] - walls[after] <= shift
        if set_back and 0 <= walls[before] - start <= _LATEST_SETTING_BACK_US:
            yield from (row for row, wall in enumerate(walls) if start <= wall < walls[after])
            yield from (row for row in trace[:position] if 0 <= walls[row] - walls[after] <= shift)
            return


def _second_pass(
    walls: Sequence[int], values: Mapping[int, float], trace: Sequence[int], change: _Change
) -> list[int]:
    """Which of the rows in the repeated hour belong to its second passing."""
    shift = change.old_us - change.new_us
    readings = [row for row in change.rows if row in values]
    earlier = sorted({walls[row]: row for row in trace}.items())
    earlier = earlier[: bisect_left(earlier, (min(walls[row] for row in change.rows), 0))][-12:]
    steps = [after - before for (before, _), (after, _) in pairwise(earlier)]
    for run in (readings, change.rows if len(readings) < 2 else []):
        for before, after in pairwise(run):
            if walls[after] < walls[before]:
                return _from_step_back(walls, values, change, before, after)
    distinct = len({(walls[row], values[row]) for row in readings})
    if not steps:
        # With no interval to go by, only a time that is written twice shows the repeat.
        twice = [after for before, after in pairwise(readings) if walls[before] == walls[after]]
        return twice if distinct > len({walls[row] for row in readings}) else []
    interval = median_low(steps)
    repeats_itself = len(trace) > 1.5 * len({walls[row] for row in trace})
    if (distinct if repeats_itself else len(readings)) <= shift / interval + 0.5 + (
        shift > interval
    ):
        return []
    return _unweave(walls, values, readings, earlier[-1][1], interval)


def _from_step_back(
    walls: Sequence[int], values: Mapping[int, float], change: _Change, before: int, after: int
) -> list[int]:
    """The rows from the step on, and any reference or event that just precedes it."""
    rows = change.rows
    between = rows[rows.index(before) + 1 : rows.index(after)]
    early = [row for row in between if row not in values and walls[row] < walls[before]]
    return early + rows[rows.index(after) :]


def _unweave(
    walls: Sequence[int], values: Mapping[int, float], rows: list[int], last: int, interval: int
) -> list[int]:
    """An export sorted by local time weaves the two hours together.

    The first hour keeps the beat of the readings before it, and on a tie, their level.
    """
    left = list(rows)
    while True:
        due, level = walls[last] + interval, values[last]
        ahead = [row for row in left if walls[row] > due - interval / 2]
        if not ahead:
            return left
        last = min(ahead, key=lambda row: (abs(walls[row] - due), abs(values[row] - level)))
        left.remove(last)
