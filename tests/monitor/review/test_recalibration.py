import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.review import NotEnoughData, Trace, centred_median_filter, monte_carlo, recalibrate
from replay.simulate.meters import ENTRY_DELAYS, METERS, Meter

TIMES = 300.0 * np.arange(288)
FLAT = np.full(288, 20.0)
WAVE = 22 + 8 * np.sin(TIMES / 6000)


@given(
    st.dictionaries(st.integers(0, 280), st.floats(4, 9), min_size=1, max_size=12),
    st.sampled_from([0, 2]),
)
def test_the_trace_passes_through_each_reference(references, lag_readings):
    rows, blood = np.array(list(references)), list(references.values())
    signal = 20 + WAVE / 4
    result = recalibrate(TIMES, signal, TIMES[rows] + 70, blood, lag_s=300 * lag_readings)
    assert result.recalibrated[rows + lag_readings] == pytest.approx(blood)
    assert result.filtered_then_recalibrated[rows + lag_readings] == pytest.approx(blood)


def test_the_slope_is_interpolated_between_references_and_held_beyond():
    result = recalibrate(TIMES, FLAT, TIMES[[100, 200]], [4, 6], lag_s=0)
    assert result.recalibrated[[0, 150, 287]] == pytest.approx([4, 5, 6])


def test_a_held_out_value_does_not_depend_on_its_own_reference():
    for own in (4, 9):
        result = recalibrate(TIMES, FLAT, TIMES[[0, 100, 200]], [4, own, 6], lag_s=0)
        assert result.held_out[100] == pytest.approx(5)


def test_a_sensor_takes_no_slope_from_another():
    result = recalibrate(TIMES, FLAT, TIMES[[50, 150]], [4, 8], sensor_starts=TIMES[[100, 200]])
    assert result.recalibrated[[99, 100, 199]] == pytest.approx([4, 8, 8])
    assert np.isnan(result.recalibrated[200:]).all()
    assert np.isnan(result.held_out).all()


def test_a_dropout_is_a_gap_and_pairs_with_no_reference():
    signal = np.where((TIMES > 30000) & (TIMES < 36000), 0, FLAT)
    result = recalibrate(TIMES, signal, [600, 33000], [5, 9])
    assert np.isnan(result.recalibrated[signal == 0]).all()
    assert result.recalibrated[signal > 0] == pytest.approx(5)


def test_a_mistyped_reference_is_left_out():
    result = recalibrate(TIMES, FLAT, TIMES[[10, 100]], [5.5, 55])
    assert result.recalibrated == pytest.approx(5.5)


@pytest.mark.parametrize("drawn", [[], [200_000]])
def test_no_usable_reference_is_refused(drawn):
    with pytest.raises(NotEnoughData):
        recalibrate(TIMES, FLAT, drawn, [5] * len(drawn))


def test_the_filter_averages_centred_medians_of_three_and_seven_despite_jitter():
    chance = np.random.default_rng(1)
    values = chance.normal(6, 1, 288)
    filtered = centred_median_filter(Trace.of(TIMES + chance.uniform(-9, 9, 288), values)).glucose
    expected = [
        (np.median(values[i - 1 : i + 2]) + np.median(values[i - 3 : i + 4])) / 2
        for i in range(3, 285)
    ]
    assert filtered[3:285] == pytest.approx(expected)


def test_the_filter_does_not_reach_into_the_next_sensor():
    values = [3] + [9] * 9
    assert centred_median_filter(Trace.of(TIMES[:10], values, [300])).glucose.tolist() == values


def test_the_band_is_as_wide_as_the_meters_error():
    meter = Meter("test", (), (0.5,), (0.2,))
    result = monte_carlo(TIMES, FLAT, [600], [3.5], meter=meter, runs=2000)
    assert result.lower == pytest.approx(4.0 - 1.645 * 0.2, abs=0.03)
    assert result.upper == pytest.approx(4.0 + 1.645 * 0.2, abs=0.03)
    assert (result.percent_of_time.baseline, result.percent_of_time.median) == (100, 0)


def test_a_delay_matters_only_while_glucose_moves():
    def width(signal):
        result = monte_carlo(TIMES, signal, [600], [5], delay=ENTRY_DELAYS["waikato"], runs=50)
        return (result.upper - result.lower).max()

    assert width(FLAT) == 0
    assert width(WAVE) > 0.3


def test_a_seed_repeats_its_band():
    def band(seed):
        result = monte_carlo(TIMES, WAVE, [600], [5], meter=METERS["nova"], runs=20, seed=seed)
        return result.lower.tolist()

    assert band(1) == band(1) != band(2)
