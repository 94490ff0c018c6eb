"""The fixed-width ".L" file to records. Its maker is not confirmed. Offsets count from 0."""

import re
from collections.abc import Sequence
from typing import Any

from drivers.options import ReadOptions
from drivers.record_list import Damaged, RecordList, figure
from drivers.schema import Batch, Kind
from drivers.text import Text

SIGNATURE = re.compile(r"^[ \t]*[GI][ 0-9.+-]{10}m[ 0-9.]{10}m[ 0-9.+-]{10}m", re.MULTILINE)
_RESEMBLES_ROW = re.compile(r"[0-9]\.[0-9]+m|^[BGIW][ 0-9.+-]*$")
_ROLES = {"G": Kind.BACK, "I": Kind.FORE}


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    records = RecordList()
    for text in texts:
        # A foresight's row holds the station's result, which counts once the station's last reading is in.
        station: tuple[str, int] = ("", 0)
        result: dict[str, Any] = {}
        for row, content in [*records.rows_of(text), (0, "")]:
            is_record = bool(_RESEMBLES_ROW.search(content)) and content[0] != "#"
            if result and (not content or (is_record and (content[0] in "BW" or content[34:39].strip() != station[0]))):
                records.add(station[1], Kind.STATION_RESULT, **result)
                result = {}
            try:
                if is_record:
                    result = _add_row(records, row, content) or result
                    station = (content[34:39].strip(), row)
                elif content:
                    records.damaged(row, "it is no record", content)
            except Damaged as error:
                records.damaged(row, str(error))
    return records.batch(options)


def _metres(content: str, start: int, end: int, what: str) -> tuple[float, float]:
    """The last value of a line has a blank after its sign, so any may."""
    field = content[start:end]
    if len(field) < end - start or not field.endswith("m"):
        raise Damaged("its columns are incomplete or out of place, or it is not in metres")
    return figure(re.sub(r"(?<=[+-]) +", "", field[:-1]), what)


def _add_row(records: RecordList, row: int, content: str) -> dict[str, Any] | None:
    letter = content[0]
    if letter == "B":
        records.start_line(row, content[1:9].strip(), *_metres(content, 9, 21, "height"), ends_explicitly=True)
        return None
    if letter not in "GIW":
        raise Damaged(f'its type "{letter}" is unknown')
    (first_m, place), (distance_m, distance_place), (height_m, height_place) = (
        _metres(content, start, start + 11, what) for start, what in ((1, "reading"), (12, "distance"), (23, "height"))
    )
    point, places = content[46:54].strip(), {"resolution_m": place, "distance_resolution_m": distance_place}
    if letter == "W":
        records.add(row, Kind.SUMMARY, point=point, height_m=height_m, length_m=distance_m, **places)
        return None
    label = content[64:66].strip()
    if len(content) < 64 or label not in ("", *("BF"[letter == "I"] + number for number in ("", "1", "2"))):
        raise Damaged("its columns are incomplete or out of place")
    records.line_row = records.line_row or row
    sequence = int(label[1]) if label[1:] else None
    records.add(row, _ROLES[letter], point=point, sequence=sequence, reading_m=first_m, distance_m=distance_m, **places)
    return {"point": point, "height_m": height_m, "resolution_m": height_place} if letter == "I" else None
