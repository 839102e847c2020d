"""`lowtide demo`."""

import click

from drivers.kinds import DeviceName
from monitor.cli.options import Speed, require_terminal, settings_options
from monitor.engine.settings import Settings
from monitor.runtime.demo import DEFAULT_SPEED, DemoFeed
from replay.simulate import SCENARIOS, SIMULATED_DEVICES


@click.command("demo")
@click.option(
    "--device",
    type=click.Choice(list(SIMULATED_DEVICES)),
    help="The simulated sensor. Default: cgms, or a mixture on a ward.",
)
@click.option(
    "--scenario",
    type=click.Choice(list(SCENARIOS)),
    help="What happens. Default: slow-fall, or a mixture on a ward.",
)
@click.option("--beds", type=click.IntRange(1, 500), default=1, help="More than 1 shows a ward.")
@click.option("--seed", type=int, default=0, help="Another seed gives another patient.")
@click.option(
    "--speed",
    type=Speed(),
    metavar="N|max",
    default=DEFAULT_SPEED,
    show_default=True,
    help="Times real time.",
)
@settings_options
def command(
    device: DeviceName | None,
    scenario: str | None,
    beds: int,
    seed: int,
    speed: float,
    settings: Settings,
) -> None:
    """Watch a simulated patient, or a simulated ward. It needs no device and no broker."""
    require_terminal()
    from monitor.ui.app import show

    show(DemoFeed(settings, beds=beds, device=device, scenario=scenario, seed=seed, speed=speed))
