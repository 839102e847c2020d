"""Which encoding a text file is in."""

import codecs
import re
from typing import Final

from drivers.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS: Final = ["cp1251", "cp1253", "gb18030", "cp932", "cp949"]
_HEADER_WORDS: Final = re.compile("ммоль|мг/дл|глюкоз|время|γλυκόζ|血糖|葡萄糖|时间|日時|혈당")
_CONTROL_BYTE: Final = re.compile(rb"[\x00-\x08\x0e-\x19]")
_SAMPLE_BYTES: Final = 4000


def detect_encoding(start: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(_CONTROL_BYTE.findall(start)) > max(2, len(start) / 20):
        raise InputError("it is not text or a workbook; give a CSV, TSV, JSON, xlsx or xls file")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    # One stray byte does not undo a file that is otherwise good UTF-8.
    if text.count("\ufffd") * 2 <= len(re.findall(r"[^\x00-\x7f]", text)):
        return "utf-8"
    return _code_page(start)


def _code_page(start: bytes) -> str:
    # Accents come one or two together. Other scripts fill whole words with high bytes.
    if not re.search(rb"[\x80-\xff]{4}", start):
        return "cp1252"
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in start.splitlines()[:-1] if not line.isascii())
    sample = sample[:_SAMPLE_BYTES].rpartition(b"\n")[0] or sample
    guesses = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS, threshold=1.0)
    # A header is too little text to tell code pages apart by statistics alone.
    best = max(guesses, key=lambda guess: bool(_HEADER_WORDS.search(str(guess).lower())), default=0)
    return "cp1252" if isinstance(best, int) else best.encoding
