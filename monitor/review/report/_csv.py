"""The recalibrated trace as a recording CSV."""

import csv
import math
from typing import TextIO

from drivers.times import format_time
from monitor.review._trace import NotEnoughData
from monitor.review._uncertainty import Uncertainty
from monitor.review.report._options import Unavailable
from monitor.review.report._review import Review


def write_recalibrated(review: Review, stream: TextIO) -> None:
    """One row a reading. `glucose_mmol_l` is the recalibrated trace, so the file replays."""
    found = review.recalibration
    if isinstance(found, Unavailable):
        raise NotEnoughData(found.unavailable)
    columns = {
        "glucose_mmol_l": found.result.recalibrated,
        "original_mmol_l": found.original,
        "recalibrated_then_filtered_mmol_l": found.result.recalibrated_then_filtered,
        "filtered_then_recalibrated_mmol_l": found.result.filtered_then_recalibrated,
        # Not `reference_mmol_l`: this row is the sensor's lag later than the blood was drawn.
        "passes_through_mmol_l": found.result.through,
    }
    if isinstance(found.monte_carlo, Uncertainty):
        columns |= {"p5_mmol_l": found.monte_carlo.lower, "p95_mmol_l": found.monte_carlo.upper}
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["time", *columns])
    for time, *values in zip(found.result.times, *columns.values(), strict=True):
        cells = ["" if math.isnan(value) else f"{value:.3f}" for value in values]
        if any(cells):
            writer.writerow([format_time(time), *cells])
