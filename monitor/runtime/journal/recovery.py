"""Opening the journal at the start. Only a second monitor or a newer format can stop it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from drivers.errors import InputError
from monitor.engine.events import Event
from monitor.runtime.bed import LiveBed
from monitor.runtime.journal.folder import DataFolder
from monitor.runtime.journal.store import Notice, Store, is_damage
from monitor.runtime.journal.writer import JOURNAL_ERRORS, describe


@dataclass(slots=True)
class Recovered:
    store: Store | None = None
    outbox: list[Notice] = field(default_factory=list)
    last_seq: int = 0
    last_running: float | None = None
    unheard: list[tuple[LiveBed, Event]] = field(default_factory=list)
    set_aside: tuple[str, str] | None = None
    """The damaged journal's new name, and what was wrong with it."""


def recover(folder: DataFolder, beds: Iterable[LiveBed]) -> Recovered:
    """Bring the beds back. From a damaged journal, whatever can still be read is used."""
    found, errors = Recovered(), list[Exception]()
    try:
        folder.claim()
        store = found.store = Store(folder.journal)
    except InputError:
        raise
    except JOURNAL_ERRORS as error:
        errors.append(error)
    else:
        for bed in beds:
            try:
                found.unheard += [(bed, event) for event in bed.recover(store)]
            except (*JOURNAL_ERRORS, TypeError) as error:
                errors.append(
                    ValueError(f"bed {bed.id} is unreadable") if _garbled(error) else error
                )
        try:
            found.outbox = store.outbox()
            found.last_seq = int(store.fact("last_seq"))
            found.last_running = store.fact("last_running") or None
            store.check()
        except JOURNAL_ERRORS as error:
            errors.append(error)
    if damage := next(filter(is_damage, errors), None):
        if found.store:
            found.store.close()
        found.store = None
        with suppress(OSError):
            found.set_aside = folder.set_aside(), describe(damage)
    return found


def _garbled(error: Exception) -> bool:
    return isinstance(error, ValueError | TypeError)
