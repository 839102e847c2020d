import numpy as np
import pytest
from scipy.stats import norm

from monitor.trials.fitting.kernel_density import (
    BANDWIDTHS,
    choose_bandwidth,
    conditional_quantiles,
    held_out_coverage,
    subject_folds,
)


def spread(level):
    return 0.4 / level


def known_pairs(count, seed=0):
    chance = np.random.default_rng(seed)
    before = chance.uniform(2, 12, count)
    return np.column_stack((before, before * np.exp(chance.normal(0, spread(before)))))


def test_a_spread_that_depends_on_the_level_is_recovered():
    levels, probabilities = np.array([3.0, 6.0, 10.0]), [0.05, 0.5, 0.95]
    found = conditional_quantiles(known_pairs(50_000), levels, probabilities, 0.1)
    deviations = np.log(found / levels[:, None]) / spread(levels)[:, None]
    assert deviations == pytest.approx(np.tile(norm.ppf(probabilities), (3, 1)), abs=0.1)


def test_levels_beyond_the_data_still_have_positive_rising_quantiles():
    found = conditional_quantiles(known_pairs(30), [1e-3, 1e3], [0.005, 0.5, 0.995], 0.2)
    assert (found > 0).all()
    assert (np.diff(found) > 0).all()


def test_ties_lie_at_their_mid_rank():
    pairs = np.array([(5.0, after) for after in [4.5] * 100 + [5.0] * 600 + [5.5] * 300])
    assert conditional_quantiles(pairs, [5.0], [0.4], 0.1)[0, 0] == pytest.approx(5.0, abs=1e-3)


def test_the_chosen_bandwidth_covers_better_than_the_widest():
    subjects = [known_pairs(2000, seed) for seed in range(5)]
    bandwidth = choose_bandwidth(subjects, [0.9])
    assert held_out_coverage(subjects, [0.9], bandwidth) == pytest.approx([0.9], abs=0.01)
    assert held_out_coverage(subjects, [0.9], max(BANDWIDTHS))[0] > 0.92


@pytest.mark.parametrize("count", [2, 5, 12])
def test_each_subject_is_held_out_once_and_never_fitted_then(count):
    folds = list(subject_folds(range(count)))
    assert sorted(s for _, held_out in folds for s in held_out) == list(range(count))
    assert all(sorted(fitted + held_out) == list(range(count)) for fitted, held_out in folds)
