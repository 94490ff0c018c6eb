"""Reading the fixed-width ".L" format as records. Its maker is not confirmed. Offsets count from 0."""

import re
from collections.abc import Sequence
from typing import Any

from drivers.options import ReadOptions
from drivers.record_list import BadRow, DamageError, RecordList, parse_number
from drivers.schema import Batch, Kind
from drivers.text import Text

SIGNATURE = re.compile(r"^[ \t]*[GI][ 0-9.+-]{10}m[ 0-9.]{10}m[ 0-9.+-]{10}m", re.MULTILINE)
_LOOKS_LIKE_RECORD = re.compile(r"[0-9]\.[0-9]+m|^[BGIW][ 0-9.+-]*$")
_ROLES = {"G": (Kind.BACK, ("", "B", "B1", "B2")), "I": (Kind.FORE, ("", "F", "F1", "F2"))}


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these files."""
    records = RecordList()
    for text in texts:
        # The row of a foresight has the station's result. That is added after the station's last reading.
        result: dict[str, Any] = {}
        station, last_row = "", 0
        for row, content in records.start_file(text):
            if not _LOOKS_LIKE_RECORD.search(content) or content[0] == "#":
                records.add_bad_row(BadRow(row, "it is not a record", content))
                continue
            if result and (content[0] in "BW" or content[34:39].strip() != station):
                records.add(last_row, Kind.STATION_RESULT, **result)
                result = {}
            try:
                result = _add_row(records, row, content) or result
                station, last_row = content[34:39].strip(), row
            except DamageError as error:
                records.add_bad_row(BadRow(row, str(error)))
        if result:
            records.add(last_row, Kind.STATION_RESULT, **result)
    return records.batch(options)


def _parse_length(content: str, start: int, end: int, name: str) -> tuple[float, float]:
    """Return a field's value and the size of its last digit, in metres. There may be blanks after the sign."""
    field = content[start:end]
    if len(field) < end - start or not field.endswith("m"):
        raise DamageError("its columns are incomplete or out of place, or it is not in metres")
    return parse_number(re.sub(r"(?<=[+-]) +", "", field[:-1]), name)


def _add_row(records: RecordList, row: int, content: str) -> dict[str, Any] | None:
    """Add the record of one row. For a foresight, return the columns of the station's result."""
    letter = content[0]
    if letter == "B":
        records.start_line(row, content[1:9].strip(), *_parse_length(content, 9, 21, "height"), ends_explicitly=True)
        return None
    if letter not in "GIW":
        raise DamageError(f'its type "{letter}" is unknown')
    reading_m, resolution_m = _parse_length(content, 1, 12, "reading")
    distance_m, distance_resolution_m = _parse_length(content, 12, 23, "distance")
    height_m, height_resolution_m = _parse_length(content, 23, 34, "height")
    point, label = content[46:54].strip(), content[64:66].strip()
    columns = {"point": point, "resolution_m": resolution_m, "distance_resolution_m": distance_resolution_m}
    if letter == "W":
        records.add(row, Kind.SUMMARY, height_m=height_m, length_m=distance_m, **columns)
        return None
    kind, labels = _ROLES[letter]
    if len(content) < 64 or label not in labels:
        raise DamageError("its columns are incomplete or out of place")
    records.line_row = records.line_row or row
    sequence = int(label[1]) if label[1:] else None
    records.add(row, kind, sequence=sequence, reading_m=reading_m, distance_m=distance_m, **columns)
    return {"point": point, "height_m": height_m, "resolution_m": height_resolution_m} if kind is Kind.FORE else None
