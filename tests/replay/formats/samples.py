"""Ways to look at what was read."""

from datetime import UTC, datetime

from drivers.units import from_mmol_l


def clock(time, pattern="%Y-%m-%d %H:%M"):
    return datetime.fromtimestamp(time, UTC).strftime(pattern)


def times(result):
    return [clock(reading.time) for reading in result.recording.readings]


def trace(result, unit="mmol/L"):
    return [
        reading.range or round(from_mmol_l(reading.glucose_mmol_l, unit), 1)
        for reading in result.recording.readings
        if reading.glucose_mmol_l is not None
    ]


def references(result, unit="mmol/L"):
    return [
        (clock(reference.time, "%H:%M"), round(from_mmol_l(reference.glucose_mmol_l, unit), 1))
        for reference in result.recording.references
    ]
