"""Reading the CSV of a Sokkia SDL30 or SDL50 as records. The file marks neither lines nor intermediate sights."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.notices import Notice
from drivers.options import ReadOptions
from drivers.record_list import BadRow, DamageError, RecordList, parse_number
from drivers.schema import Batch, Kind
from drivers.text import Text

SIGNATURE = re.compile(
    r'^[ \t]*"?(?:SDL|DL-?5)\w*"?,|^[0-9]{4},[0-9]{4},[01],[01],[12],[0-9]+\.[0-9]+,-?[0-9]+\.[0-9]+,', re.MULTILINE
)
_HEADER = re.compile(r"(?:SDL|DL-?5)\w*,")
_LOOKS_LIKE_RECORD = re.compile(r"^[0-9]+,|[0-9],[0-9]|^[0-9]{1,4}$")
_BACK, _FORWARD = "1", "2"
_MEASURED_COLUMNS = ("address", "reading_m", "distance_m", "distance_resolution_m")
# It is not known which row of a BFFB station has its height. So only a jump of more than this starts a new line.
_JUMP_M = 0.002


@dataclass(frozen=True)
class _Sight:
    row: int
    address: int
    point: str
    role: str
    distance_m: float
    reading_m: float
    height_m: float
    resolution_m: float
    distance_resolution_m: float


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these files."""
    records = RecordList()
    for text in texts:
        job: list[_Sight | BadRow] = []
        for row, content in records.start_file(text):
            fields = [field.strip(' "') for field in content.split(",")]
            if _HEADER.match(content.replace('"', "")):
                _add_job(records, job)
                job = []
                if fields[4:5] not in ([], ["0"]):
                    records.add_notice(row, Notice("unit-assumed.sokkia"))
                continue
            try:
                job.append(_parse_sight(row, fields))
            except DamageError as error:
                is_record = _LOOKS_LIKE_RECORD.search(content) and content[0] != "#"
                job.append(BadRow(row, str(error), None if is_record else content))
        _add_job(records, job)
    return records.batch(options)


def _parse_sight(row: int, fields: list[str]) -> _Sight:
    if len(fields) < 8 or any(fields[8:]) or not re.fullmatch("[0-9]{1,6}", fields[0]):
        raise DamageError("it does not have the eight fields of a record")
    address, point, role = int(fields[0]), fields[1], fields[4]
    if role not in (_BACK, _FORWARD):
        raise DamageError(f'its type of sight "{role[:9]}" is neither 1 nor 2')
    distance_m, distance_resolution_m = parse_number(fields[5], "distance")
    reading_m, resolution_m = parse_number(fields[6], "reading")
    height_m, _ = parse_number(fields[7], "height")
    return _Sight(row, address, point, role, distance_m, reading_m, height_m, resolution_m, distance_resolution_m)


def _add_job(records: RecordList, job: list[_Sight | BadRow]) -> None:
    """Add the records of one job. A new line starts where a backsight does not have the height that was reached."""
    kinds = iter(_kinds([each for each in job if isinstance(each, _Sight)]))
    records.line_row, next_address = None, None
    reached_m, limit_m = 0.0, 0.0
    for sight in job:
        if isinstance(sight, BadRow):
            records.add_bad_row(sight)
            continue
        kind, sequence = next(kinds)
        if kind is Kind.BACK and sequence != 2:
            # The height also jumps after lost records. That is a fault of the line, and not a new line.
            if next_address is None or (sight.address == next_address and abs(sight.height_m - reached_m) > limit_m):
                records.start_line(sight.row, sight.point, sight.height_m, sight.resolution_m)
            reached_m = sight.height_m
        columns = {"point": sight.point, "resolution_m": sight.resolution_m}
        measured = {name: getattr(sight, name) for name in _MEASURED_COLUMNS}
        height_m = sight.height_m if kind is Kind.INTERMEDIATE else None
        records.add(sight.row, kind, sequence=sequence, height_m=height_m, **columns, **measured)
        if sequence:
            # dh = (B1 + B2) / 2 − (F1 + F2) / 2
            reached_m, limit_m = reached_m + sight.reading_m * (0.5 if kind is Kind.BACK else -0.5), _JUMP_M
        elif kind is Kind.FORE:
            reached_m, limit_m = sight.height_m, sight.resolution_m / 2
            records.add(sight.row, Kind.STATION_RESULT, height_m=reached_m, **columns)
        next_address = sight.address + 1


def _kinds(sights: list[_Sight]) -> list[tuple[Kind, int | None]]:
    """Return the kind and the sequence of each sight.

    Of several forward sights, the last one is the foresight. Two points that are each read twice make a BFFB station.
    """
    kinds: list[tuple[Kind, int | None]] = []
    while next_four := sights[len(kinds) : len(kinds) + 4]:
        roles, points = [sight.role for sight in next_four], [sight.point for sight in next_four]
        if roles == [_BACK, _FORWARD, _FORWARD, _BACK] and points == points[::-1] and points[0] != points[1]:
            kinds += [(Kind.BACK, 1), (Kind.FORE, 1), (Kind.FORE, 2), (Kind.BACK, 2)]
        elif roles[0] == _BACK:
            kinds.append((Kind.BACK, None))
        else:
            kinds.append((Kind.INTERMEDIATE if roles[1:2] == [_FORWARD] else Kind.FORE, None))
    return kinds
