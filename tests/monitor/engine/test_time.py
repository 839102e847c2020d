import random
from dataclasses import replace

import pytest

from drivers.messages import Reading, Reference, SensorStart
from monitor.engine.engine import Engine
from tests.support.bed import START, Bed, only


def test_silence_is_noticed_when_no_reading_ever_came():
    bed = Bed(device="glysure")
    assert not bed.wait(1.9)
    (alarm,) = bed.wait(60)
    assert (alarm.condition, alarm.time) == ("signal_lost", START + 120)


@pytest.mark.parametrize(("interval_s", "stale_s"), [(15, 120), (300, 750), (900, 1500)])
def test_the_wait_for_a_reading_follows_the_streams_interval(interval_s, stale_s):
    bed = Bed(interval_s=interval_s)
    bed.read(*[6] * 10)
    assert not bed.alarms("signal_lost")
    last = bed.now
    assert bed.wait(60)[0].time == last + stale_s == last + bed.state.stale_after_s
    bed.read(6)
    assert bed.standing("signal_lost") is None


def test_the_wait_can_be_configured():
    bed = Bed(stale_after_s=30)
    bed.send(Reading(START, 6))
    assert bed.wait(1)[0].time == START + 30


def test_a_low_stands_through_silence_and_a_new_sensor_and_no_longer_quotes_a_current_number():
    bed = Bed()
    bed.read(2.7), bed.wait(600), bed.send(SensorStart(bed.now))
    low = bed.standing("low")
    assert low.priority == "high"
    assert "is not current" in low.message


def test_normal_blood_ends_a_low_while_the_sensor_is_silent():
    bed = Bed()
    bed.read(2.7), bed.wait(60), bed.blood(6.2, minutes_ago=70)
    assert bed.standing("low")
    bed.blood(6)
    assert bed.standing("low") is None


def test_a_gap_does_not_count_towards_recovery():
    bed = Bed(alarms=only("limit"))
    bed.read(3.5, 3.5, 3.5, 3.5, 5), bed.wait(60), bed.read(5)
    assert bed.standing("low")


def test_a_reading_that_is_already_old_does_not_end_the_silence():
    bed = Bed(device="dexcom")
    bed.read(6), bed.wait(120), bed.send(Reading(bed.now - 3600, 6))
    assert bed.standing("signal_lost")


def test_a_duplicate_changes_nothing_even_with_another_value():
    bed = Bed()
    bed.hold(6, 30)
    for time in (bed.now, bed.now - 300):
        assert bed.send(Reading(time, 2.5)) == []


def test_a_repeated_blood_value_changes_nothing():
    bed = Bed()
    assert bed.blood(6)
    assert bed.blood(6) == []


def test_a_late_reading_fills_its_gap_once_and_changes_no_alarm():
    bed = Bed()
    bed.hold(6, 30), bed.wait(5), bed.read(6)
    late = Reading(bed.now - 300, 2.5)
    (sample,) = bed.send(late)
    assert (sample.late, sample.glucose, sample.shown) == (True, 2.5, None)
    assert bed.send(late) == []
    assert not bed.state.alarms


def test_a_future_reading_is_refused_and_reported_and_blocks_nothing():
    bed = Bed()
    bed.read(6)
    (alarm,) = bed.send(Reading(bed.now + 3600, 6))
    assert alarm.condition == "clock_error"
    bed.read(2.5)
    assert bed.standing("low").priority == "high"
    bed.read(2.5)
    assert bed.standing("clock_error") is None


def test_future_blood_is_refused_with_its_reason():
    bed = Bed()
    bed.send(Reference(START + 3600, 2.5))
    assert bed.calibrations[0].reason == "it is dated in the future"
    assert not bed.alarms("low")


@pytest.mark.parametrize("start", [1774744200.0, 1792888200.0 + 7, 946684799.0])
def test_the_same_trace_gives_the_same_results_at_any_date(start):
    """The first two straddle Europe's changes of daylight saving in 2026."""

    def run(start):
        bed, rng = Bed(start=start), random.Random(4)
        bed.read(*(6.5 - step / 15 + 0.1 * rng.gauss() for step in range(60)))
        shown = [(s.shown, s.band, s.filtered and round(s.filtered, 6)) for s in bed.samples]
        return shown, [(a.time - start, a.state, a.causes) for a in bed.alarms("low")]

    assert run(start) == run(START)


def test_after_a_restart_under_a_clock_set_back_alarms_stand_and_new_readings_count():
    bed = Bed()
    bed.hold(3.5, 30)
    episode, checkpoint = bed.standing("low").id, bed.engine.checkpoint()
    bed.now -= 86400
    bed.engine = Engine("1", bed.settings, "generic", bed.now)
    bed.engine.restore(checkpoint)
    assert bed.engine.reset_clock(bed.now)
    bed.read(2.5)
    assert (bed.standing("low").id, bed.standing("low").priority) == (episode, "high")


@pytest.mark.parametrize("interruption", ["gap", "sensor"])
def test_no_trend_is_drawn_across_a_gap_or_a_new_sensor(interruption):
    bed = Bed()
    bed.hold(9, 120)
    bed.wait(30) if interruption == "gap" else bed.send(SensorStart(bed.now + 1))
    bed.read(5, 5, 5)
    first, *rest = bed.samples[-3:]
    assert (first.joined, first.rate, first.band) == (False, None, None)
    assert [sample.trend for sample in rest] == ["steady", "steady"]
    assert not bed.alarms("low")


def test_no_trend_is_drawn_across_a_calibration_step():
    bed = Bed(calibration={"method": "last-reference"})
    bed.current(30), bed.blood(7.5), bed.current(*[30] * 24), bed.blood(5.5), bed.current(*[30] * 8)
    after = [sample for sample in bed.samples[-8:] if sample.glucose < 6]
    assert not after[0].joined
    assert {sample.trend for sample in after} == {"steady"}
    assert all(sample.filtered == pytest.approx(5.5) for sample in after)
    assert not bed.alarms("low")


@pytest.mark.parametrize("interval_s", [15, 300, 900])
@pytest.mark.parametrize(
    ("per_hour", "trend"),
    [(-8, "falling_fast"), (-3, "falling"), (0.5, "steady"), (3, "rising"), (8, "rising_fast")],
)
def test_the_rate_and_arrow_do_not_depend_on_the_interval(interval_s, per_hour, trend):
    bed = Bed(interval_s=interval_s)
    bed.ramp(12, 12 + per_hour, 60)
    assert bed.samples[-1].rate == pytest.approx(per_hour / 60)
    assert bed.samples[-1].trend == trend


def test_a_reading_redated_by_a_fraction_of_a_second_is_a_duplicate():
    bed = Bed()
    reading = Reading(START - 100, 6)
    assert bed.send(reading)
    assert bed.send(replace(reading, time=reading.time + 0.2)) == []
