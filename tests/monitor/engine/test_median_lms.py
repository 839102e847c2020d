import csv
import random
import statistics

import pytest

from tests.support.bed import Bed


def textbook(values, short, long, hour):
    medians = [
        statistics.mean(statistics.median(values[max(0, i + 1 - n) : i + 1]) for n in (short, long))
        for i in range(len(values) - hour, len(values))
    ]
    return statistics.linear_regression(range(1 - hour, 1), medians).intercept


def test_it_gives_the_published_filters_values(public_data):
    with (public_data / "median-lms.csv").open() as file:
        rows = list(csv.DictReader(file))
    bed = Bed()
    bed.read(*(float(row["glucose_mmol_l"]) for row in rows))
    expected = [
        float(row["expected_filtered"]) if row["expected_filtered"] else None for row in rows
    ]
    assert [sample.filtered for sample in bed.samples] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("interval_s", "counts"), [(15, (41, 121, 241)), (300, (3, 7, 13)), (900, (1, 3, 5))]
)
def test_its_windows_are_lengths_of_time(interval_s, counts):
    rng = random.Random(interval_s)
    values = [7 + rng.gauss() for _ in range(8 * counts[2])]
    bed = Bed(interval_s=interval_s)
    bed.read(*values)
    assert bed.samples[-1].filtered == pytest.approx(textbook(values, *counts))


def test_jitter_drops_no_reading_from_a_window():
    rng = random.Random(5)
    values, bed = [7 + rng.gauss() for _ in range(60)], Bed()
    for step, value in enumerate(values):
        bed.interval_s = 300 + (3 if step % 5 else -12)
        bed.read(value)
        if step > 12:
            expected = textbook(values[: step + 1], 3, 7, 13)
            assert bed.samples[-1].filtered == pytest.approx(expected, abs=0.02)
