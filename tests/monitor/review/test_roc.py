import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from monitor.review import NotEnoughData, roc_curve


def test_the_area_is_the_mann_whitney_statistic_and_the_area_under_the_points():
    chance = np.random.default_rng(2)
    outcomes = chance.random(60) < 0.4
    values = np.round(chance.normal(outcomes, 1))
    roc = roc_curve(values, outcomes)
    pairs = outcomes.sum() * (~outcomes).sum()
    assert roc.auc == pytest.approx(mannwhitneyu(values[outcomes], values[~outcomes])[0] / pairs)
    area = np.trapezoid([0, *roc.true_positive_rates], [0, *roc.false_positive_rates])
    assert roc.auc == pytest.approx(area)


def test_the_interval_covers_the_true_area_about_19_times_in_20():
    chance, outcomes = np.random.default_rng(3), np.arange(80) % 2
    intervals = [roc_curve(chance.normal(size=80), outcomes).auc_interval for _ in range(400)]
    assert 0.91 < np.mean([low < 0.5 < high for low, high in intervals]) < 0.98


def test_a_metric_that_runs_the_other_way_is_not_turned_round():
    assert roc_curve([1, 2, 3, 4], [1, 1, 0, 0]).auc == 0


def test_one_outcome_alone_gives_no_curve():
    with pytest.raises(NotEnoughData, match="both outcomes"):
        roc_curve([1, 2, np.nan], [1, 1, 0])
