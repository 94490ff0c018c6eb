"""The levelling input of COSA (`.in1`). It has no header, and its layout is from memory.

BM1,100.0000                the known heights come first, in metres
BM1,P1,1.23456,0.850,12,1   from, to, metres, kilometres, and perhaps the stations and a class of accuracy
"""

import re
from collections.abc import Sequence
from statistics import median

from drivers.notices import Notice
from drivers.options import ReadOptions
from drivers.programs.contents import (
    NUMBER,
    BadRow,
    Contents,
    Known,
    Section,
    count_of,
    height_of,
    is_blank_or_zero,
    positive_of,
    quoted,
    read_each,
    rows_of,
)
from drivers.schema import Batch
from drivers.text import Text

_COMMA = re.compile("[,\N{FULLWIDTH COMMA}]")
_COMMENT_MARKS = ("#", "//", ";")
_MOST_FIELDS = 6
_LONGEST_USUAL_KM = 30
_ROWS_OF_A_LONG_FILE = 200


def recognise(head: str) -> bool:
    """Return whether the text has known heights, and then sections that join each other, with no header."""
    rows = [fields for row in head.split("\n") if (fields := _fields(row)) and not fields[0].startswith(_COMMENT_MARKS)]
    first = next((n for n, fields in enumerate(rows) if _is_section(fields)), 0)
    known = {fields[0] for fields in rows[:first] if len(fields) == 2 and NUMBER.fullmatch(fields[1])}
    has_header = any(len(fields) > 2 and not any(map(NUMBER.fullmatch, fields)) for fields in rows[:first])
    if not known or has_header:
        return False
    sections = [fields for fields in rows[first:] if _is_section(fields)]
    starts, ends = {fields[0] for fields in sections}, {fields[1] for fields in sections}
    # In a level book without a header, the second field is a reading, which joins nothing.
    are_joined = bool(ends & (starts | known)) or not any("." in end and NUMBER.fullmatch(end) for end in ends)
    meets_control = bool(known & (starts | ends)) or len(rows) > _ROWS_OF_A_LONG_FILE or len(known) == first
    return are_joined and meets_control and 2 * (len(known) + len(sections)) > len(rows)


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the sections, the control and the notices of these files."""
    return read_each(texts, _read_file)


def _fields(row: str) -> list[str]:
    fields = [field.strip().strip('"').strip() for field in _COMMA.split(row)]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _is_section(fields: list[str]) -> bool:
    has_numbers = all(NUMBER.fullmatch(field) for field in fields[2:] if field)
    return 4 <= len(fields) <= _MOST_FIELDS and all(fields[:3]) and has_numbers


def _read_file(text: Text) -> Contents:
    contents = Contents()
    for row, line in rows_of(text):
        fields = _fields(line)
        if line.startswith(_COMMENT_MARKS):
            if _is_section(fields):
                contents.leave(row, "switched-off")
            else:
                contents.comment(row, line)
        elif len(fields) > 3:
            with contents.reading(row, fields[:2]):
                contents.sections.append(_section(row, fields))
                if len(fields) == _MOST_FIELDS:
                    contents.leave(row, "class", fields[-1])
        elif fields:
            with contents.reading(row):
                # Below the known heights, a row of two fields may be a section that was cut short.
                if len(fields) != 2 or not fields[0] or contents.sections:
                    raise BadRow(
                        f"{quoted(line)} is not a section (from, to, height difference, length), "
                        "or a known height above the sections"
                    )
                contents.control.append(Known(row, fields[0], height_of(fields[1], "the height")))
    _add_doubts(contents)
    return contents


def _section(row: int, fields: list[str]) -> Section:
    if len(fields) > _MOST_FIELDS:
        raise BadRow(f"it has {len(fields)} fields, and a section has at most {_MOST_FIELDS}")
    if len(fields) == _MOST_FIELDS and not any("." in field for field in fields[2:]):
        raise BadRow("its numbers seem to have decimal commas")
    start, end, dh, length, count = (*fields, "")[:5]
    if not (start and end):
        raise BadRow("a name is missing")
    stations = None if is_blank_or_zero(count) else count_of(count, "the number of stations")
    length_km = None if stations and is_blank_or_zero(length) else positive_of(length, "the length")
    return Section(row, start, end, height_of(dh, "the height difference"), length_km, stations)


def _add_doubts(contents: Contents) -> None:
    """Warn of lengths that seem to be metres, and of classes that would give the sections other weights."""
    lengths_km = [section.length_km for section in contents.sections if section.length_km]
    if lengths_km and median(lengths_km) > _LONGEST_USUAL_KM:
        contents.say(contents.sections[0].row, Notice("unit-assumed.cosa", length_km=median(lengths_km)))
    classes = sorted({name for _, name in contents.unused.get("class", [])})
    if len(classes) > 1:
        contents.say(contents.unused.pop("class")[0][0], Notice("weights-unknown.classes", classes=classes))
