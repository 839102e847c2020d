"""What a trial finds, beside what was published."""

from collections.abc import Sequence
from dataclasses import dataclass, field

Figures = dict[str, float | None]
"""By column key. None stands for a figure that the runs did not yield."""


@dataclass(frozen=True, slots=True)
class Column:
    key: str
    heading: str
    decimals: int = 1


@dataclass(frozen=True, slots=True)
class Row:
    name: str
    ours: Figures
    published: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Table:
    key: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]

    def row(self, name: str) -> Row:
        return {row.name: row for row in self.rows}[name]


@dataclass(frozen=True, slots=True)
class Example:
    """One run, for the plot. Series are pairs of hours since the start and mmol/L."""

    title: str
    truth: Sequence[tuple[float, float]]
    readings: Sequence[tuple[float, float]] = ()
    lines: dict[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    marks: dict[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    levels_mmol_l: Sequence[float] = ()


@dataclass(frozen=True, slots=True)
class Result:
    tables: Sequence[Table]
    source: str
    """Where the published figures come from, and the conditions that they hold for."""
    example: Example


def published(columns: Sequence[Column], *values: float | None) -> dict[str, float]:
    """Figures in the columns' order, with None where nothing was published."""
    return {c.key: value for c, value in zip(columns, values, strict=False) if value is not None}
