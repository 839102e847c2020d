"""The forecast model: the shipped one, or a unit's own."""

from functools import cache
from pathlib import Path

from monitor.engine.forecast import ForecastModel


@cache
def forecast_model(path: Path | None = None) -> ForecastModel:
    return ForecastModel.model_validate_json(path.read_bytes()) if path else ForecastModel()
