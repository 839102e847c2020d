"""A fitted model on disk: one JSON object that names its format and version."""

import json
from pathlib import Path
from typing import Final, TypeVar

from pydantic import TypeAdapter, ValidationError

from drivers.errors import InputError

_LARGEST_BYTES: Final = 4_000_000

_Model = TypeVar("_Model")


def read_model(path: Path, kind: str, version: int, shape: type[_Model]) -> _Model:
    """The model in a file made by `lowtide fit KIND`, validated as a dataclass or pydantic model.

    `version` is the newest format that the caller understands.
    """
    mend = f"make one with `lowtide fit {kind}`"
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path, or {mend}") from None
    if len(content) > _LARGEST_BYTES:
        raise InputError(
            f"{path}: over {_LARGEST_BYTES // 10**6} MB, too large for a model; {mend}"
        )
    try:
        document = json.loads(content, parse_constant=_finite, parse_float=_finite)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a model file ({error}); {mend}") from None
    if not isinstance(document, dict) or document.get("format") != f"lowtide-{kind}":
        raise InputError(f"{path}: not a lowtide {kind} model; {mend}")
    found = document.get("version")
    if type(found) is not int or found < 1:
        raise InputError(f"{path}: its format version is missing or damaged; {mend}")
    if found > version:
        raise InputError(
            f"{path}: format version {found} is newer than this lowtide reads ({version}); "
            f"upgrade lowtide, or {mend}"
        )
    try:
        return TypeAdapter(shape).validate_python(document.get("model"))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, ("model", *fault["loc"])))
        cause = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{path}: {place}: {cause}; {mend}") from None


def write_model(path: Path, kind: str, version: int, model: object, **about: object) -> None:
    """Write a model. `about` is for people: the data's credit, the command, held-out figures."""
    body = TypeAdapter(type(model)).dump_python(model, mode="json")
    heading = {"format": f"lowtide-{kind}", "version": version, **about}
    lines = [f" {json.dumps(key)}: {json.dumps(value)}," for key, value in heading.items()]
    fields = (
        f"  {json.dumps(key)}: {json.dumps(value, separators=(',', ':'), allow_nan=False)}"
        for key, value in body.items()
    )
    text = "\n".join(["{", *lines, ' "model": {', ",\n".join(fields), " }", "}", ""])
    path.write_text(text, encoding="utf-8")


def _finite(text: str) -> float:
    if not abs(number := float(text)) < float("inf"):
        raise ValueError(f"{text} is not a finite number")
    return number
