"""From a path to a recording."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from drivers.messages import Message, Reference, SensorStart, device_reading, known_at
from drivers.units import MG_DL_PER_MMOL_L
from replay.formats._options import ReadOptions
from replay.formats._summary import Summary
from replay.recording import Recording

_DEFAULTS = ReadOptions()


@dataclass(frozen=True, slots=True)
class ReadResult:
    recording: Recording
    summary: Summary


def read_recording(path: str | PathLike[str], options: ReadOptions = _DEFAULTS) -> Recording:
    return read_file(path, options).recording


def read_file(
    path: str | PathLike[str],
    options: ReadOptions = _DEFAULTS,
    *,
    keep_current: bool = False,
    progress: Callable[[float], None] | None = None,
) -> ReadResult:
    zone = options.zone

    def time(text: str) -> float:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()

    def value(row: dict[str, str], name: str) -> Any:
        for suffix, scale in (("mmol_l", 1), ("mg_dl", MG_DL_PER_MMOL_L)):
            if text := row.get(f"{name}_{suffix}"):
                return text.lower() if text.isalpha() else float(text) / scale
        return None

    messages: list[Message] = []
    truth = {}
    device: Any = options.device
    with Path(path).open(newline="") as file:
        for row in csv.DictReader(file):
            now = time(row["time"])
            device = device or row.get("device")
            if row.get("event") == "sensor_start":
                messages.append(SensorStart(now))
            glucose = None if options.raw_current else value(row, "glucose")
            isig = float(row["isig_na"]) if row.get("isig_na") else None
            if glucose is not None or isig is not None:
                messages.append(device_reading(now, glucose, isig))
            if reference := value(row, "reference"):
                entered = time(row["entered"]) if row.get("entered") else None
                messages.append(Reference(now, reference, entered=entered))
            if true := value(row, "true"):
                truth[now] = true
    recording = Recording(sorted(messages, key=known_at), device or "generic", truth)
    counts = len(recording.readings), len(recording.references)
    return ReadResult(recording, Summary("recording CSV", None, None, None, *counts, {}, ()))
