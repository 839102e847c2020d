"""`lowtide replay`."""

import math
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from monitor.cli.options import Speed, require_terminal, settings_options
from monitor.cli.reading import load_recording, reading_options
from monitor.engine.engine import replay_events
from monitor.engine.events import Event
from monitor.engine.settings import Settings
from monitor.wire import encode
from replay.formats import ReadOptions

_SCREEN_SPEED = 300


@click.command("replay")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--speed",
    type=Speed(),
    metavar="N|max",
    help=f"Times real time. Default: {_SCREEN_SPEED} on screen, max with --jsonl.",
)
@click.option("--jsonl", is_flag=True, help="Print the events, one JSON object a line.")
@settings_options
@reading_options
def command(
    file: Path, speed: float | None, jsonl: bool, settings: Settings, read_options: ReadOptions
) -> None:
    """Play a recording or a vendor's export through the monitor.

    On screen, space pauses, + and - change the speed, and j jumps to the next alarm.
    """
    recording = load_recording(file, read_options, keep_current=settings.raw_current)
    if jsonl and speed in (None, math.inf):
        _print(replay_events(recording.messages, settings, recording.device))
        return

    import asyncio

    from monitor.runtime.playback import PlaybackFeed

    title = click.format_filename(file.name)
    feed = PlaybackFeed({"1": recording}, settings, speed or _SCREEN_SPEED, title=title)
    if jsonl:
        asyncio.run(feed.play(_print))
    else:
        require_terminal("--jsonl")
        from monitor.ui.app import show

        show(feed, read_options.zone)


def _print(events: Iterable[Event]) -> None:
    sys.stdout.writelines(f"{encode(event)}\n" for event in events)
    sys.stdout.flush()
