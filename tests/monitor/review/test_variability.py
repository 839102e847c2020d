import json
from dataclasses import asdict
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.profiles import load_profile
from monitor.review import NotEnoughData, Trace, modd, standard_bands, time_in_bands, variability
from replay.formats import ReadOptions, read_recording

TWO_DAYS = 300.0 * np.arange(576)


@pytest.mark.parametrize("subject", [f"subject-{number}" for number in range(1, 6)])
def test_metrics_agree_with_iglu(public_data, subject):
    expected = json.loads((public_data / "iglu/expected.json").read_text())[subject]
    readings = read_recording(public_data / f"iglu/{subject}.csv", ReadOptions(tz="UTC")).readings
    trace = Trace.of([r.time for r in readings], [r.glucose_mmol_l for r in readings])
    figures = asdict(variability(trace)) | asdict(standard_bands(trace))
    ours = {
        name.removesuffix("_percent").removesuffix("_mmol_l"): value
        * (18.016 if name.endswith("_mmol_l") else 1)
        for name, value in figures.items()
    }
    for name, value in expected.items():
        within = 0.05 if name in ("MAGE", "MODD") else 0.005
        # The expected values are printed to four decimals.
        assert ours[name.lower()] == pytest.approx(value, rel=within, abs=0.00005), name


def test_a_daily_wave_has_its_known_figures():
    figures = variability(Trace.of(TWO_DAYS, 7 + 2 * np.sin(TWO_DAYS * 2 * np.pi / 21600)))
    assert figures.mage_mmol_l == pytest.approx(4, rel=0.07)
    assert figures.modd_mmol_l == pytest.approx(0, abs=1e-9)
    assert figures.miles_mmol_l_per_day == pytest.approx(32, rel=0.01)
    assert figures.area_mmol_l_h == pytest.approx(7 * 48)
    assert figures.cv_percent == pytest.approx(100 * 2**0.5 / 7, rel=0.01)


def test_a_gap_adds_no_time_area_or_miles():
    glucose = [6.0] * 12 + [np.nan] * 552 + [12.0] * 12
    trace = Trace.of(TWO_DAYS, glucose)
    bands, figures = time_in_bands(trace, load_profile("adult-icu").limits), variability(trace)
    assert (bands.in_range, bands.high) == (50, 50)
    assert bands.area_above_target_mmol_l_h == pytest.approx(4)
    assert (figures.area_mmol_l_h, figures.miles_mmol_l) == (18, 0)


def test_bands_follow_the_profile():
    trace = Trace.of(TWO_DAYS[:4], [1.9, 2.5, 3.0, 10.0])
    adult, newborn = (time_in_bands(trace, load_profile(p).limits) for p in ("adult-icu", "nicu"))
    assert (adult.urgent, adult.low, adult.target, adult.above_target) == (50, 25, 0, 25)
    assert (newborn.urgent, newborn.low, newborn.target, newborn.high) == (25, 25, 25, 0)


def test_a_short_record_has_no_daily_figures():
    trace = Trace.of(TWO_DAYS[:24], np.linspace(5, 7, 24))
    figures = variability(trace)
    assert (figures.modd_mmol_l, figures.adrr, figures.mage_mmol_l) == (None, None, None)
    with pytest.raises(NotEnoughData, match="24 hours apart"):
        modd(trace)


def test_the_day_that_clocks_go_forward_has_23_hours():
    trace = Trace.of(datetime(2026, 3, 29, tzinfo=UTC).timestamp() + TWO_DAYS, np.full(576, 6))
    day = trace.days(ZoneInfo("Europe/London"))[date(2026, 3, 29)]
    assert trace.part(day).observed_s == 23 * 3600
