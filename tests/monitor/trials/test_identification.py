from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.times import HOUR
from monitor.trials.fitting.sensitivity import Stay, identify
from monitor.trials.stay_file import read_stay
from replay.simulate.cohort import virtual_patient
from replay.simulate.icing import Treatment, advance

PATIENT = virtual_patient(5, hours=48)
HEADER = "time,glucose_mmol_l,insulin_u_h,feed_g_h\n"


def charted(every_h=1):
    """The patient under doses that change every half hour, between measurements too."""
    chance, body = Random(1), PATIENT.admitted
    glucose, treatments = [(0.0, body.glucose_mmol_l)], []
    for half in range(96):
        treatments.append((half * HOUR / 2, Treatment(chance.uniform(1, 5), chance.uniform(3, 8))))
        body = advance(body, PATIENT.sensitivities[half // 2], treatments[-1][1], HOUR / 2)
        if (half + 1) % (2 * every_h) == 0:
            glucose.append(((half + 1) * HOUR / 2, body.glucose_mmol_l))
    return Stay(glucose, treatments)


def test_hourly_blood_recovers_a_known_profile():
    found = identify(charted(), PATIENT.admitted)
    assert found.sensitivities == pytest.approx(PATIENT.sensitivities, rel=0.002)


def test_not_knowing_the_state_on_admission_costs_only_the_first_hours():
    found = identify(charted())
    assert found.sensitivities[8:] == pytest.approx(PATIENT.sensitivities[8:], rel=0.02)


def test_three_hourly_blood_recovers_the_three_hour_means():
    found = identify(charted(every_h=3), PATIENT.admitted)
    means = np.reshape(PATIENT.sensitivities, (-1, 3)).mean(axis=1)
    assert np.median(np.abs(found.sensitivities[::3] / means - 1)) < 0.1


def test_glucose_that_no_sensitivity_explains_still_gives_a_usable_patient():
    stay = Stay([(0, 5), (HOUR, 30), (2 * HOUR, 0.6)], [(0, Treatment(1, 5))])
    assert identify(stay).sensitivities == pytest.approx([1e-5, 5e-3])


def test_a_rate_in_a_file_holds_until_it_is_changed(tmp_path):
    path = tmp_path / "stay.csv"
    path.write_text(
        "\ufeffTime,glucose_mg_dl,insulin_u_h,feed_g_h,note\n"
        "2026-01-01T00:00Z,180.16,2,6,admitted\n2026-01-01T03:00+01:00,,0,,\n,,,,\n"
        "2026-01-01T07:00,90.08,,,\n",
        encoding="utf-8",
    )
    stay = read_stay(path)
    (start, first), (end, last) = stay.glucose
    assert (first, last) == pytest.approx((10, 5))
    assert stay.course(start, end) == [(Treatment(2, 6), 2 * HOUR), (Treatment(0, 6), 5 * HOUR)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,glucose_mmol_l\n", "a stay needs the columns"),
        (HEADER + "noon,5,1,1\n", "line 2: 'noon' is not a time"),
        (HEADER + "2026-01-01T00:00,180,1,1\n", "line 2: glucose_mmol_l is '180'"),
        (HEADER + "2026-01-01T00:00,5,nan,1\n", "line 2: insulin_u_h is 'nan'"),
        (HEADER + "2026-01-02T00:00,5,1,1\n2026-01-01T00:00,5,1,1\n", "line 3: .*sort"),
        (HEADER + "2026-01-01T00:00,5,1,1\n", "span 0.0 hours"),
        (HEADER + "2026-01-01T00:00,5,1,1\n2062-01-01T00:00,5,1,1\n", "90 days"),
        pytest.param("x" * 5_000_001, "over 5 MB", id="huge"),
    ],
)
def test_a_faulty_stay_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "stay.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_stay(tmp_path / "stay.csv")


@given(st.binary(max_size=200))
def test_any_bytes_under_the_header_get_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes(HEADER.encode() + content)
    with pytest.raises(InputError, match=r"noise\.csv"):
        read_stay(path)
