"""The flags that several commands share."""

import functools
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from drivers.errors import InputError
from monitor.engine.settings import Settings
from monitor.profiles import DEFAULT_PROFILE, PROFILES, load_profile

profile_option = click.option(
    "--profile",
    type=click.Choice(PROFILES),
    help=f"The patient group, which sets the limits. Default: {DEFAULT_PROFILE}.",
)

config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    required=True,
    help="The ward's configuration; `lowtide config example` prints one.",
)

optional_config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Take limits and alarm settings from this configuration.",
)


def settings_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add --profile and --config to a command, which receives them as one `settings`."""

    @functools.wraps(function)
    def with_settings(
        *arguments: Any, profile: str | None, config_path: Path | None, **named: Any
    ) -> Any:
        return function(*arguments, settings=_settings(profile, config_path), **named)

    return profile_option(optional_config_option(with_settings))


def _settings(profile: str | None, config_path: Path | None) -> Settings:
    if config_path is None:
        return load_profile(profile or DEFAULT_PROFILE)
    from monitor.configuration import load_configuration

    configuration = load_configuration(config_path, profile)
    beds = configuration.beds
    return beds[0].settings if len(beds) == 1 else configuration.settings


class Speed(click.ParamType[float]):
    """Recorded seconds per real second, or `max`."""

    name = "speed"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            speed = math.inf if str(value).lower() == "max" else float(str(value).rstrip("x×"))
        except ValueError:
            speed = math.nan
        if not speed > 0:
            self.fail(f"{value!r} is not a speed; give a number above 0, or max", param, ctx)
        return speed


def require_terminal(alternative: str | None = None) -> None:
    """A screen drawn into a pipe or a log would only hang there."""
    if not sys.stdout.isatty():
        mend = f"run it in one, or add {alternative}" if alternative else "run it in one"
        raise InputError(f"the screen needs a terminal; {mend}")
