"""Keep the subjects of a study's table apart. Their identifiers may be names: none is shown."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Final

from drivers.errors import InputError
from replay.formats._options import ReadOptions
from replay.formats._table import Header, Row

_SUBJECT: Final = re.compile(
    r"(?:study|unique|u|de|id)?"
    r"(?:subject|subj|patient|pat|pt|participant|person|volunteer|infant|baby|child|user|animal"
    r"|proband|teilnehmer|sujet|paciente|paziente|sujeto|пациент|患者|受试者)"
    r"(?:id|no|nr|num|number|nummer|code|name|key|identifier|编号)?|mrn|pid|deidentid"
)
# These may also number the rows.
_MAYBE_SUBJECT: Final = re.compile(
    r"(?:study|record|case|stay|bed|hadm|s)?(?:id|no|number)|(?:last|sur|full)?name|case|bed"
)


def one_subject(
    rows: Iterable[Row],
    header: Header,
    options: ReadOptions,
    skipped: Counter[str],
    *,
    guess_widely: bool,
) -> Iterator[Row]:
    """The rows of the subject that was asked for. Refuses a table of several if none was."""
    columns, sure = _subject_columns(header, options, guess_widely or options.subject is not None)
    if not columns:
        if options.subject is not None:
            raise InputError("it has no column of subjects; name one with --subject-column")
        yield from rows
        return
    seen: dict[int, dict[str, int]] = {index: {} for index in columns}
    current = dict.fromkeys(columns, "")
    count = kept = 0
    for line, cells in rows:
        # A subject is often written once, beside the first of their rows.
        for index in columns if any(map(str.isdigit, "".join(cells))) else ():
            if name := cells[index].strip():
                current[index] = name
                seen[index].setdefault(name, len(seen[index]) + 1)
        count += 1
        if options.subject is None or any(
            options.subject in (current[index], f"#{seen[index].get(current[index])}")
            for index in columns
        ):
            kept += 1
            yield line, cells
    column = max(columns, key=lambda index: len(seen[index]))
    subjects = len(seen[column])
    mend = f"give --subject one of its values, or a position from '#1' to '#{subjects}'"
    if options.subject is None:
        if subjects > 1 and (sure or subjects <= count / 2):
            raise InputError(f"{header.label(column)} holds {subjects:,} subjects; {mend}")
    elif not kept:
        raise InputError(f"{header.label(column)} does not hold that subject; {mend}")
    elif kept < count:
        skipped["rows of other subjects"] = count - kept


def _subject_columns(header: Header, options: ReadOptions, widely: bool) -> tuple[list[int], bool]:
    if options.subject_column is not None:
        return [header.chosen(options.subject_column, "--subject-column")], True
    if sure := [index for index, key in enumerate(header.keys) if _SUBJECT.fullmatch(key)]:
        return sure, True
    maybe = [index for index, key in enumerate(header.keys) if _MAYBE_SUBJECT.fullmatch(key)]
    return [index for index in maybe if widely and not _numbers_rows(header.sample(index))], False


def _numbers_rows(sample: list[str]) -> bool:
    return len(sample) > 20 and len(set(sample)) > len(sample) / 2
