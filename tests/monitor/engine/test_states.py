import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from monitor.engine.states import GlycaemicStates

HOUR = 3600


def follow(levels, interval_s=300, states=None, from_hour=0):
    """One level an hour; None is an hour of silence."""
    states = states or GlycaemicStates()
    for time in range(0, len(levels) * HOUR, interval_s):
        if (level := levels[time // HOUR]) is not None:
            states.update(from_hour * HOUR + time, level)
    return states


def test_there_is_no_state_for_the_first_three_hours():
    assert follow([6] * 3).current() is None
    state = follow([6] * 4).current()
    assert (state.since, state.mean_mmol_l, state.previous_mean_mmol_l) == (0, 6, None)


@pytest.mark.parametrize("interval_s", [15, 60, 300, 900])
@pytest.mark.parametrize("level", [4.0, 9.0])
def test_a_new_level_is_known_after_three_hours_and_dated_back(interval_s, level):
    assert follow([6] * 24 + [level] * 2, interval_s).current().changes == 0
    state = follow([6] * 24 + [level] * 4, interval_s).current()
    assert (state.since, state.changes) == (24 * HOUR, 1)
    assert (state.previous_mean_mmol_l, state.mean_mmol_l) == pytest.approx((6, level))


def test_a_small_step_is_no_change():
    assert follow([6] * 24 + [6.25] * 24).current().changes == 0


def test_a_return_to_the_old_level_is_a_second_change():
    state = follow([6] * 12 + [9] * 12 + [6] * 12).current()
    assert (state.since, state.changes) == (24 * HOUR, 2)


def test_a_long_gap_starts_afresh_and_is_no_change():
    assert follow([6] * 12 + [None] * 4 + [9]).current() is None
    state = follow([6] * 12 + [None] * 4 + [9] * 8).current()
    assert (state.since, state.previous_mean_mmol_l, state.changes) == (16 * HOUR, None, 0)


def test_a_late_reading_changes_nothing():
    states = follow([6] * 8)
    states.update(HOUR, 20)
    assert states == follow([6] * 8)


@given(st.lists(st.floats(2, 20) | st.none(), max_size=72), st.integers(0, 72))
def test_a_checkpoint_resumes_exactly_and_stays_small(levels, cut):
    adapter = TypeAdapter(GlycaemicStates)
    saved = adapter.dump_json(follow(levels[:cut], 900))
    resumed = follow(levels[cut:], 900, adapter.validate_json(saved), from_hour=cut)
    assert resumed == follow(levels, 900)
    assert len(saved) < 1000
    assert resumed.changes <= len(levels) / 5
