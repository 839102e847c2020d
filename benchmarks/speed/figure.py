"""One measurement, judged against its target."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    work: str
    measured: str
    baseline: str
    target: str
    met: bool

    def __str__(self) -> str:
        verdict = "met" if self.met else "MISSED"
        return f"| {self.work} | {self.measured} | {self.baseline} | {self.target} | {verdict} |"


def under(work: str, value: float, limit: float, unit: str) -> Figure:
    return Figure(work, f"{value:.3g}{unit}", "", f"under {limit:g}{unit}", value < limit)


def at_most(work: str, value: float, baseline: float, unit: str, times: float) -> Figure:
    measured = f"{value:.3g}{unit} ({value / baseline:.2f}×)"
    return Figure(
        work, measured, f"{baseline:.3g}{unit}", f"at most {times:g}×", value <= times * baseline
    )


def percentile(values: list[float], part: float) -> float:
    return sorted(values)[min(len(values) - 1, int(part * len(values)))]
