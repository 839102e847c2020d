"""`lowtide export`."""

import sys
from pathlib import Path

import click

from drivers.errors import InputError
from monitor.cli.options import config_option
from monitor.configuration import load_configuration
from monitor.runtime.journal.reading import journalled_messages
from replay.formats import write_messages


@click.command("export")
@config_option
@click.option("--bed", "bed_id", metavar="ID", required=True, help="The bed's id.")
def command(config_path: Path, bed_id: str) -> None:
    """Print a bed's journal as a recording CSV. The monitor may be running.

    Under the same settings, the recording replays to the same samples and alarm onsets.
    """
    configuration = load_configuration(config_path)
    messages = journalled_messages(configuration.data_dir, bed_id)
    configured = next((bed for bed in configuration.beds if bed.id == bed_id), None)
    if not messages:
        beds = ", ".join(bed.id for bed in configuration.beds[:20])
        raise InputError(f"the journal holds nothing for bed {bed_id!r}; the beds are: {beds}")
    write_messages(messages, sys.stdout, configured.device if configured else "generic")
