"""`lowtide fit sensor`: fit the drift and flux models to recordings with blood references."""

import click

command = click.Command("sensor", help="Fit a sensor's drift and flux, for `simulate --model`.")
