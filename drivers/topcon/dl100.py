"""Reading Topcon's DL-100 format as records. It is known only from JAG3D's description. Fields count from 0."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

from drivers.options import ReadOptions
from drivers.record_list import BadRow, DamageError, RecordList, parse_number
from drivers.schema import Batch, Kind
from drivers.text import Text

SIGNATURE = re.compile(r"^[ \t]*[g-j],[0-9A-Z]{2}, *[+-]? *[0-9]+, *[+-]? *[0-9]+,", re.MULTILINE)
_LOOKS_LIKE_RECORD = re.compile(r"[a-z](,|$)|.*,[+-][0-9]")
# For each unit code: the size of the last digit of a reading, a distance and a typed height.
_RESOLUTIONS_M = {
    "1": (1e-3, 1e-2, 1e-3),
    "2": (1e-4, 1e-2, 1e-3),
    "7": (1e-4, 1e-2, 1e-4),
    "3": (1e-5, 1e-3, 1e-4),
    "8": (1e-5, 1e-3, 1e-5),
}
_ROLES = {"g": (Kind.BACK, 1), "h": (Kind.BACK, 2), "i": (Kind.FORE, 1), "j": (Kind.FORE, 2)}
_INTERMEDIATE, _LINE_ENDS = "k", ("w", "t", "z")
_START_POINT_FIELD = {"b": 3, "c": 18}
_AGREEMENT_M = 0.002


@dataclass(frozen=True)
class _Sight:
    row: int
    kind: Kind
    sequence: int | None
    point: str
    reading_m: float
    distance_m: float
    height_m: float | None
    resolutions: dict[str, float]


@dataclass
class _Line:
    start: str | None = None
    start_m: float = 0.0
    rows: list[_Sight | BadRow] = field(default_factory=list)


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these files."""
    records = RecordList()
    for text in texts:
        line = _Line()
        for row, content in records.start_file(text):
            fields = [each.strip() for each in content.split(",")]
            try:
                if fields[0] in (*_ROLES, _INTERMEDIATE):
                    line.rows.append(_parse_sight(row, fields))
                elif fields[0] in _START_POINT_FIELD or (fields[0] in _LINE_ENDS and len(fields) > 1):
                    _add_line(records, line)
                    line = _Line()
                    _add_start_or_end(records, line, row, fields)
                else:
                    stray = None if _LOOKS_LIKE_RECORD.match(content) else content
                    line.rows.append(BadRow(row, "its type is unknown", stray))
            except DamageError as error:
                line.rows.append(BadRow(row, str(error)))
        _add_line(records, line)
    return records.batch(options)


def _resolutions_m(fields: list[str], fewest_fields: int) -> tuple[float, float, float]:
    if len(fields) < fewest_fields:
        raise DamageError("it has too few fields")
    if fields[1][1:] not in _RESOLUTIONS_M:
        raise DamageError(f'its unit code "{fields[1][:9]}" is not metric, and the format for feet is not confirmed')
    return _RESOLUTIONS_M[fields[1][1:]]


def _parse_length(text: str, resolution_m: float, name: str) -> float:
    """Return a field in metres. The file gives it as a whole number of its last digit."""
    count, last_digit = parse_number(text.replace(" ", ""), name)
    if last_digit != 1:
        raise DamageError(f"its {name} is not a whole number")
    return round(count * resolution_m, 10)


def _parse_sight(row: int, fields: list[str]) -> _Sight:
    resolution_m, distance_resolution_m, _ = _resolutions_m(fields, 8)
    reading_m = _parse_length(fields[2], resolution_m, "reading")
    distance_m = _parse_length(fields[3], distance_resolution_m, "distance")
    height_m = _parse_length(fields[4], resolution_m, "height") if fields[4] else None
    kind, sequence = _ROLES.get(fields[0], (Kind.INTERMEDIATE, None))
    resolutions = {"resolution_m": resolution_m, "distance_resolution_m": distance_resolution_m}
    return _Sight(row, kind, sequence, fields[7], reading_m, distance_m, height_m, resolutions)


def _add_start_or_end(records: RecordList, line: _Line, row: int, fields: list[str]) -> None:
    """Add the records of a row that starts or ends a line. A start also sets the point and height of the new `line`."""
    if fields[0] in _LINE_ENDS:
        records.add(row, Kind.LINE_END)
        records.line_row = None
        return
    records.line_row, place, date = None, _START_POINT_FIELD[fields[0]], None
    resolution_m = _resolutions_m(fields, place + 2)[2]
    line.start, line.start_m = fields[place], _parse_length(fields[place + 1], resolution_m, "height")
    with suppress(ValueError, IndexError):
        date = datetime.datetime.strptime(fields[place + 2], "%y%m%d%H%M").date()
    records.start_line(row, line.start, line.start_m, resolution_m, ends_explicitly=True, date=date)


def _add_line(records: RecordList, line: _Line) -> None:
    stations = _stations([each for each in line.rows if isinstance(each, _Sight) and each.sequence])
    last_foresights = {station[-1].row: each for station in stations for each in station if each.kind is Kind.FORE}
    offset_m = _height_offset_m(stations, line.start_m)
    first_backsights = [each for each in stations[0] if each.kind is Kind.BACK] if stations and line.start else []
    for sight in line.rows:
        if isinstance(sight, BadRow):
            records.add_bad_row(sight)
            continue
        records.line_row = records.line_row or sight.row
        # The start record names the benchmark, even if the backsight on it has a running number.
        point = line.start if sight in first_backsights and sight.point.isdecimal() else sight.point
        measured = {"sequence": sight.sequence, "reading_m": sight.reading_m, "distance_m": sight.distance_m}
        records.add(sight.row, sight.kind, point=point, **measured, **sight.resolutions)
        if fore := last_foresights.get(sight.row):
            height_m = None if offset_m is None or fore.height_m is None else fore.height_m + offset_m
            records.add(sight.row, Kind.STATION_RESULT, point=fore.point, height_m=height_m, **sight.resolutions)


def _stations(sights: list[_Sight]) -> list[list[_Sight]]:
    """Return the sights by station. A new station begins where one of the four roles comes again."""
    stations: list[list[_Sight]] = []
    for sight in sights:
        if not stations or any((each.kind, each.sequence) == (sight.kind, sight.sequence) for each in stations[-1]):
            stations.append([])
        stations[-1].append(sight)
    return stations


def _height_offset_m(stations: list[list[_Sight]], start_m: float) -> float | None:
    """Return what must be added to the stored heights, in metres, or None if they agree with no station.

    It is not known whether the level counts its heights from the start height or from zero. The readings decide.
    """
    # origin = stored height − Σ (backsight − foresight). It is the height that the level started from.
    origins_m, dh_m = [], 0.0
    for station in stations:
        backs, fores = ([each for each in station if each.kind is kind] for kind in (Kind.BACK, Kind.FORE))
        if backs and fores and fores[-1].height_m is not None:
            dh_m += fmean(each.reading_m for each in backs) - fmean(each.reading_m for each in fores)
            origins_m.append(fores[-1].height_m - dh_m)
    if not origins_m:
        return 0.0
    offset_m = min((start_m, 0.0), key=lambda offset: abs(origins_m[0] + offset - start_m))
    agreements = (abs(after - before) < _AGREEMENT_M for before, after in pairwise([start_m - offset_m, *origins_m]))
    return offset_m if len(origins_m) < 3 or any(agreements) else None
