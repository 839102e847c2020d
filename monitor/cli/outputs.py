"""The guard on the files that commands write."""

from pathlib import Path

from drivers.errors import InputError


def check_output(path: Path | None, flag: str, own_start: bytes) -> None:
    """Only an earlier output is overwritten: a slip such as `--out *.csv` must lose no data."""
    if path is None:
        return
    if not path.parent.is_dir():
        raise InputError(f"{path.parent}: no such folder; make it, or give {flag} another path")
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(own_start)) not in (own_start, b""):
                raise InputError(f"{path}: this would overwrite it; give {flag} another name")
