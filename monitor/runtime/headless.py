"""Running with no screen: events go to standard output."""

import asyncio
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from drivers.times import format_time
from monitor.engine.events import Alarm, Calibration, Event
from monitor.runtime.feed import Feed
from monitor.runtime.output import Output
from monitor.runtime.tuning import shorten_pauses
from monitor.wire import encode


def run_headless(feed: Feed, *, jsonl: bool) -> None:
    """Run until interrupted or terminated, or until nobody reads the output."""
    shorten_pauses()
    asyncio.run(_run(feed, encode if jsonl else _for_a_person))


async def _run(feed: Feed, word: Callable[[Event], str | None]) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for ending in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(ending, stop.set)
    output = Output(sys.stdout.fileno(), stop.set, _tell_of_dropped)

    def hear(events: Sequence[Event]) -> None:
        for event in events:
            if line := word(event):
                output.write(f"{line}\n")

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


def _tell_of_dropped(count: int) -> None:
    print(f"lowtide: {count} lines could not be printed; the journal has them", file=sys.stderr)
