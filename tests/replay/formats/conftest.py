import pytest

from replay.formats import ReadOptions, read_file


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file whose name says nothing of its format."""

    def read(content, *, encoding="utf-8", keep_current=False, **options):
        path = tmp_path / "export"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_file(path, ReadOptions(**{"tz": "UTC", **options}), keep_current=keep_current)

    return read
