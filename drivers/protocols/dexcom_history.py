"""What a Dexcom receiver's new records mean for the bed."""

from collections.abc import Iterable
from typing import Final

from drivers.messages import Message, Reading, Reference, SensorStart, device_reading
from drivers.protocols.dexcom_records import GlucoseRecord, InsertionRecord, MeterRecord, Record
from drivers.times import DAY, MINUTE
from drivers.units import to_mmol_l

HISTORY_S: Final = DAY
_CURRENT_S: Final = 6 * MINUTE
_OLDEST_METER_VALUE_S: Final = 15 * MINUTE


def to_messages(records: Iterable[Record], epoch: float, now: float, since: float) -> list[Message]:
    """Messages, oldest first. `epoch` is when the receiver's system clock read zero.

    Readings always fill in the trace. A blood value or a sensor start acts on the bed, so it
    counts only if it was written after `since`, when this monitor may last have seen it.
    """
    messages: list[Message] = []
    readings: dict[int, GlucoseRecord] = {}
    for record in records:
        unseen = epoch + record.system_s > since
        match record:
            case GlucoseRecord(display_only=False):
                readings.setdefault(record.measured_s, record)
            case InsertionRecord(started=True) if unseen:
                messages.append(SensorStart(epoch + record.system_s, now))
            case MeterRecord() if unseen and 20 <= record.mg_dl <= 600:
                drawn = epoch + record.measured_s
                if now - drawn <= _OLDEST_METER_VALUE_S:
                    messages.append(Reference(drawn, to_mmol_l(record.mg_dl, "mg/dL"), entered=now))
    newest_s = max((each for each in readings if epoch + each <= now + MINUTE), default=None)
    for measured_s, record in readings.items():
        time = epoch + measured_s
        current = measured_s == newest_s and now - time <= _CURRENT_S
        messages.append(_reading(time, record.mg_dl, now, backfill=not current))
    # A record from the future was written before the receiver's clock was reset.
    datable = (message for message in messages if -MINUTE <= now - message.time <= HISTORY_S)
    return sorted(datable, key=lambda message: message.time)


def _reading(time: float, mg_dl: int, now: float, *, backfill: bool) -> Reading:
    if mg_dl < 20:
        return Reading(time, status_code=mg_dl, backfill=backfill, entered=now)
    if 40 <= mg_dl <= 400:
        return device_reading(time, to_mmol_l(mg_dl, "mg/dL"), backfill=backfill, entered=now)
    return device_reading(time, "low" if mg_dl < 40 else "high", backfill=backfill, entered=now)
