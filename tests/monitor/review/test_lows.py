import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.review import Trace, consensus_events, low_events, low_metrics

GAP = [np.nan] * 24


def every_five_minutes(*values):
    return Trace.of(300.0 * np.arange(len(values)), values)


def test_a_low_has_its_duration_nadir_and_index():
    lows = low_metrics(every_five_minutes(5, 5, 3.4, 2.9, 3.4, 5, 5, 5, 5, 5))
    assert (lows.events, lows.minutes, lows.nadir_mmol_l) == (1, 15, 2.9)
    assert lows.percent_of_time == pytest.approx(30)
    assert lows.index_umol_l == pytest.approx(1000 * (0.5 + 1.0 + 0.5) / 10)


@pytest.mark.parametrize("find", [low_events, consensus_events])
def test_a_gap_between_two_lows_is_not_one_long_low(find):
    trace = every_five_minutes(5, 3, 3, 3, *GAP, 3, 3, 3, 5)
    assert [event.minutes for event in find(trace)] == [15, 15]
    assert trace.observed_s == 8 * 300


def test_one_missed_reading_neither_splits_a_low_nor_adds_to_it():
    (event,) = low_events(every_five_minutes(5, 5, 3, np.nan, 3, 5, 5))
    assert event.minutes == 10


def test_a_new_sensor_ends_a_low():
    trace = Trace.of(300.0 * np.arange(6), [3] * 6, breaks=[900])
    assert len(low_events(trace)) == 2


def test_a_reading_that_displays_as_the_limit_is_not_low():
    assert not low_events(every_five_minutes(70 / 18.016, 3.9, 3.86))
    assert low_events(every_five_minutes(69 / 18.016))


def test_a_ten_minute_dip_is_no_consensus_event():
    trace = every_five_minutes(5, 3, 3, 5, 5)
    assert (len(low_events(trace)), len(consensus_events(trace))) == (1, 0)


def test_a_consensus_event_outlasts_a_brief_recovery_but_not_a_full_one():
    brief = every_five_minutes(3, 3, 3, 5, 5, 3, 5, 5, 5)
    full = every_five_minutes(3, 3, 3, 5, 5, 5, 3, 3, 3)
    assert [event.minutes for event in consensus_events(brief)] == [30]
    assert [event.minutes for event in consensus_events(full)] == [15, 15]


@pytest.mark.parametrize("interval_s", [15, 60, 300, 900])
def test_the_interval_does_not_change_the_length_of_a_low(interval_s):
    times = np.arange(0, 6 * 3600, interval_s)
    trace = Trace.of(times, np.where((times >= 3600) & (times < 5400), 3, 6))
    assert [event.minutes for event in consensus_events(trace)] == [30]


def test_a_fast_sensor_after_a_slow_one_does_not_outweigh_it():
    slow, fast = np.arange(0, 86400, 300), np.arange(86400, 2 * 86400, 15)
    trace = Trace.of(np.append(slow, fast), [3] * slow.size + [6] * fast.size)
    assert low_metrics(trace).percent_of_time == pytest.approx(50, abs=0.1)


def test_readings_uploaded_twice_count_once():
    times = np.arange(0, 86400, 300)
    trace = Trace.of(np.append(times, times + 2), [3] * 2 * times.size)
    assert low_metrics(trace).minutes == pytest.approx(1440, rel=0.01)
    assert len(low_events(trace)) == 1


@given(st.lists(st.sampled_from([2.5, 3.5, 5.0, np.nan]), max_size=60), st.integers(0, 10**9))
def test_metrics_match_the_events_wherever_the_clock_stands(values, shift):
    trace = Trace.of(shift + 300.0 * np.arange(len(values) + 1), [5.0, *values])
    events, lows = low_events(trace), low_metrics(trace)
    assert low_metrics(trace, events=events) == lows == low_metrics(every_five_minutes(5, *values))
    assert sum(event.minutes for event in events) == pytest.approx(lows.minutes)
    assert len(consensus_events(trace)) <= len(events)
