from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.review import NotEnoughData, Trace, glycaemic_states


def hourly_levels(levels):
    glucose = np.repeat(levels, 12)
    return Trace.of(300.0 * np.arange(glucose.size), glucose)


def test_a_step_is_one_change_at_its_time():
    history = glycaemic_states(hourly_levels([5] * 24 + [8] * 24))
    assert (history.changes, history.rises, history.changes_per_day) == (1, 1, 0.5)
    assert history.states[1].start == pytest.approx(24 * 3600, abs=300)
    assert [state.mean_mmol_l for state in history.states] == pytest.approx([5, 8], abs=0.02)


def test_a_step_under_the_least_change_is_none():
    assert glycaemic_states(hourly_levels([5] * 24 + [5.25] * 24)).changes == 0


def test_another_level_after_a_long_gap_is_not_a_change():
    history = glycaemic_states(hourly_levels([5] * 24 + [np.nan] * 12 + [8] * 24))
    assert (history.changes, len(history.states)) == (0, 2)
    assert history.states[0].end == 24 * 3600


def test_a_short_record_is_refused():
    with pytest.raises(NotEnoughData, match="12 hours"):
        glycaemic_states(hourly_levels([5] * 11))


@given(st.lists(st.floats(3, 12), min_size=12, max_size=100))
def test_every_state_lasts_five_hours_and_differs_from_the_next(levels):
    states = glycaemic_states(hourly_levels(levels)).states
    assert all(state.end - state.start >= 5 * 3600 for state in states)
    assert all(abs(a.mean_mmol_l - b.mean_mmol_l) > 0.3 for a, b in pairwise(states))
    assert sum(state.end - state.start for state in states) == len(levels) * 3600
