"""A finished stream of messages, read from a file or simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.kinds import DeviceName
from drivers.messages import Message, Reading, Reference


@dataclass(frozen=True, slots=True)
class Recording:
    messages: Sequence[Message]
    """In the order that they became known. At one instant: sensor start, reading, reference."""
    device: DeviceName = "generic"
    """The kind of sensor, where the source tells."""
    truth: dict[float, float] = field(default_factory=dict)
    """A simulation's underlying glucose in mmol/L, by time. The engine never sees it."""

    @property
    def readings(self) -> list[Reading]:
        return [message for message in self.messages if isinstance(message, Reading)]

    @property
    def references(self) -> list[Reference]:
        return [message for message in self.messages if isinstance(message, Reference)]
