"""`lowtide fit`: the models that a unit can refit on its own recordings."""

import click

from monitor.cli import fit_forecast, fit_outliers, fit_sensor

command = click.Group(
    "fit",
    commands={
        "outliers": fit_outliers.command,
        "forecast": fit_forecast.command,
        "sensor": fit_sensor.command,
    },
    help="Fit an outlier, forecast or sensor model to recordings.",
)
