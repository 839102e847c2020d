"""What an earlier release stored opens whole."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from drivers.messages import Reading
from monitor.configuration import load_configuration
from monitor.engine.events import Sample
from monitor.runtime.bed import LiveBed
from monitor.runtime.journal.folder import DataFolder
from monitor.runtime.journal.reading import journalled_messages, recent_events
from monitor.runtime.journal.recovery import recover
from tests.support.live import write_config


@pytest.mark.parametrize("version", [1])
def test_a_stored_journal_gives_its_alarm_calibration_history_and_export(tmp_path, version):
    configuration = load_configuration(write_config(tmp_path, {"1": None}))
    folder = DataFolder(configuration.data_dir)
    folder.path.mkdir()
    with closing(sqlite3.connect(folder.journal)) as db:
        db.executescript(Path(__file__).with_name(f"journal-{version}.sql").read_text())

    bed = LiveBed(configuration.beds[0], 0)
    recovered = recover(folder, [bed])
    recovered.store.close(), folder.release()
    now = bed.engine.now
    low = bed.engine.state(now).alarms[0]
    assert (recovered.set_aside, low.condition, low.acknowledged) == (None, "low", True)
    assert bed.handle(Reading(now + 300, isig_na=12.5))[0].shown == 2.5
    assert sum(isinstance(each, Sample) for each in recent_events(folder.path, "1", 0, now)) == 22
    assert sum(isinstance(each, Reading) for each in journalled_messages(folder.path, "1")) == 22
