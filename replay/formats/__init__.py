"""Read recordings and vendors' exports, and write the recording CSV."""

from replay.formats._open import read_rows
from replay.formats._options import ReadOptions
from replay.formats._read import ReadResult, read_file, read_recording
from replay.formats._summary import Summary
from replay.formats._write import write_messages, write_recording

__all__ = [
    "ReadOptions",
    "ReadResult",
    "Summary",
    "read_file",
    "read_recording",
    "read_rows",
    "write_messages",
    "write_recording",
]
