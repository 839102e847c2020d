"""One patient's forecast, reading by reading."""

import math
from dataclasses import dataclass

from monitor.engine.events import Forecast
from monitor.engine.forecast.model import ForecastModel


@dataclass(slots=True)
class Forecaster:
    last: tuple[float, float] | None = None
    slope: float = 0.0

    def update(
        self,
        time: float,
        glucose: float,
        level: float,
        noise_cv: float,
        noisy: bool,
        low_edge: float,
        model: ForecastModel,
    ) -> Forecast | None:
        now = math.log(max(level, 0.5))
        last, self.last = self.last, (time, now)
        if last is None or time <= last[0]:
            return None
        minutes = (time - last[0]) / 60
        self.slope += min(1, minutes / 7) * ((now - last[1]) / minutes - self.slope)
        path = []
        for ahead in (10.0, 20.0, 30.0):
            mid = now - self.slope * model.damping_min * math.expm1(-ahead / model.damping_min)
            half = model.spread * ahead / 30
            path.append((ahead, math.exp(mid - half), math.exp(mid), math.exp(mid + half)))
        risk = 0.5 * math.erfc((min(mid, now) - math.log(low_edge)) / model.spread)
        return Forecast(risk, 20.0 if risk > 0.05 else None, tuple(path))

    def restart(self) -> None:
        self.last, self.slope = None, 0.0

    def rescale(self, ratio: float) -> None:
        if self.last:
            self.last = (self.last[0], self.last[1] + math.log(ratio))
