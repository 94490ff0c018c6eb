"""Reading the ".L" files of Kolida levels as records.

They have the letters of the fixed-width format, but no heights. Their columns are not confirmed, so the fields are
found by their form and not by their place.
"""

import re
from collections.abc import Sequence

from drivers.options import ReadOptions
from drivers.record_list import BadRow, DamageError, RecordList, parse_number
from drivers.schema import Batch, Kind
from drivers.text import Text

_LENGTH = r"\s*((?:[+-] *)?[0-9]+\.[0-9]+) ?m"
_SIGNATURE = re.compile(rf"^[ \t]*[GI]{_LENGTH}{_LENGTH}[ \t]+(?![ \t0-9.+-]*\.[0-9]+m)\S.*[BF]", re.MULTILINE)
_LOOKS_LIKE_RECORD = re.compile(r"[0-9]\.[0-9]+ ?(?:m|ft)|^[BGIW][ 0-9.+-]*$")
_START = re.compile(rf"B(.*?)\s{_LENGTH}(?:\s+[0-9])?")
_MEASURED = re.compile(rf"[GIW]{_LENGTH}{_LENGTH}\s+(.*)")
# The names, a digit of unknown meaning, the role, and perhaps the number of the method.
_NAMES_AND_ROLE = re.compile(r"(.*\S)\s+[0-9]{0,2}([BF])([12]?)(?:\s+[0-9])?")
_ROLES = {"GB": Kind.BACK, "IF": Kind.FORE}
_NAME_WIDTH = 8


def recognise(head: str) -> bool:
    """Return whether the beginning of a file has a reading of this format."""
    return _SIGNATURE.search(head) is not None


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these files."""
    records = RecordList()
    for text in texts:
        start = ""
        for row, content in records.start_file(text):
            if not _LOOKS_LIKE_RECORD.search(content) or content[0] == "#":
                records.add_bad_row(BadRow(row, "it is not a record", content))
                continue
            try:
                if content[0] == "B":
                    records.line_row, start = None, ""
                    start = _add_start(records, row, content)
                else:
                    _add_measured(records, row, content, start)
            except DamageError as error:
                records.add_bad_row(BadRow(row, str(error)))
    return records.batch(options)


def _parse_length(text: str, name: str) -> tuple[float, float]:
    return parse_number(text.replace(" ", ""), name)


def _add_start(records: RecordList, row: int, content: str) -> str:
    """Start a line, and return the name of its first point."""
    fields = _START.fullmatch(content)
    if fields is None:
        raise DamageError("it does not have a name and a height in metres")
    records.start_line(row, fields[1].strip(), *_parse_length(fields[2], "height"), ends_explicitly=True)
    return fields[1].strip()


def _add_measured(records: RecordList, row: int, content: str, start: str) -> None:
    """Add the record of a reading, or of the end of a line."""
    if content[0] not in "GIW":
        raise DamageError(f'its type "{content[0]}" is unknown')
    fields = _MEASURED.fullmatch(content)
    if fields is None:
        raise DamageError("its fields are incomplete, or it is not in metres")
    value_m, resolution_m = _parse_length(fields[1], "reading")
    distance_m, distance_resolution_m = _parse_length(fields[2], "distance")
    resolutions = {"resolution_m": resolution_m, "distance_resolution_m": distance_resolution_m}
    if content[0] == "W":
        point = _point_in(fields[3], start)
        records.add(row, Kind.SUMMARY, point=point, dh_m=value_m, length_m=distance_m, **resolutions)
        records.line_row = None
        return
    rest = _NAMES_AND_ROLE.fullmatch(fields[3])
    if rest is None or content[0] + rest[2] not in _ROLES:
        raise DamageError("it does not end in the mark of a backsight (G … B) or a foresight (I … F)")
    measured = {"point": _point_in(rest[1], start), "reading_m": value_m, "distance_m": distance_m}
    records.line_row = records.line_row or row
    records.add(row, _ROLES[content[0] + rest[2]], sequence=int(rest[3] or 0) or None, **measured, **resolutions)


def _point_in(names: str, start: str) -> str:
    """Return the name of the point. The name of the line's start follows it, and long names touch."""
    point = names.removesuffix(start) if start else names
    if point != names and (point[-1:].isspace() or len(point) == _NAME_WIDTH):
        parts = re.split(r"\s{2,}|\t", point.strip())
    else:
        parts = names.split()[:-1]
    if len(parts) != 1:
        raise DamageError("it does not have the names of its point and of the start of its line")
    return parts[0]
