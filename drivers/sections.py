"""The base of every table in the configuration, and the message for a table that is wrong."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from drivers.errors import InputError


class Section(BaseModel):
    """Immutable, and strict about keys: a misspelt setting must not be ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


SectionT = TypeVar("SectionT", bound=Section)


def validated(section: type[SectionT], table: Any, where: str = "") -> SectionT:
    """The table as a section, or an `InputError` that names the first wrong key."""
    try:
        return section.model_validate(table)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the cause.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"])
        key = (where + "".join(steps)).lstrip(".")
        problem = _problem(section, first)
        raise InputError(f"{key}: {problem}" if key else problem) from None


def _problem(section: type[Section], error: ErrorDetails) -> str:
    if error["type"] == "extra_forbidden":
        written = str(error["loc"][-1])
        near = get_close_matches(written, sorted(set(_keys(section)) - {written}), n=1)
        return f"unknown key; did you mean {near[0]}?" if near else "unknown key; remove it"
    if error["type"] == "missing":
        return "this key is required"
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if error["type"] in ("model_type", "dict_type"):
        return "should be a table"
    return error["msg"].removeprefix("Input ")


def _keys(annotation: Any) -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield name
            yield from _keys(field.annotation)
    for argument in get_args(annotation):
        yield from _keys(argument)
