import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.times import HOUR, MINUTE
from replay.simulate.cohort import virtual_patient
from replay.simulate.icing import Treatment, advance, settled

FED = Treatment(insulin_u_h=3, feed_g_h=0.675 * 60 * 0.18016)


@pytest.mark.parametrize(
    ("sensitivity", "mmol_l"), [(2.0e-4, 9.09), (3.8e-4, 6.65), (7.5e-4, 4.49)]
)
def test_glucose_settles_where_the_equations_balance(sensitivity, mmol_l):
    body = settled(sensitivity, FED)
    assert body.glucose_mmol_l == pytest.approx(mmol_l, abs=0.005)
    assert advance(body, sensitivity, FED, 5 * HOUR) == pytest.approx(body, rel=1e-4)


def test_dextrose_spreads_through_the_glucose_volume():
    body = settled(3.8e-4, FED)
    bolus = Treatment(3, FED.feed_g_h, dextrose_g_h=12.5 * 20)
    rise = advance(body, 3.8e-4, bolus, 3 * MINUTE).glucose_mmol_l - body.glucose_mmol_l
    assert rise == pytest.approx(12.5 / 0.18016 / 13.3, rel=0.05)


def test_one_minute_steps_agree_with_far_finer_ones():
    body, changed = settled(5e-4, FED), Treatment(insulin_u_h=6)
    coarse, fine = (advance(body, 5e-4, changed, 2 * HOUR, step_s) for step_s in (MINUTE, 1))
    assert coarse.glucose_mmol_l == pytest.approx(fine.glucose_mmol_l, rel=0.01)


@given(st.floats(0, 5e-3), st.floats(0, 600), st.floats(0, 100), st.floats(0, 6 * HOUR))
def test_no_treatment_carries_a_level_below_zero(sensitivity, insulin, feed, seconds):
    body = advance(settled(3.8e-4, FED), sensitivity, Treatment(insulin, feed), seconds)
    assert body.glucose_mmol_l > 0
    assert min(body) >= 0


def test_the_cohort_has_its_stated_sensitivities():
    later = np.array([virtual_patient(seed).sensitivities[24:] for seed in range(300)])
    assert np.percentile(later, [10, 90]) == pytest.approx([2e-4, 7e-4], rel=0.1)
    assert np.diff(np.log(later)).std() == pytest.approx(0.15, abs=0.01)


def test_a_longer_stay_starts_with_the_shorter_one():
    assert virtual_patient(3, 96).sensitivities[:24] == virtual_patient(3, 24).sensitivities
