import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.messages import SensorStart, known_at
from drivers.times import DAY, HOUR
from replay.simulate import DEFAULT_START, PATIENTS, SCENARIOS, SIMULATED_DEVICES, simulate

LOW_AND_URGENT = {"adult": (3.9, 3.0), "newborn": (2.6, 2.0)}


def hours_of(items):
    return [(item.time - DEFAULT_START) / HOUR for item in items]


@given(
    st.sampled_from(SIMULATED_DEVICES),
    st.sampled_from(list(SCENARIOS)),
    st.integers(),
    st.floats(0.1, 9),
)
def test_a_longer_run_starts_with_the_shorter_one(device, scenario, seed, hours):
    short, long = (
        simulate(device, scenario, hours=h, seed=seed, interval_s=300) for h in (hours, 10)
    )
    assert long.messages[: len(short.messages)] == short.messages
    assert short.truth.items() <= long.truth.items()
    assert list(long.messages) == sorted(long.messages, key=known_at)


def test_another_seed_gives_another_patient_and_another_start_does_not():
    def glucose(**options):
        return [r.glucose_mmol_l for r in simulate("guardian", hours=3, **options).readings]

    assert glucose(seed=1) != glucose(seed=2)
    assert glucose(start=1_000_000) == glucose()


@pytest.mark.parametrize(
    ("device", "interval_s", "source", "has_current"),
    [
        ("cgms", 300, "meter", True),
        ("guardian", 300, "meter", True),
        ("glysure", 15, "analyser", False),
    ],
)
def test_each_device_has_its_own_interval_current_and_blood(
    device, interval_s, source, has_current
):
    recording = simulate(device, hours=17)
    assert recording.messages[0] == SensorStart(DEFAULT_START)
    assert len(recording.readings) == len(recording.truth) == 17 * HOUR / interval_s
    assert {r.isig_na is not None for r in recording.readings} == {has_current}
    assert hours_of(recording.references) == [0, 8, 16]
    assert {r.source for r in recording.references} == {source}


@pytest.mark.parametrize("patient", PATIENTS)
@pytest.mark.parametrize("scenario", ["slow-fall", "fast-fall", "feed-stopped"])
@pytest.mark.parametrize("seed", range(4))
def test_a_fall_starts_in_range_turns_urgent_recovers_and_recurs(patient, scenario, seed):
    low, urgent = LOW_AND_URGENT[patient]
    trace = SCENARIOS[scenario].trace(PATIENTS[patient], seed)
    times = range(0, int(3 * DAY), 300)
    urgent_at = [time for time in times if trace(time) < urgent]
    assert all(low < trace(time) < 10 for time in times if not 3 * HOUR < time % DAY < 13 * HOUR)
    assert 4.5 * HOUR < urgent_at[0] < 6.1 * HOUR
    assert {time // DAY for time in urgent_at} == {0, 1, 2}


@pytest.mark.parametrize("patient", PATIENTS)
def test_a_steady_patient_stays_in_range_and_a_high_one_does_not(patient):
    steady, high = (
        simulate("cgms", name, hours=72, patient=patient).truth.values()
        for name in ("steady", "high")
    )
    assert LOW_AND_URGENT[patient][0] + 0.5 < min(steady) < max(steady) < 8 < 11 < max(high)


def test_a_dropout_is_a_dead_current_and_then_silence():
    readings = simulate("guardian", "dropout", hours=6).readings
    during = [r for r, hour in zip(readings, hours_of(readings), strict=True) if 4 <= hour < 5]
    assert [(r.glucose_mmol_l, r.isig_na) for r in during] == [(None, 0.0)] * 4
    assert readings[-1].glucose_mmol_l


def test_a_step_stays_in_the_current_and_leaves_the_glucose_at_the_next_calibration():
    sound, stepped = (simulate("guardian", name, hours=10).readings for name in ("steady", "step"))
    for hour, current, glucose in [(3, 1, 1), (5, 0.7, 0.7), (9, 0.7, 1)]:
        before, after = sound[12 * hour], stepped[12 * hour]
        assert after.isig_na / before.isig_na == pytest.approx(current, abs=0.01)
        assert after.glucose_mmol_l / before.glucose_mmol_l == pytest.approx(glucose, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"device": "dexcom"}, "cgms, guardian, glysure"),
        ({"scenario": "flood"}, "slow-fall"),
        ({"patient": "cat"}, "newborn"),
        ({"hours": float("nan")}, "hours above 0"),
        ({"interval_s": 0}, "at least 1 second"),
        ({"hours": float("inf")}, "fewer hours"),
    ],
)
def test_an_impossible_request_is_refused_with_its_mend(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**{"device": "cgms"} | arguments)


def test_the_demo_can_simulate_without_loading_numpy():
    script = (
        "import sys, replay.simulate as s; s.simulate('cgms', 'feed-stopped', hours=1);"
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
