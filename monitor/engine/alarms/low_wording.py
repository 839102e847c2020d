"""What a low alarm says: the finding first, then its evidence. It never advises treatment."""

from dataclasses import dataclass

from drivers.messages import Range
from monitor.engine.events import Forecast
from monitor.engine.limits import Limits
from monitor.engine.setup import Setup


@dataclass(slots=True)
class LowEvidence:
    time: float
    level: float
    range: Range | None
    forecast: Forecast | None
    current: bool


def describe_low(
    causes: tuple[str, ...],
    sensor: LowEvidence | None,
    blood: float | None,
    filtered_mean: float,
    setup: Setup,
) -> str:
    limits = setup.limits
    by_sensor = ""
    if sensor and not sensor.current:
        number = limits.text(sensor.level, sensor.range)
        by_sensor = f"The last reading, {number}, is not current. No recovery has been seen."
    elif sensor and (blood is None or len(causes) > 1):
        by_sensor = _sensor_finding(causes, sensor, filtered_mean, setup)
    if blood is None:
        return by_sensor
    by_blood = f"The last blood value was {limits.text(blood)}"
    if "urgent" in causes or ("limit" in causes and blood >= setup.urgent_edge):
        return f"{by_sensor} {by_blood}."
    rest = by_sensor or "It stands until new blood or a rise on the sensor shows recovery."
    return f"{by_blood}, {_under(blood, None, limits)}. {rest}"


def describe_end(
    glucose: float, by: str, lowest: tuple[float, Range | None] | None, limits: Limits
) -> str:
    if lowest is None:
        return f"A low is no longer expected: {by} {limits.text(glucose)}."
    return f"Fell to {limits.text(*lowest)}, then recovered to {limits.text(glucose)} by {by}."


def _sensor_finding(
    causes: tuple[str, ...], sensor: LowEvidence, filtered_mean: float, setup: Setup
) -> str:
    limits = setup.limits
    number = limits.text(sensor.level, sensor.range)
    if "threshold" in causes and "urgent" not in causes:
        level = setup.alarms.threshold.level or limits.urgent
        return f"Glucose {number}; the filtered trace has stayed under {limits.text(level)}."
    if "urgent" in causes or "limit" in causes:
        return f"Glucose {number}, {_under(sensor.level, sensor.range, limits)}."
    if "predicted" in causes and (forecast := sensor.forecast):
        chance = min(99, round(100 * forecast.risk))
        finding = f"{chance}% chance of going under {limits.text(limits.low)} within 30 min"
        if forecast.minutes_to_low is not None:
            finding += f", perhaps in {max(5, 5 * round(forecast.minutes_to_low / 5))} min"
        return f"{finding}."
    if "predicted" in causes:
        return f"Glucose {number}. The warning stands until a new trend is seen."
    if "integral" in causes:
        minutes = setup.alarms.integral.window_min
        return f"The filtered trace has averaged {limits.text(filtered_mean)} over {minutes:g} min."
    if causes or sensor.level < setup.low_edge:
        return f"Glucose {number}, near or under the low limit."
    return f"Back up to {number}. The alarm ends once this has held."


def _under(glucose: float, range: Range | None, limits: Limits) -> str:
    if range == "low":
        return "below what the sensor can measure"
    if limits.zone(glucose) == "urgent":
        return f"under the urgent limit of {limits.text(limits.urgent)}"
    return f"under the low limit of {limits.text(limits.low)}"
