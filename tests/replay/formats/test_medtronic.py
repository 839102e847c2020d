import pytest

from drivers.errors import InputError
from drivers.messages import SensorStart
from tests.replay.formats.samples import clock, references, times, trace

IPRO_HEADER = (
    "Index\tDate\tTime\tTimestamp\tSource\tExcluded\tBG Reading (mmol/L)\tUsed in Calibration"
    "\tISIG Value\tSensor Glucose (mmol/L)\tSensor Event\tRaw-Type\tRaw-Values"
)
IPRO_HEADER_GERMAN = (
    "Index\tDatum\tZeit\tZeitstempel\tQuelle\tAusgeschlossen\tBZ-Wert (mmol/l)\tKalibrierung"
    "\tISIG-Wert\tSensorglukose (mmol/l)\tSensorereignis\tRohtyp\tRohwerte"
)
IPRO = """Medtronic Diabetes iPro Data Export File (v1.0.1)
Name\tAda Example
{}
1\t14/03/24\t09:00:00\t\tGSR\t\t\t\t\t\t\tSensorEvent\tEVENT_TYPE=SENSOR_IN;
2\t14/03/24\t09:05:00\t\tGSR\t\t\t\t40,5\t\t\tIProGlucoseSensorData\t
3\t14/03/24\t10:00:00\t\tGSR\t\t\t\t30,5\t6,1\t\tSGReceivedIPro\t
4\t14/03/24\t10:02:00\t\tLog sheet\tFalse\t6,4\tTrue\t\t\t\tLogbookDatum\t
5\t14/03/24\t10:03:00\t\tLog sheet\tTrue\t16,4\tFalse\t\t\t\tLogbookDatum\t
6\t14/03/24\t18:00:00\t\tGSR\t\t\t\t20,0\t\t\tGSRCurrentDeviceStatus\t
"""

OLD_CARELINK = """Medtronic Diabetes CareLink Personal Data Export File (v1.0.1)
Index,Date,Time,Timestamp,BG Reading (mg/dL),BWZ BG Input (mg/dL),\
Sensor Calibration BG (mg/dL),Sensor Glucose (mg/dL),ISIG Value,Raw-Type,Raw-Values
1,3/14/24,09:00:00,,,,,,,SensorSync,SYNC_TYPE=new
2,3/14/24,09:05:00,,,,,,,SensorCal,"CAL_TYPE=waiting, ISIG=21.5, VCNTR=-0.5"
3,3/14/24,09:06:00,,101,,,,,BGReceived,
4,3/14/24,09:06:00,,,,101,,,CalBGForPH,
5,3/14/24,09:07:00,,,250,,,,BolusWizardBolusEstimate,
6,3/14/24,09:10:00,,,,,99,20.1,GlucoseSensorData,
7,3/14/24,09:15:00,,,,,40,7.5,GlucoseSensorDataLow,
8,3/14/24,09:20:00,,,,,,,SensorSync,SYNC_TYPE=find
"""

SECTION_HEADER = (
    "Index;Date;Time;New Device Time;BG Source;BG Reading (mmol/L);Alarm;"
    "Sensor Calibration BG (mmol/L);Sensor Glucose (mmol/L);ISIG Value;Sensor Exception"
)
SECTION_HEADER_FRENCH = (
    "Index;Date;Heure;Nouvelle heure;Source;Glycémie (mmol/l);Alarme;"
    "Glycémie d'étalonnage (mmol/l);Glucose du capteur (mmol/l);Valeur ISIG;Exception"
)
PUMP_SECTION = """Last Name;First Name
"Example";"Ada"

-------;MiniMed 780G;Pump;NG000000;-------
{0}
0,0;2024/03/14;10:12:00;;;;;5,8;;;
1,0;2024/03/14;10:01:10;;BG_SENT_FOR_CALIB;5,8;;;;;
2,0;2024/03/14;10:01:00;;ENTERED_IN_BG_ENTRY;5,8;;;;;
3,0;2024/03/14;09:30:00;;USER_REJECTED_REMOTE_BG;19,0;;;;;
4,0;2024/03/14;08:00:00;;;;SENSOR CONNECTED;;;;
"""
SENSOR_SECTION = """
-------;MiniMed 780G;Sensor;NG000000;-------
{0}
5,0;2024/03/14;10:10:00;;;;;;;5,10;SG_BELOW_40_MGDL
6,0;2024/03/14;10:05:00;;;;;;5,5;20,10;
7,0;2024/03/14;08:05:00;;;;;;;;SENSOR_INIT_CODE
"""


def starts(result):
    messages = result.recording.messages
    return [clock(each.time, "%H:%M") for each in messages if isinstance(each, SensorStart)]


def currents(result):
    return [reading.isig_na for reading in result.recording.readings]


@pytest.mark.parametrize("header", [IPRO_HEADER, IPRO_HEADER_GERMAN])
def test_ipro2(read, header):
    result = read(IPRO.format(header), encoding="utf-16")
    assert (result.summary.format, result.recording.device) == ("Medtronic iPro2", "guardian")
    assert (times(result), trace(result)) == (["2024-03-14 10:00"], [6.1])
    assert references(result) == [("10:02", 6.4)]
    assert starts(result) == ["09:00"]
    assert result.summary.skipped["references that the user excluded"] == 1
    assert currents(read(IPRO.format(header), raw_current=True)) == [40.5, 30.5]


def test_old_carelink(read):
    result = read(OLD_CARELINK)
    assert trace(result, "mg/dL") == [99, "low"]
    assert references(result, "mg/dL") == [("09:06", 101)]
    assert starts(result) == ["09:00"]


def test_the_current_logged_while_waiting_for_calibration_is_kept(read):
    assert currents(read(OLD_CARELINK, raw_current=True)) == [21.5, 20.1, 7.5]


@pytest.mark.parametrize("header", [SECTION_HEADER, SECTION_HEADER_FRENCH])
def test_carelink_in_sections(read, header):
    result = read((PUMP_SECTION + SENSOR_SECTION).format(header), encoding="cp1252")
    assert result.summary.format == "Medtronic CareLink"
    assert (trace(result), currents(result)) == ([5.5, "low"], [20.1, 5.1])
    assert references(result) == [("10:01", 5.8)]
    assert starts(result) == ["08:00"]


def test_each_section_has_its_own_unit(read):
    in_mg_dl = SECTION_HEADER.replace("mmol/L", "mg/dL")
    sensor = SENSOR_SECTION.format(in_mg_dl).replace("5,5", "99")
    result = read(PUMP_SECTION.format(SECTION_HEADER) + sensor)
    assert (trace(result), references(result)) == ([5.5, "low"], [("10:01", 5.8)])


def test_a_pump_with_no_sensor_says_so(read):
    with pytest.raises(InputError, match=r"no sensor data in it \(read as Medtronic CareLink"):
        read(PUMP_SECTION.format(SECTION_HEADER))
