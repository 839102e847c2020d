"""Calibration as the bed sees it, and requests for blood."""

from itertools import pairwise

import pytest

from drivers.messages import Reading, SensorStart
from tests.support.bed import START, Bed


def calibrated(**changes):
    bed = Bed(calibration={"method": "last-reference"}, **changes)
    bed.current(30), bed.blood(6), bed.current(*[30] * 6)
    return bed


def test_uncalibrated_current_shows_no_number_and_asks_for_blood():
    bed = Bed()
    bed.current(30, 30)
    assert [sample.shown for sample in bed.samples] == [None, None]
    assert bed.standing("calibration_due").priority == "medium"
    bed.blood(6)
    assert bed.standing("calibration_due") is None


def test_a_mistyped_reference_is_refused_and_the_last_good_calibration_stays():
    bed = calibrated()
    bed.blood(55), bed.current(30, 30, 30)
    assert not bed.calibrations[-1].accepted and bed.calibrations[-1].reason
    assert bed.samples[-1].shown == 6


def test_a_dropout_is_a_fault_and_a_gap_and_never_a_low_or_a_calibration():
    bed = calibrated()
    count = len(bed.samples)
    bed.current(0, 0), bed.blood(7), bed.current(*[0] * 20)
    assert len(bed.samples) == count
    assert {alarm.condition for alarm in bed.state.alarms} == {"sensor_fault", "signal_lost"}
    assert not bed.calibrations[-1].accepted
    bed.current(30)
    assert bed.samples[-1].shown == 6


def test_a_reference_entered_late_is_paired_with_the_current_when_it_was_drawn():
    bed = Bed(calibration={"method": "last-reference"})
    bed.current(*[30] * 12, *[40] * 6), bed.blood(6, minutes_ago=60), bed.current(40)
    assert bed.samples[-1].shown == 8


def test_a_new_sensor_needs_its_own_calibration():
    bed = calibrated()
    bed.send(SensorStart(bed.now + 1)), bed.current(30)
    assert bed.samples[-1].shown is None


@pytest.mark.parametrize(("correct", "shown"), [(False, 7), (True, 6)])
def test_a_devices_own_glucose_is_corrected_only_on_request(correct, shown):
    bed = Bed(calibration={"method": "last-reference", "correct_device_glucose": correct})
    bed.hold(7, 30), bed.blood(6), bed.hold(7, 30)
    assert bed.samples[-1].shown == shown


@pytest.mark.parametrize(("raw_current", "shown"), [(False, 9), (True, 6)])
def test_current_is_used_beside_the_devices_glucose_only_on_request(raw_current, shown):
    bed = Bed(raw_current=raw_current, calibration={"method": "last-reference"})
    bed.blood(6)
    for _ in range(6):
        bed.now += 300
        bed.send(Reading(bed.now, 9, 30))
    assert bed.samples[-1].shown == shown


def test_calibration_falls_due_after_eight_hours():
    bed = calibrated()
    bed.current(*[30] * 100)
    assert bed.alarms("calibration_due", "raised")[-1].time == START + 300 + 8 * 3600
    assert not bed.alarms("blood_check")


def test_blood_is_asked_for_after_eight_hours_without_any():
    bed = Bed()
    bed.hold(6, 9 * 60)
    (request,) = bed.alarms("blood_check")
    assert (request.causes, request.time) == (("interval",), START + 8 * 3600)
    bed.blood(6)
    assert not bed.state.alarms


@pytest.mark.parametrize(("first", "last"), [(5, 4.2), (7.4, 8.2)])
def test_blood_is_asked_for_on_crossing_a_guard_rail(first, last):
    bed = Bed()
    bed.ramp(first, last, 180)
    assert [alarm.causes for alarm in bed.alarms("blood_check")] == [("guard_rail",)]


@pytest.mark.parametrize("interval_s", [15, 300])
@pytest.mark.parametrize(("minutes", "asked"), [(40, True), (60, False)])
def test_blood_is_asked_for_on_a_change_of_one_within_forty_minutes(interval_s, minutes, asked):
    bed = Bed(interval_s=interval_s)
    bed.hold(7, 60), bed.ramp(7, 5.8, minutes), bed.hold(5.8, 30)
    assert [alarm.causes for alarm in bed.alarms("blood_check")] == [("rapid_change",)] * asked


def test_blood_is_never_asked_for_twice_within_an_hour():
    bed = Bed()
    for glucose in [5, 5, 5, 9, 9, 9] * 12:
        bed.read(glucose)
        if bed.standing("blood_check"):
            bed.acknowledge("blood_check")
    times = [alarm.time for alarm in bed.alarms("blood_check", "raised")]
    assert len(times) > 3
    assert min(later - earlier for earlier, later in pairwise(times)) >= 3600
