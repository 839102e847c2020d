"""One picture of a trial: an example run, then each figure beside the published one."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from textwrap import fill
from typing import Final

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from monitor.trials.results import Example, Result, Table

_COLOURS: Final = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")
_EXAMPLE_INCHES: Final = 3.0


def save_plot(result: Result, title: str, path: Path) -> None:
    heights = [_EXAMPLE_INCHES, *(1.3 + 0.22 * len(table.rows) for table in result.tables)]
    figure = Figure((11, sum(heights)), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    top, *parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    _draw_example(top.subplots(), result.example)
    for part, table in zip(parts, result.tables, strict=True):
        _draw_table(part, table)
    figure.savefig(path, dpi=100)


def _draw_example(axes: Axes, example: Example) -> None:
    readings_label = "Sensor" if example.readings else None
    for level in example.levels_mmol_l:
        axes.axhline(level, color="0.6", linewidth=0.8, linestyle="--")
    axes.plot(*_xy(example.readings), ".", color="0.65", markersize=3, label=readings_label)
    for (name, line), colour in zip(example.lines.items(), cycle(_COLOURS)):
        axes.plot(*_xy(line), color=colour, linewidth=1, label=name)
    axes.plot(*_xy(example.truth), color="black", linewidth=1.3, label="True")
    for (name, points), shape, colour in zip(
        example.marks.items(), cycle("o^s"), cycle(_COLOURS[1:])
    ):
        axes.plot(*_xy(points), shape, color=colour, markersize=5, label=name)
    axes.set(xlabel="Hours", ylabel="Glucose, mmol/L")
    axes.set_title(example.title, fontsize=10)
    axes.margins(x=0.005)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _xy(points: Sequence[tuple[float, float]]) -> tuple[list[float], list[float]]:
    return [x for x, _ in points], [y for _, y in points]


def _draw_table(part: SubFigure, table: Table) -> None:
    compared = any(row.published for row in table.rows)
    part.suptitle(table.title + ("   ● ours   ◇ published" if compared else ""), fontsize=10)
    panels = part.subplots(1, len(table.columns), sharey=True, squeeze=False)[0]
    for axes, column in zip(panels, table.columns, strict=True):
        for place, row in enumerate(table.rows):
            if (ours := row.ours.get(column.key)) is not None:
                axes.plot(ours, place, "o", color=_COLOURS[0], markersize=5)
            if (theirs := row.published.get(column.key)) is not None:
                axes.plot(theirs, place, "D", color=_COLOURS[1], fillstyle="none", markersize=6)
        # An axis that holds zero keeps a small difference looking small.
        axes.axvline(0, color="0.6", linewidth=0.8)
        axes.set_xlabel(fill(column.heading, 90 // len(panels)), fontsize=9)
        axes.margins(x=0.08)
        axes.locator_params("x", nbins=max(2, 16 // len(panels)))
        axes.grid(axis="y", color="0.92")
        axes.tick_params(labelsize=9, left=False)
        axes.spines[["top", "right", "left"]].set_visible(False)
    panels[0].set_yticks(range(len(table.rows)), [row.name for row in table.rows])
    panels[0].set_ylim(len(table.rows) - 0.5, -0.5)
