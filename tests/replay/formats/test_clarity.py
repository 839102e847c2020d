import pytest

from tests.replay.formats.samples import references, trace

ENGLISH = (
    "Index;Timestamp (YYYY-MM-DDThh:mm:ss);Event Type;Event Subtype;Patient Info;Device Info;"
    "Source Device ID;Glucose Value (mmol/L);Insulin Value (u)"
)
GERMAN = (
    "Index;Zeitstempel (JJJJ-MM-TTThh:mm:ss);Ereignisart;Ereignisunterart;Patienteninfo;"
    "Geräteinfo;Quellgerät-ID;Glukosewert (mmol/l);Insulinwert (E)"
)
UNKNOWN = "Nr;Aeg;Liik;Alamliik;Isik;Seade;Allikas;Näit (mmol/l);Ins;Sv;Kestus;Kiirus (mmol/l/min)"
BODY = """
1;;FirstName;;Ada;;;;
2;;Alert;{low};;;SM0000;4,4;
3;2024-03-14T10:00:00;{egv};;;;SM0000;2,4;
4;2024-03-14T10:05:00;{egv};{low};;;SM0000;{low};
5;2024-03-14T10:06:00;{calibration};;;;SM0000;2,9;
6;2024-03-14T10:07:00;Insulin;;;;SM0000;;4
7;2024-03-14T15:00:00;{egv};;;;SM0000;21,9;
8;2024-03-14T15:05:00;{egv};{high};;;SM0000;{high};
"""


@pytest.mark.parametrize(
    ("header", "egv", "low", "high", "calibration"),
    [
        (ENGLISH, "EGV", "Low", "High", "Calibration"),
        (GERMAN, "EGV", "Niedrig", "Hoch", "Kalibrierung"),
        (GERMAN, "VGE", "Bas", "Élevé", "Étalonnage"),
        (UNKNOWN, "HGV", "Madal", "Kõrge", "Veresuhkur"),
    ],
)
def test_readings_low_high_and_calibrations_in_any_language(
    read, header, egv, low, high, calibration
):
    result = read(header + BODY.format(egv=egv, low=low, high=high, calibration=calibration))
    assert (result.summary.format, result.recording.device) == ("Dexcom Clarity", "dexcom")
    assert trace(result) == [2.4, "low", 21.9, "high"]
    assert references(result) == [("10:06", 2.9)]
    assert result.summary.skipped == {"patient, device and alert settings": 2, "other events": 1}


def test_a_low_written_as_a_number_is_still_low(read):
    assert trace(read(ENGLISH + "\n1;2024-03-14T10:00:00;EGV;Low;;;;2.2;")) == ["low"]
