"""`lowtide convert`: any readable file to a recording CSV."""

import io
import sys
from pathlib import Path

import click

from monitor.cli.reading import load_recording, reading_options
from replay.formats import ReadOptions, write_recording


@click.command("convert")
@click.argument("file", type=click.Path(path_type=Path))
@reading_options
def command(file: Path, read_options: ReadOptions) -> None:
    """Turn any readable FILE into a recording CSV on stdout.

    The output is in UTC and mmol/L, oldest first. It keeps glucose, raw current, blood references
    and sensor starts, and no name, birth date or serial number.
    """
    recording = load_recording(file, read_options, keep_current=True)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    write_recording(recording, sys.stdout)
