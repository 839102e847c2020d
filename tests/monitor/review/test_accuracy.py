import numpy as np
import pytest
from error_grids import clarke_error_zone_detailed
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from monitor.review import (
    NotEnoughData,
    bland_altman,
    clarke_zones,
    mard,
    trend_compass,
    trend_index,
)

HOURS = 3600.0 * np.arange(24)


def test_mard_is_relative_to_the_reference():
    assert mard([4, 10], [5, 9]) == pytest.approx(17.5)


def test_bland_altman_gives_the_bias_and_limits_of_agreement():
    result = bland_altman([5, 5, 5], [5, 6, 7])
    assert (result.bias_mmol_l, result.sd_mmol_l) == (1, 1)
    assert (result.lower_mmol_l, result.upper_mmol_l) == pytest.approx((-0.96, 2.96))


@pytest.mark.parametrize("pairs", [([5, 6], [5]), ([0], [5]), ([5], [np.nan]), ([], [])])
def test_unusable_pairs_are_refused(pairs):
    with pytest.raises(InputError):
        mard(*pairs)


def test_clarke_zones_agree_with_the_error_grids_package():
    blood, sensor = (axis.ravel() for axis in np.mgrid[20:401, 20:401])
    # That package leaves exactly 20% out of zone A, and rounds on the lower edge of zone C.
    clear = (5 * abs(sensor - blood) != blood) & (5 * sensor != 7 * (blood - 130))
    blood, sensor = blood[clear], sensor[clear]
    pairs = zip(blood.tolist(), sensor.tolist(), strict=True)
    theirs = ["ABBCCDDEE"[clarke_error_zone_detailed(*pair)] for pair in pairs]
    assert clarke_zones(blood / 18.016, sensor / 18.016).tolist() == theirs


def test_exactly_twenty_percent_out_is_zone_a():
    zones = clarke_zones(np.full(4, 100) / 18.016, np.array([79, 80, 120, 121]) / 18.016)
    assert "".join(zones) == "BAAB"


@given(st.floats(-2, 6), st.integers(0, 1000))
def test_a_constant_bias_leaves_the_trend_index_unchanged(bias, seed):
    blood, error = np.random.default_rng(seed).normal([[8], [0]], [[1], [0.5]], (2, 24))
    index = trend_index(HOURS, blood, blood + error)
    assert index > 1
    assert trend_index(HOURS, blood, blood + error + bias) == pytest.approx(index)


def test_a_flat_sensor_is_45_degrees_from_a_change_of_one_an_hour():
    compass = trend_compass(HOURS[:5], [9, 10, 5.5, 4.5, 4.5], [7, 7, 2.5, 2.5, 2.5])
    assert compass.degrees == pytest.approx([-45, 0, 45, 0])
    assert (compass.green_percent, compass.yellow_percent, compass.red_percent) == (50, 25, 25)
    assert sum(row.overall for row in compass.table) == 100


def test_frequent_samples_give_a_sliding_hour():
    times = 900.0 * np.arange(9)
    compass = trend_compass(times, 5 + times / 3600, np.full(9, 5))
    assert compass.pairs > 4
    assert compass.index_degrees == pytest.approx(45)


def test_samples_hours_apart_give_no_compass():
    with pytest.raises(NotEnoughData, match="an hour apart"):
        trend_index(4 * HOURS, np.full(24, 5), np.full(24, 5))
