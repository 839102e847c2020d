"""A trial's result as tables for a terminal, and as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final

from rich import box
from rich.console import RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from monitor.trials.results import Column, Result

_VERSION: Final = 1
_LEAST_WIDTH: Final = 6


def as_json(result: Result, **conditions: Any) -> dict[str, Any]:
    """`conditions` are what it takes to run the trial again."""
    tables = {
        table.key: [
            {"name": row.name, "ours": row.ours, "published": row.published} for row in table.rows
        ]
        for table in result.tables
    }
    heading = {"format": "lowtide-trial", "version": _VERSION}
    return {**heading, **conditions, "published_in": result.source, "tables": tables}


def as_text(result: Result) -> Iterator[RenderableType]:
    for table in result.tables:
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
        grid.add_column(overflow="fold")
        for column in table.columns:
            # Headings wrap at every word, so that the table fits 80 columns.
            width = max(_LEAST_WIDTH, *map(len, column.heading.split()))
            grid.add_column(column.heading, justify="right", width=width, overflow="fold")
        for row in table.rows:
            grid.add_row(Text(row.name), *_cells(row.ours, table.columns, absent="–"))
            if row.published:
                grid.add_row("  published", *_cells(row.published, table.columns), style="dim")
        yield from (Text(table.title, "bold"), grid, "")
    yield Text(f"Published: {result.source}", "dim")


def _cells(
    figures: Mapping[str, float | None], columns: Sequence[Column], absent: str = ""
) -> Iterator[str]:
    for column in columns:
        value = figures.get(column.key)
        yield absent if value is None else f"{value:z.{column.decimals}f}"
