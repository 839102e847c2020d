"""Paces recordings against a clock."""

import heapq
import math
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import repeat
from typing import Final

from drivers.messages import Message, known_at
from drivers.times import HOUR
from replay.recording import Recording

SPEEDS: Final = (1, 2, 5, 15, 30, 60, 120, 200, 300, 600, 1200, 3600, 10800, math.inf)
_LONGEST_WAIT_S: Final = 10.0


class Player:
    """Recorded time, which moves on only as its messages are taken, so it never skips one."""

    def __init__(
        self,
        recordings: Mapping[str, Recording],
        speed: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.speed = speed
        self.paused = False
        self._clock = clock
        streams = [zip(repeat(bed), each.messages) for bed, each in recordings.items()]
        self._queue = heapq.merge(*streams, key=lambda item: known_at(item[1]))
        self._next = next(self._queue, None)
        self.start = self.now = known_at(self._next[1]) if self._next else 0.0
        ends = (known_at(each.messages[-1]) for each in recordings.values() if each.messages)
        self._end = max(ends, default=0.0)
        self._looked_at: float | None = None

    @property
    def finished(self) -> bool:
        return self._next is None

    @property
    def next_time(self) -> float:
        """When the next message is due."""
        return known_at(self._next[1]) if self._next else self.now

    @property
    def progress(self) -> float:
        if self.finished or self._end <= self.start:
            return float(self.finished)
        return min(1.0, (self.now - self.start) / (self._end - self.start))

    def toggle_pause(self) -> None:
        self.paused = not self.paused

    def faster(self) -> None:
        self.speed = next((speed for speed in SPEEDS if speed > self.speed), math.inf)

    def slower(self) -> None:
        self.speed = next((speed for speed in SPEEDS[::-1] if speed < self.speed), self.speed)

    def target(self) -> float:
        """The recorded time that the clock has reached since it was last asked."""
        looked_before, self._looked_at = self._looked_at, self._clock()
        if self.paused or self._next is None or looked_before is None:
            return self.now
        if self.speed == math.inf:
            return math.inf
        return self.now + self.speed * (self._looked_at - looked_before)

    def skip_silence(self) -> float:
        """The next message's time if waiting for it would be tedious, or else the time now."""
        due = self.now if self.paused else self.next_time
        return due if due - self.now > max(3 * HOUR, _LONGEST_WAIT_S * self.speed) else self.now

    def take_until(self, target: float) -> Iterator[tuple[str, Message]]:
        """Each bed and message due by `target`. If the caller stops early, time stops there."""
        while self._next is not None and (due := known_at(self._next[1])) <= target:
            item, self._next = self._next, next(self._queue, None)
            self.now = max(self.now, due)
            yield item
        if self._next is not None:
            self.now = max(self.now, target)
