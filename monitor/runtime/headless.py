"""Running with no screen: events go to standard output."""

import asyncio
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Final

from drivers.times import format_time
from monitor.engine.events import Alarm, Calibration, Event
from monitor.runtime.feed import Feed
from monitor.wire import encode

_MOST_WAITING_LINES: Final = 50_000
_LAST_WORDS_S: Final = 2.0


def run_headless(feed: Feed, *, jsonl: bool) -> None:
    """Run until interrupted or terminated, or until nobody reads the output."""
    asyncio.run(_run(feed, encode if jsonl else _for_a_person))


async def _run(feed: Feed, word: Callable[[Event], str | None]) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for ending in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(ending, stop.set)
    output = _Output(lambda: loop.call_soon_threadsafe(stop.set))

    def hear(events: Sequence[Event]) -> None:
        for event in events:
            if line := word(event):
                output.put(line)

    running = asyncio.create_task(feed.run(hear))
    running.add_done_callback(lambda _: stop.set())
    await stop.wait()
    running.cancel()
    with suppress(asyncio.CancelledError):
        await running
    output.close()


def _for_a_person(event: Event) -> str | None:
    if isinstance(event, Alarm):
        text = f"{event.condition} {event.state} ({event.priority} priority): {event.message}"
    elif isinstance(event, Calibration) and event.needed and not event.accepted:
        text = f"blood value {event.reference:.1f} mmol/L not used: {event.reason}"
    else:
        return None
    line = f"{format_time(int(event.time))} bed {event.bed} {text}"
    return "".join(char if char.isprintable() else "?" for char in line)


class _Output:
    """Writes on its own thread: a reader that stalls, or a full disk, must not stop the alarms."""

    def __init__(self, on_closed: Callable[[], object]) -> None:
        self._on_closed = on_closed
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._dropped = 0
        self._thread = threading.Thread(target=self._write, name="output", daemon=True)
        self._thread.start()

    def put(self, line: str) -> None:
        if self._lines.qsize() < _MOST_WAITING_LINES:
            self._lines.put(line)
        else:
            self._dropped += 1

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join(_LAST_WORDS_S)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            data = f"{line}\n".encode()
            try:
                while data:
                    data = data[os.write(sys.stdout.fileno(), data) :]
                if self._dropped and self._lines.empty():
                    count, self._dropped = self._dropped, 0
                    print(f"lowtide: {count} lines were not printed in time", file=sys.stderr)
            except BrokenPipeError:
                with suppress(RuntimeError):  # The loop has closed.
                    self._on_closed()
                return
            except OSError:
                self._dropped += 1
