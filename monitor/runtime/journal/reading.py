"""Reading a bed's past from the journal, beside a running monitor or without one."""

from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from drivers.errors import InputError
from drivers.messages import Acknowledge, DeviceStatus, Message, known_at
from monitor.engine.events import Action, BedState, Event
from monitor.runtime.journal.inputs import decode_input
from monitor.runtime.journal.store import FILE_NAME, INPUT, Store
from monitor.runtime.journal.writer import JOURNAL_ERRORS, describe
from monitor.wire import decode


def recent_events(data_dir: Path, bed: str, since: float, until: float) -> list[Event]:
    """The present patient's events, oldest first; as many as can be read."""
    events: list[Event] = []
    with suppress(*JOURNAL_ERRORS), closing(Store(data_dir / FILE_NAME, read_only=True)) as store:
        for entry in store.newest_first(bed):
            if entry.time < since:
                break
            if entry.time <= until and not isinstance(event := decode(entry.body), BedState):
                if isinstance(event, Action) and event.action == "new_patient":
                    break
                events.append(event)
    return events[::-1]


def journalled_messages(data_dir: Path, bed: str) -> list[Message]:
    """A bed's inputs in order of time, fit to replay to the same samples and alarm onsets."""
    path = data_dir / FILE_NAME
    if not path.exists():
        raise InputError(f"there is no journal in {data_dir}; `lowtide run` makes it")
    messages: list[Message] = []
    last_time = 0.0
    try:
        with closing(Store(path, read_only=True)) as store:
            for entry in store.entries(bed):
                if entry.type == INPUT:
                    messages.append(_portable(decode_input(entry.body), bed))
                elif entry.type == "alarm":
                    last_time = entry.time
    except InputError:
        raise
    except JOURNAL_ERRORS as error:
        raise InputError(f"{path} cannot be read ({describe(error)}); try a backup") from None
    if messages and last_time > known_at(messages[-1]):
        # A replay's time ends with its last message, and timers may have fired after that.
        messages.append(time_marker(last_time))
    return sorted(messages, key=lambda message: message.time)


def time_marker(time: float) -> Message:
    """A message that changes nothing, and tells a replay that the monitor was running then."""
    return DeviceStatus(time, "monitor_stopped", active=False)


def _portable(message: Message, bed: str) -> Message:
    if isinstance(message, Acknowledge):
        return replace(message, alarm_id=message.alarm_id.removeprefix(f"{bed}-"))
    return message
