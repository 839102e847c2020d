"""The fitted parameters of the forecast."""

from drivers.sections import Section


class ForecastModel(Section):
    damping_min: float = 20.0
    spread: float = 0.12
