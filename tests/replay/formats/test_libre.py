import pytest

from tests.replay.formats.samples import references, times, trace

ENGLISH = (
    "Device,Serial Number,Device Timestamp,Record Type,Historic Glucose mg/dL,Scan Glucose mg/dL,"
    "Rapid,Rapid (units),Food,Notes,Strip Glucose mg/dL,Ketone mmol/L"
)
GERMAN = (
    "Gerät,Seriennummer,Gerätezeitstempel,Aufzeichnungstyp,Glukosewert-Verlauf mg/dL,"
    "Glukose-Scan mg/dL,Schnell,Einheiten,Nahrung,Notizen,Glukose-Teststreifen mg/dL,Keton mmol/L"
)
RUSSIAN = (
    "Устройство,Номер,Время,Тип записи,Глюкоза за прошлый период мг/дл,Сканирование мг/дл,"
    "Инсулин,Единицы,Пища,Заметки,Тест-полоска мг/дл,Кетоны ммоль/л"
)
BODY = """
Libre,AAAA,03-14-2024 11:45 AM,0,100,,,,,,,
Libre,AAAA,03-14-2024 12:00 PM,0,38,,,,,,,
Libre,AAAA,03-14-2024 12:03 PM,1,,55,,,,,,
Libre,AAAA,03-14-2024 12:04 PM,2,,,,,,,47,
Libre,AAAA,03-14-2024 12:05 PM,3,,,,,,,,0.4
Libre,AAAA,03-14-2024 12:06 PM,6,,,,,,"shaky,
ate at 12:10",,
"""


@pytest.mark.parametrize(
    ("header", "encoding"), [(ENGLISH, "utf-8"), (GERMAN, "cp1252"), (RUSSIAN, "cp1251")]
)
def test_libreview_in_any_language(read, header, encoding):
    title = "Patient report,Generated on,01-02-2024 08:50 PM UTC\nAda Example,01-01-1970\n"
    result = read(title + header + BODY, encoding=encoding)
    assert (result.summary.format, result.recording.device) == ("FreeStyle Libre", "libre")
    assert times(result) == ["2024-03-14 11:45", "2024-03-14 12:00"]
    assert trace(result, "mg/dL") == [100, 38]
    assert references(result, "mg/dL") == [("12:04", 47)]
    assert result.summary.skipped == {"scans": 1, "other records": 2}


def test_libre_pro_gives_its_trace_the_record_type_of_a_scan(read):
    header = "Meter Timestamp,Record Type,Historic Glucose(mg/dL),Scan Glucose(mg/dL)\n"
    assert trace(read(header + "3/14/24 12:00,1,117,\n"), "mg/dL") == [117]


def test_the_desktop_softwares_id_is_not_a_subject(read):
    result = read(
        "Ada Example\nID\tTime\tRecord Type\tHistoric Glucose (mmol/L)\tScan Glucose (mmol/L)\n"
        "71\t2024/03/14 12:00\t0\t5,4\t\n72\t2024/03/14 12:15\t0\t5,6\t\n"
    )
    assert trace(result) == [5.4, 5.6]
