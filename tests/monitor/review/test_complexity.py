import numpy as np
import pytest
from MFDFA import MFDFA

from monitor.review import NotEnoughData, Trace, complexity, dfa, multifractal_dfa

NOISE = np.random.default_rng(0).normal(size=2**15)
SCALES = [16, 25, 50, 100, 333, 1000]


def trace_of(values):
    return Trace.of(300.0 * np.arange(len(values)), values)


@pytest.mark.parametrize(("series", "exponent"), [(NOISE, 0.5), (NOISE.cumsum(), 1.5)])
def test_white_noise_gives_a_half_and_a_random_walk_one_and_a_half(series, exponent):
    assert dfa(series).exponent == pytest.approx(exponent, abs=0.05)
    spectrum = multifractal_dfa(series)
    assert spectrum.exponents == pytest.approx([exponent] * 21, abs=0.08)
    assert spectrum.integrated == (exponent == 0.5)
    assert max(spectrum.dimensions) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("series", [NOISE[:5000], NOISE[:5000].cumsum()])
def test_fluctuations_and_exponents_agree_with_the_mfdfa_package(series):
    orders = [-5, -2, 2, 5]
    _, theirs = MFDFA(series, np.array(SCALES), q=np.array(orders), order=1)
    assert dfa(series, scales=SCALES).fluctuations == pytest.approx(theirs[:, 2], rel=1e-9)
    ours = multifractal_dfa(series, scales=SCALES, orders=orders, integrate=True).exponents
    assert ours == pytest.approx(np.polyfit(np.log(SCALES), np.log(theirs), 1)[0], rel=1e-9)


def test_a_binomial_cascade_has_its_known_spectrum():
    cascade = np.ones(1)
    for _ in range(14):
        cascade = np.kron(cascade, [0.3, 0.7])
    q = np.array([-4.0, -2, 2, 4])
    found = multifractal_dfa(cascade * 2**14, orders=q, scales=[2**n for n in range(6, 12)])
    assert found.exponents == pytest.approx((1 - np.log2(0.3**q + 0.7**q)) / q, abs=0.06)


def test_the_first_twelve_hours_are_dropped_and_few_readings_refused_or_flagged():
    with pytest.raises(NotEnoughData, match="has 499"):
        complexity(trace_of(NOISE[: 144 + 499]))
    assert "Fewer than" in complexity(trace_of(NOISE[: 144 + 500])).warning
    assert complexity(trace_of(9 + NOISE[: 144 + 1000])).warning is None


def test_each_new_sensor_settles_for_twelve_hours():
    assert complexity(trace_of(NOISE[:2000]), [300 * 1000]).readings == 2000 - 2 * 144


def test_a_jump_across_a_gap_is_no_fluctuation():
    level = np.concatenate([NOISE[:1500], np.full(50, np.nan), NOISE[1500:3000] + 50])
    assert complexity(trace_of(level)).monofractal.exponent == pytest.approx(0.5, abs=0.08)


def test_a_trace_held_at_the_sensors_floor_is_flagged():
    assert "end of the sensor" in complexity(trace_of(np.maximum(3 + NOISE[:2000], 2.2))).warning


def test_a_flat_trace_has_no_exponent():
    with pytest.raises(NotEnoughData, match="do not fluctuate"):
        complexity(trace_of(np.full(1000, 5.3)))
