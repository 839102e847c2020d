"""Commands from a station. Each names one alarm episode, and works at most once."""

import json
from typing import Final, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from drivers.times import format_time

_LARGEST_BYTES: Final = 1024
_FRESH_WITHIN_S: Final = 60
_REMEMBERED: Final = 10_000


class _Command(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)
    command: Literal["acknowledge"]
    id: str = Field(max_length=200)
    time: AwareDatetime | None = None


def acknowledge_command(alarm_id: str, now: float) -> str:
    return json.dumps({"command": "acknowledge", "id": alarm_id, "time": format_time(now)})


class CommandGate:
    def __init__(self) -> None:
        self._seen: dict[tuple[str, _Command], None] = {}

    def admit(self, bed: str, payload: bytes, retained: bool, now: float) -> str | None:
        """The id to acknowledge, unless the command is malformed, retained, old or repeated."""
        if retained or len(payload) > _LARGEST_BYTES:
            return None
        try:
            command = _Command.model_validate_json(payload)
        except ValidationError:
            return None
        if command.time and abs(now - command.time.timestamp()) > _FRESH_WITHIN_S:
            return None
        if (bed, command) in self._seen:
            return None
        self._seen[bed, command] = None
        if len(self._seen) > _REMEMBERED:
            del self._seen[next(iter(self._seen))]
        return command.id
