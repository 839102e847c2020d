import numpy as np
import pytest

from benchmarks.alarms import nightscout_ar2, published_integral, score_baseline
from monitor.models.forecast import forecast_model
from monitor.profiles import load_profile
from monitor.trials.fitting.forecast.scores import (
    Forecasts,
    accuracy,
    score_alarms,
    score_forecasts,
)
from monitor.trials.fitting.forecast.traces import Trace, trace_of
from replay.formats import ReadOptions, read_recording

ADULT = load_profile("adult-icu")
EDGE = ADULT.limits.edges[1]


def score(low_at, alarm_at, interval_s=300):
    """A day at 6.0, with a low and an alarm in the given spans of minutes."""
    minutes = np.arange(0, 25 * 60, interval_s / 60)
    low, alarmed = ((start <= minutes) & (minutes < end) for start, end in (low_at, alarm_at))
    level, never = np.where(low, 3.5, 6.0), np.zeros_like(low)
    trace = Trace(minutes * 60, level, level, never, minutes > 0, never)
    return score_alarms([(trace, alarmed)], EDGE)


@pytest.mark.parametrize("interval_s", [15, 300, 900])
@pytest.mark.parametrize(
    ("alarm_at", "warned_pct", "false_per_day"),
    [((585, 630), 100, 0), ((600, 630), 0, 0), ((540, 555), 0, 0), ((510, 525), 0, 1)],
)
def test_an_alarm_is_in_time_late_early_or_false(interval_s, alarm_at, warned_pct, false_per_day):
    result = score((600, 630), alarm_at, interval_s)
    assert (result.lows, result.warned_pct) == (1, warned_pct)
    assert result.false_per_day == pytest.approx(false_per_day)


def test_a_brief_dip_is_no_low_but_bears_out_an_alarm():
    result = score((600, 610), (570, 640))
    assert (result.lows, result.false_per_day) == (0, 0)
    assert result.standing_pct == pytest.approx(100 / 24)


@pytest.fixture(scope="module")
def cohort(public_data):
    """Every third subject, to be quick. The shipped model was fitted to them."""
    paths = sorted(public_data.glob("cohorts/azt1d/*.csv"))[::3]
    return [trace_of(read_recording(path, ReadOptions(tz="UTC")), ADULT) for path in paths]


def test_on_real_recordings_the_alarm_warns_of_more_lows_than_either_baseline(cohort):
    ours = score_alarms(((trace, trace.alarmed) for trace in cohort), EDGE)
    ar2, integral = (score_baseline(cohort, each) for each in (nightscout_ar2, published_integral))
    assert ours.warned_pct > ar2.warned_pct + 10 > integral.warned_pct + 40
    assert ours.false_per_day < 1.1 * ar2.false_per_day


def test_on_real_recordings_the_risk_and_the_band_mean_what_they_say(cohort):
    forecasts = [Forecasts.made(trace, forecast_model(), EDGE) for trace in cohort]
    result = accuracy(forecasts, EDGE)
    well_filled = [(given, came) for given, came, readings in result.reliability if readings > 500]
    assert len(well_filled) >= 5
    assert all(came == pytest.approx(given, rel=0.25, abs=0.01) for given, came in well_filled)
    assert result.covered_pct == pytest.approx([80] * 3, abs=4)
    eager, usual = (score_forecasts(forecasts, risk, EDGE) for risk in (0.1, 0.24))
    assert eager.warned_pct > usual.warned_pct
    assert eager.false_per_day > usual.false_per_day
