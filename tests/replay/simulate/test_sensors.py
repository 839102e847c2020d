from random import Random

import numpy as np
import pytest

from drivers.times import HOUR, MINUTE
from replay.simulate import DEFAULT_START, Sensor, sense
from replay.simulate.meters import ENTRY_DELAYS, METERS


def glucose(device, trace, **options):
    return np.array([r.glucose_mmol_l for r in sense(device, trace, **options).readings])


@pytest.mark.parametrize(("true", "spread"), [(5.5, 0.25), (7, 0.17), (10, 0.14), (15, 0.12)])
def test_gaussian_spread_follows_the_level(true, spread):
    ratios = glucose("cgms", lambda _: true, hours=400) / true
    assert ratios.std() == pytest.approx(spread, rel=0.04)
    assert ratios.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("interval_s", [150, 300])
def test_autoregressive_error_has_the_published_size_and_memory_at_any_interval(interval_s):
    runs = (
        glucose("guardian", lambda _: 8, hours=300, interval_s=interval_s, seed=seed)
        for seed in range(6)
    )
    errors = np.concatenate(list(runs)) - 8
    assert errors.mean() == pytest.approx(0.04, abs=0.05)
    assert errors.std() == pytest.approx(0.61, abs=0.06)
    quarters = errors[:: 900 // interval_s]
    assert np.corrcoef(quarters[1:], quarters[:-1])[0, 1] == pytest.approx(0.7, abs=0.06)


@pytest.mark.parametrize("interval_s", [15, 300])
def test_the_subcutaneous_sensor_trails_a_ramp_by_five_minutes(interval_s):
    flat, ramp = (
        glucose("guardian", trace, hours=2, interval_s=interval_s)
        for trace in (lambda _: 8, lambda s: 8 + s / HOUR)
    )
    risen = (len(ramp) - 1) * interval_s / HOUR
    assert ramp[-1] - flat[-1] == pytest.approx(risen - 5 * MINUTE / HOUR, abs=0.001)


def test_glysure_drifts_from_zero_after_each_calibration():
    errors = np.abs(glucose("glysure", lambda _: 8, hours=800, interval_s=300) / 8 - 1)
    assert errors.mean() == pytest.approx(0.096, abs=0.015)
    assert errors[1::96].mean() < errors[96::96].mean() / 8
    assert errors.max() < 0.46


def test_beyond_its_range_a_sensor_says_low_or_high_and_its_current_goes_on():
    low, high = (Sensor("guardian", DEFAULT_START).read(DEFAULT_START, true) for true in (0.6, 30))
    assert (low.range, low.glucose_mmol_l) == ("low", 2.2)
    assert (high.range, high.glucose_mmol_l) == ("high", 22.2)
    assert high.isig_na / low.isig_na > 22.2 / 2.2


def test_the_current_drifts_against_the_devices_glucose():
    readings = sense("guardian", lambda _: 8, hours=144).readings
    sensitivity = np.array([r.isig_na / r.glucose_mmol_l for r in readings])
    assert sensitivity.max() / sensitivity.min() > 1.1
    assert np.abs(np.diff(np.log(sensitivity))).max() < 0.01


@pytest.mark.parametrize(
    ("meter", "true", "bias", "sd"),
    [
        ("abbott", 4, 0.51, 0.50),
        ("abbott", 8.5, 0.20, 0.87),
        ("nova", 7.5, -0.08, 0.25),
        ("roche", 3, -0.18, 0.26),
    ],
)
def test_a_meter_has_the_error_of_its_band(meter, true, bias, sd):
    chance = Random(0)
    errors = np.array([METERS[meter].measure(true, chance) - true for _ in range(5000)])
    assert (errors.mean(), errors.std()) == pytest.approx((bias, sd), abs=0.03)


def test_entry_delays_are_exponential():
    chance = Random(0)
    minutes = np.array([ENTRY_DELAYS["waikato"].draw_s(chance) / MINUTE for _ in range(5000)])
    assert (minutes.mean(), minutes.std()) == pytest.approx((12.96, 12.96), rel=0.05)
