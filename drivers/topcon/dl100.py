"""Topcon's DL-100 comma format to records. It is known only from JAG3D's description of it. Fields count from 0."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import fmean

from drivers.options import ReadOptions
from drivers.record_list import Damaged, RecordList, figure
from drivers.schema import Batch, Kind
from drivers.text import Text

SIGNATURE = re.compile(r"^[ \t]*[g-j],[0-9A-Z]{2}, *[+-]? *[0-9]+, *[+-]? *[0-9]+,", re.MULTILINE)
_RESEMBLES_ROW = re.compile(r"[a-z](,|$)|.*,[+-][0-9]")
# The unit's code → the last place of a reading, a distance and a typed height.
_PLACES_M = {
    "1": (1e-3, 1e-2, 1e-3),
    "2": (1e-4, 1e-2, 1e-3),
    "7": (1e-4, 1e-2, 1e-4),
    "3": (1e-5, 1e-3, 1e-4),
    "8": (1e-5, 1e-3, 1e-5),
}
_ROLES = {
    "g": (Kind.BACK, 1),
    "h": (Kind.BACK, 2),
    "i": (Kind.FORE, 1),
    "j": (Kind.FORE, 2),
    "k": (Kind.INTERMEDIATE, None),
}
_START_FIELD = {"b": 3, "c": 18}
_ENDS = "wtz"


@dataclass(frozen=True)
class _Sight:
    row: int
    letter: str
    point: str
    reading_m: float
    distance_m: float
    height_m: float | None
    places_m: tuple[float, float, float]


@dataclass
class _Line:
    start: str | None = None
    start_m: float = 0.0
    rows: list[_Sight | tuple[int, str, str | None]] = field(default_factory=list)


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    records = RecordList()
    for text in texts:
        line = _Line()
        for row, content in records.rows_of(text):
            fields = [each.strip() for each in content.split(",")]
            try:
                if fields[0] in _ROLES:
                    line.rows.append(_sight(row, fields))
                elif fields[0] in _START_FIELD or (fields[0] in set(_ENDS) and len(fields) > 1):
                    _add_line(records, line)
                    line = _Line()
                    line = _begin_or_end(records, row, fields)
                else:
                    line.rows.append((row, "its type is unknown", None if _RESEMBLES_ROW.match(content) else content))
            except Damaged as error:
                line.rows.append((row, str(error), None))
        _add_line(records, line)
    return records.batch(options)


def _places(fields: list[str], count: int) -> tuple[float, float, float]:
    if len(fields) < count:
        raise Damaged("it has too few fields")
    if fields[1][1:] not in _PLACES_M:
        raise Damaged(f'its unit code "{fields[1][:9]}" is not metric, and the description of feet is in doubt')
    return _PLACES_M[fields[1][1:]]


def _metres(text: str, place_m: float, what: str) -> float:
    count, last_place = figure(text.replace(" ", ""), what)
    if last_place != 1:
        raise Damaged(f"its {what} is not a whole number")
    return round(count * place_m, 10)


def _sight(row: int, fields: list[str]) -> _Sight:
    places = _places(fields, 8)
    reading_m, distance_m = _metres(fields[2], places[0], "reading"), _metres(fields[3], places[1], "distance")
    height_m = _metres(fields[4], places[0], "height") if fields[4] else None
    return _Sight(row, fields[0], fields[7], reading_m, distance_m, height_m, places)


def _begin_or_end(records: RecordList, row: int, fields: list[str]) -> _Line:
    if fields[0] in _ENDS:
        records.add(row, Kind.LINE_END)
        records.line_row = None
        return _Line()
    records.line_row, at = None, _START_FIELD[fields[0]]
    place_m = _places(fields, at + 2)[2]
    line, date = _Line(fields[at], _metres(fields[at + 1], place_m, "height")), None
    with suppress(ValueError, IndexError):
        date = datetime.datetime.strptime(fields[at + 2], "%y%m%d%H%M").date()
    records.start_line(row, fields[at], line.start_m, place_m, ends_explicitly=True, date=date)
    return line


def _add_line(records: RecordList, line: _Line) -> None:
    stations = _stations([each for each in line.rows if isinstance(each, _Sight) and each.letter != "k"])
    results = dict(zip((station[-1].row for station in stations), _results(stations, line.start_m), strict=True))
    first_backs = [each for each in stations[0] if each.letter in "gh"] if stations and line.start else []
    for each in line.rows:
        if not isinstance(each, _Sight):
            records.damaged(*each)
            continue
        kind, sequence = _ROLES[each.letter]
        records.line_row = records.line_row or each.row
        places = {"resolution_m": each.places_m[0], "distance_resolution_m": each.places_m[1]}
        # The start record names the benchmark, whatever number the counter gives its backsight.
        point = line.start if each in first_backs and each.point.isdecimal() else each.point
        records.add(
            each.row,
            kind,
            point=point,
            sequence=sequence,
            reading_m=each.reading_m,
            distance_m=each.distance_m,
            **places,
        )
        if result := results.get(each.row):
            records.add(each.row, Kind.STATION_RESULT, point=result[0], height_m=result[1], **places)


def _stations(sights: list[_Sight]) -> list[list[_Sight]]:
    """A station ends where one of its four letters comes again."""
    stations: list[list[_Sight]] = []
    for sight in sights:
        if not stations or any(each.letter == sight.letter for each in stations[-1]):
            stations.append([])
        stations[-1].append(sight)
    return stations


def _results(stations: list[list[_Sight]], start_m: float) -> list[tuple[str, float | None] | None]:
    """Each station's fore point and stored height.

    Whether the heights count from the start or from zero is not known. They are taken as the readings bear out,
    and left out only if they follow no step of the line.
    """
    stored: list[tuple[str, float | None] | None] = []
    misses_m, reached_m = [], 0.0
    for station in stations:
        backs, fores = ([each for each in station if each.letter in letters] for letters in ("gh", "ij"))
        stored.append((fores[-1].point, fores[-1].height_m) if fores else None)
        if backs and fores and fores[-1].height_m is not None:
            reached_m += fmean(each.reading_m for each in backs) - fmean(each.reading_m for each in fores)
            misses_m.append(fores[-1].height_m - reached_m)
    if not misses_m:
        return stored
    shift_m = min((start_m, 0.0), key=lambda shift: abs(misses_m[0] + shift - start_m))
    steps_m = zip([start_m - shift_m, *misses_m], misses_m, strict=False)
    is_borne_out = len(misses_m) < 3 or any(abs(after - before) < 0.002 for before, after in steps_m)
    return [each and (each[0], each[1] + shift_m if is_borne_out and each[1] is not None else None) for each in stored]
