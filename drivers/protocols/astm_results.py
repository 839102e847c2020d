"""Which of an analyser's results may calibrate which bed. In doubt, a result is not used."""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Final

from drivers.messages import DeviceStatus, Message, Reference
from drivers.protocols.astm_records import Record, Result, read_results
from drivers.protocols.device_message import HIGHEST_REFERENCE_MMOL_L
from drivers.protocols.serial_protocol import Heard, Output, Refused, RefusedError
from drivers.times import HOUR, MINUTE
from drivers.units import UNITS, to_mmol_l

_OLDEST_RESULT_S: Final = 2 * HOUR
_CLOCK_TOLERANCE_S: Final = 2 * MINUTE

_GLUCOSE: Final = re.compile(r"c?glu(c[23]?|cose)?", re.IGNORECASE)
_NUMBER: Final = re.compile(r"[0-9]{1,4}([.,][0-9]{1,6})?")
_TIME: Final = re.compile(r"[0-9]{12}([0-9]{2})?")
_CONTROL: Final = re.compile(r"\b(qc|control|cal|calibration|calibrator)\b", re.IGNORECASE)
_BLOOD: Final = re.compile(r"blood|arterial|venous|capillary|plasma|serum", re.IGNORECASE)
_PLAIN_FLAGS: Final = frozenset({"", "N", "L", "H", "LL", "HH", "A", "U", "D"})


@dataclass(frozen=True, slots=True)
class Match:
    """What a bed's results must carry. With neither, every result is the bed's."""

    patient_id: str | None = field(default=None, repr=False)
    location: str | None = None

    def fits(self, patient: Record) -> bool:
        ids = {_plain(text) for n in (3, 4, 5) for text in (patient[n], patient.parts(n)[0])} - {""}
        return (self.patient_id is None or _plain(self.patient_id) in ids) and (
            self.location is None or _plain(self.location) == _plain(patient[26]) != ""
        )


class ResultReader:
    def __init__(self, matches: Mapping[str, Match], zone: tzinfo | None) -> None:
        self._matches = matches
        self._zone = zone
        self._used: deque[tuple[str, float]] = deque(maxlen=1000)

    def read(self, lines: Sequence[bytes], now: float) -> list[Output]:
        """Controls, repeats and other patients' results are routine, and pass without a word."""
        try:
            results = read_results(lines)
        except RefusedError as error:
            return [Refused(str(error))]
        outputs: list[Output] = []
        for result in filter(_is_new_patient_glucose, results):
            beds = [bed for bed, match in self._matches.items() if match.fits(result.patient)]
            for bed in beds:
                try:
                    if len(beds) > 1:
                        raise RefusedError("fits more than one bed")
                    drawn = self._drawn(result, now)
                    message = _message(result, drawn, now)
                except RefusedError as error:
                    outputs.append(Refused(f"the analyser's glucose result {error}", bed))
                    continue
                if (bed, drawn) not in self._used:
                    self._used.append((bed, drawn))
                    outputs.append(Heard(bed, [message]))
        return outputs

    def _drawn(self, result: Result, now: float) -> float:
        """The header's time is never used: it can be hours after the blood was drawn."""
        record, first = result.record, result.first
        meter_time = record[9] if _is_from_meter(record) else ""
        text = result.order[8] or meter_time or record[12] or record[13] or first[12] or first[13]
        try:
            if not _TIME.fullmatch(text):
                raise ValueError
            moment = datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S").replace(
                tzinfo=self._zone
            )
            # When the clocks go back, a time comes twice: take the later that has passed.
            times = [moment.replace(fold=fold).timestamp() for fold in (0, 1)]
        except (ValueError, OverflowError, OSError):
            raise RefusedError("has no time of drawing or measuring") from None
        drawn = max((time for time in times if time <= now + _CLOCK_TOLERANCE_S), default=None)
        if drawn is None:
            raise RefusedError("is dated in the future (is its clock or time_zone wrong?)")
        if now - drawn > _OLDEST_RESULT_S:
            raise RefusedError("is over 2 hours old (or its clock or time_zone is wrong)")
        return drawn


def _plain(text: str) -> str:
    return text.strip(" ^").casefold()


def _is_from_meter(record: Record) -> bool:
    """Contour meters put the time where the status belongs, and have flags of their own."""
    return bool(_TIME.fullmatch(record[9]))


def _flags(record: Record) -> set[str]:
    return {flag.strip() for flag in re.split(r"[/\\^]", record[7].upper())}


def _is_new_patient_glucose(result: Result) -> bool:
    order, record = result.order, result.record
    control = (
        result.header[12] in ("Q", "T", "D")
        or "Q" in order[12].upper()
        or any(_CONTROL.search(order[number]) for number in (3, 4, 16))
        or (_is_from_meter(record) and "C" in _flags(record))
    )
    return any(map(_GLUCOSE.fullmatch, record.parts(3))) and not control and record[9] != "R"


def _message(result: Result, drawn: float, now: float) -> Message:
    """A result under the analyser's range has no number to calibrate with, but it must alarm."""
    if result.record.parts(4)[0].startswith("<") or "<" in _flags(result.record):
        detail = "The analyser found blood glucose below its measuring range. Check the patient."
        return DeviceStatus(now, "blood_below_range", True, "analyser", detail)
    return Reference(drawn, _glucose_mmol_l(result), "analyser", entered=now)


def _glucose_mmol_l(result: Result) -> float:
    record, flags = result.record, _flags(result.record)
    value = record.parts(4)[0]
    if value.startswith(">") or ">" in flags:
        raise RefusedError("is above its measuring range")
    if not _is_from_meter(record):
        if record[9] == "C":
            raise RefusedError("corrects an earlier one, so check the calibration")
        if record[9] not in ("", "F", "V") or result.order[26] in ("P", "X"):
            raise RefusedError("is not final")
    faulted = any(note[5] == "I" and note.parts(4)[0] not in ("", "0") for note in result.comments)
    odd_flags = "?" in flags if _is_from_meter(record) else flags - _PLAIN_FLAGS
    if faulted or odd_flags or not _NUMBER.fullmatch(value):
        raise RefusedError("is marked as doubtful, or is not a number")
    if record.parts(3)[4:5] in (["C"], ["E"], ["I"]):
        raise RefusedError("was estimated or typed, not measured")
    if result.order[16].strip("^") and not _BLOOD.search(result.order[16]):
        raise RefusedError("is not from blood")
    unit = next((unit for unit in UNITS if unit.lower() == record.parts(5)[0].lower()), None)
    if unit is None:
        raise RefusedError("is in neither mmol/L nor mg/dL")
    glucose_mmol_l = to_mmol_l(float(value.replace(",", ".")), unit)
    if not 0 < glucose_mmol_l <= HIGHEST_REFERENCE_MMOL_L:
        raise RefusedError("is impossible for its unit")
    return glucose_mmol_l
