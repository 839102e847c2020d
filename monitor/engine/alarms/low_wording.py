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
    sentences = []
    if blood is not None:
        sentences.append(f"Blood glucose {limits.text(blood)}, {_under(blood, None, limits)}.")
    if sensor and not sensor.current:
        number = limits.text(sensor.level, sensor.range)
        sentences.append(f"The last reading, {number}, is not current. No recovery has been seen.")
    elif sensor and (blood is None or len(causes) > 1):
        sentences.append(_sensor_finding(causes, sensor, filtered_mean, setup))
    elif blood is not None:
        sentences.append("It stands until new blood or a rise on the sensor shows recovery.")
    return " ".join(sentences)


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
            finding += f", likeliest in {max(5, 5 * round(forecast.minutes_to_low / 5))} min"
        return f"{finding}."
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
