"""The most that is read. A year of 15-second readings is 2.1 million rows, about 150 MB."""

from typing import Final

MEGABYTE: Final = 1_000_000

MOST_FILE_BYTES: Final = 1000 * MEGABYTE
MOST_ROWS: Final = 10_000_000
MOST_COLUMNS: Final = 1000
MOST_LINE_CHARACTERS: Final = 100_000

# JSON and sheets are held in memory whole, at several times their size.
MOST_JSON_BYTES: Final = 500 * MEGABYTE
MOST_UNZIPPED_BYTES: Final = 500 * MEGABYTE
MOST_SHEET_CELLS: Final = 30_000_000
