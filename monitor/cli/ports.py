"""`lowtide ports`: the serial ports, by the names to put in a configuration."""

from pathlib import Path
from typing import Final

import click
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

_LASTING_NAMES: Final = Path("/dev/serial/by-id")
_KNOWN_DEVICES: Final[dict[tuple[int | None, int | None], str]] = {
    (0x22A3, 0x0047): 'Dexcom G4, G5 or G6 receiver: protocol = "dexcom"',
    (0x22A3, 0x0048): "Dexcom G7 receiver: not supported",
}


@click.command("ports")
def command() -> None:
    """List the serial ports, one on each line, with what is plugged into them.

    A USB port is listed by its lasting name where it has one. Use that name as a bed's `port`:
    /dev/ttyUSB0 and /dev/ttyUSB1 can change places when cables are plugged in again.
    """
    lasting = {str(link.resolve()): str(link) for link in sorted(_LASTING_NAMES.glob("*"))}
    rows = [(lasting.get(port.device, port.device), _describe(port)) for port in sorted(comports())]
    if not rows:
        click.echo(
            "No serial port was found. Plug the device in, or make a port with "
            "`lowtide simulate --serial PATH`.",
            err=True,
        )
    width = max((len(name) for name, _ in rows), default=0)
    for name, description in rows:
        click.echo(f"{name:{width}}  {description}".rstrip())


def _describe(port: ListPortInfo) -> str:
    if known := _KNOWN_DEVICES.get((port.vid, port.pid)):
        return known
    # The device chooses this text, which must not steer the terminal.
    return "" if port.description == "n/a" else "".join(filter(str.isprintable, port.description))
