"""What the `fit` commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from monitor.cli.outputs import check_output

_MODEL_START = b'{\n "format": "lowtide-'

credit_option = click.option(
    "--credit", metavar="TEXT", help="Whose data this is, to be kept in the model."
)


def files_and_out(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILES and --out, which is checked before the fit, since that can take minutes."""

    @click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
    @click.option(
        "--out",
        required=True,
        type=click.Path(dir_okay=False, path_type=Path),
        help="Where to write the model.",
    )
    @functools.wraps(function)
    def checked(files: tuple[Path, ...], out: Path, **named: Any) -> Any:
        problem = None
        if not out.parent.is_dir():
            problem = "its folder does not exist; make it first"
        elif out.exists() and any(path.exists() and out.samefile(path) for path in files):
            problem = "it is one of the recordings; name a new file"
        if problem:
            raise click.BadParameter(problem, param_hint="--out")
        check_output(out, "--out", _MODEL_START)
        return function(files=files, out=out, **named)

    return checked
