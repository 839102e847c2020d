import io
from statistics import median

import pytest

from drivers.errors import InputError
from replay.formats import ReadOptions, read_file, read_recording, write_recording

UTC = ReadOptions(tz="UTC")
EXPORTS = [
    ("ipro2-utf16.csv", 1661, "2016-02-12 17:00", "2016-02-18 11:20", 4.8),
    ("carelink-2015.csv", 6663, "2015-04-01 00:25", "2015-04-29 18:27", 8.0),
    ("carelink-guardian-sections.csv", 22149, "2021-04-30 14:25", "2021-07-25 00:32", 6.3),
    ("clarity-mmol.csv", 299, "2019-03-14 16:16", "2019-03-15 17:06", 6.7),
    ("clarity-mgdl.csv", 2148, "2016-10-24 11:24", "2016-11-01 09:19", 5.8),
    ("clarity-tabs.txt", 1411, "2018-11-01 00:02", "2018-11-06 01:31", 5.5),
    ("libre-pro.csv", 1337, "2018-08-01 12:00", "2018-08-15 09:59", 5.3),
    ("libreview-us-resaved.csv", 4302, "2020-06-02 08:02", "2020-08-09 13:08", 5.2),
    ("libreview-uk.csv", 2349, "2025-09-01 21:58", "2025-10-11 17:06", 6.2),
    ("nightscout.json", 1000, "2026-03-31 10:27", "2026-04-05 20:30", 9.3),
    ("nightscout-headerless.csv", 1000, "2026-03-31 10:27", "2026-04-05 20:30", 9.3),
    ("nightscout-dump-with-codes.csv", 22549, "2015-02-18 06:30", "2015-09-16 21:33", 9.1),
    ("study-sheet.xlsx", 658, "2021-07-30 16:43", "2021-08-06 12:58", 10.8),
]


@pytest.mark.parametrize(("name", "count", "first", "last", "middle"), EXPORTS)
def test_an_export_and_its_conversion_hold_the_known_readings(
    public_data, tmp_path, name, count, first, last, middle
):
    result = read_file(public_data / "exports" / name, UTC, keep_current=True)
    glucose = [each.glucose_mmol_l for each in result.recording.readings if each.glucose_mmol_l]
    assert (len(glucose), round(median(glucose), 1)) == (count, middle)
    assert f"{first} to {last} UTC, {count:,} readings" in str(result.summary)

    write_recording(result.recording, stream := io.StringIO())
    (tmp_path / "converted.csv").write_text(stream.getvalue())
    assert read_file(tmp_path / "converted.csv", keep_current=True).recording == result.recording


def test_the_export_with_no_sensor_data_says_so(public_data):
    with pytest.raises(InputError, match="no sensor data"):
        read_recording(public_data / "exports" / "carelink-no-sensor-data.csv", UTC)
