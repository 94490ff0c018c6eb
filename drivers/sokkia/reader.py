"""The CSV of a Sokkia SDL30 or SDL50 to records. It marks neither lines nor intermediate sights."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.options import ReadOptions
from drivers.record_list import Damaged, RecordList, figure
from drivers.schema import Batch, Kind
from drivers.text import Text

SIGNATURE = re.compile(
    r'^\s*"?(?:SDL|DL-?5)\w*"?,|^[0-9]{4},[0-9]{4},[01],[01],[12],[0-9]+\.[0-9]+,-?[0-9]+\.[0-9]+,', re.MULTILINE
)
_HEADER = re.compile(r"(?:SDL|DL-?5)\w*,")
_BACK, _FORWARD = "1", "2"
# Where the rows of a BFFB station carry its height is not known, so a new line shows only as a plain jump.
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
    places_m: tuple[float, float]  # of the reading, and of the distance


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    records = RecordList()
    for text in texts:
        job: list[_Sight | tuple[int, str, str | None]] = []
        for row, content in records.rows_of(text):
            fields = [field.strip(' "') for field in content.split(",")]
            if _HEADER.match(content.replace('"', "")):
                _add_job(records, job)
                job = []
                if fields[4:5] not in ([], ["0"]):
                    told = "The header is not as in the one file that we know. The readings were taken as metres."
                    records.notice(row, "unit-assumed", "warning", told)
                continue
            try:
                job.append(_sight(row, fields))
            except Damaged as error:
                job.append(
                    (
                        row,
                        str(error),
                        None
                        if re.search(r"^[0-9]+,|[0-9],[0-9]|^[0-9]{1,4}$", content) and content[0] != "#"
                        else content,
                    )
                )
        _add_job(records, job)
    return records.batch(options)


def _sight(row: int, fields: list[str]) -> _Sight:
    if len(fields) < 8 or any(fields[8:]) or not re.fullmatch("[0-9]{1,6}", fields[0]):
        raise Damaged("it does not have the eight fields of a record")
    if fields[4] not in (_BACK, _FORWARD):
        raise Damaged(f'its type of sight "{fields[4][:9]}" is neither 1 nor 2')
    (distance_m, distance_place), (reading_m, place), (height_m, _) = map(
        figure, fields[5:8], ("distance", "reading", "height")
    )
    return _Sight(row, int(fields[0]), fields[1], fields[4], distance_m, reading_m, height_m, (place, distance_place))


def _add_job(records: RecordList, job: list[_Sight | tuple[int, str, str | None]]) -> None:
    sights = [each for each in job if isinstance(each, _Sight)]
    kinds = dict(zip((each.row for each in sights), _kinds(sights), strict=True))
    records.line_row = None
    before: _Sight | None = None
    reached_m, slack_m = 0.0, 0.0
    for each in job:
        if not isinstance(each, _Sight):
            records.damaged(*each)
            continue
        kind, sequence = kinds[each.row]
        if (kind, sequence) in ((Kind.BACK, None), (Kind.BACK, 1)):
            # After lost records the height jumps too, and that is a fault of the line.
            if before is None or (each.address == before.address + 1 and abs(each.height_m - reached_m) > slack_m):
                records.start_line(each.row, each.point, each.height_m, each.places_m[0])
            reached_m = each.height_m
        stored = {"height_m": each.height_m} if kind is Kind.INTERMEDIATE else {}
        records.add(
            each.row,
            kind,
            **{name: getattr(each, name) for name in ("address", "point", "reading_m", "distance_m")},
            **dict(zip(("resolution_m", "distance_resolution_m"), each.places_m, strict=True)),
            sequence=sequence,
            **stored,
        )
        if sequence:
            reached_m, slack_m = reached_m + each.reading_m * (0.5 if kind is Kind.BACK else -0.5), _JUMP_M
        elif kind is Kind.FORE:
            reached_m, slack_m = each.height_m, each.places_m[0] / 2
            records.add(
                each.row, Kind.STATION_RESULT, point=each.point, height_m=reached_m, resolution_m=each.places_m[0]
            )
        before = each


def _kinds(sights: list[_Sight]) -> list[tuple[Kind, int | None]]:
    """Of several forward sights, the last before a backsight is the foresight. Two points read twice are BFFB."""
    kinds: list[tuple[Kind, int | None]] = []
    while (n := len(kinds)) < len(sights):
        roles, points = ([getattr(each, name) for each in sights[n : n + 4]] for name in ("role", "point"))
        if roles == [_BACK, _FORWARD, _FORWARD, _BACK] and points == points[::-1] and points[0] != points[1]:
            kinds += [(Kind.BACK, 1), (Kind.FORE, 1), (Kind.FORE, 2), (Kind.BACK, 2)]
        else:
            kinds.append(
                (Kind.BACK if roles[0] == _BACK else Kind.INTERMEDIATE if roles[1:2] == [_FORWARD] else Kind.FORE, None)
            )
    return kinds
