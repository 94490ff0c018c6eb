"""Reading a described listing of a digital level as records. It has its readings in the order of measurement."""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from drivers.layout.description import DISTANCES, SIGHTS
from drivers.layout.rows import Row, Sorted
from drivers.layout.values import last_digit, scale_m, time_of
from drivers.limits import Refusal
from drivers.notices import Notice
from drivers.options import ReadOptions
from drivers.record_list import BadRow, RecordList
from drivers.schema import Batch, Kind

# In a row with both, the foresight is of the station before.
_ORDER_IN_A_ROW = ("fore", "fore2", "back", "back2", "intermediate")
_MOST_TEST_READINGS = 16
_COARSEST_M = 0.01
_LARGEST_TEMPERATURE_C = 70


@dataclass(frozen=True)
class _Step:
    """One thing that a row gives. `role` is "back", "fore", "intermediate", "peg_test", "values" or "bad"."""

    row: Row
    role: str
    column: str = ""
    sequence: int | None = None

    @property
    def point(self) -> str:
        return self.row.texts.get("point", "")


@dataclass
class _Block:
    """A line or a peg test, from the row that starts it."""

    row: int
    is_test: bool = False
    steps: list[_Step] = field(default_factory=list)


def read_listing(source: int, found: Sorted, dates: dict[int, str], options: ReadOptions) -> Batch:
    """Return the records of the file, and add the rows that gave nothing to `found`. Raises Refusal."""
    listing = _Listing(RecordList(source), found, dates, options)
    for block in _blocks(found):
        (listing.add_test if block.is_test else listing.add_lines)(block)
    for row in [row for row in found.rows if len(row.measured) > 1 and "distance" in row.numbers and not row.damage][
        :1
    ]:
        listing.records.add_notice(row.number, Notice("column-unused.layout-distance"))
    return listing.records.batch(options)


def _steps(row: Row) -> Iterator[_Step]:
    if row.role in (*SIGHTS, "peg_test"):
        sights = {row.role: "reading"}
    else:
        sights = {name: name for name in _ORDER_IN_A_ROW if name in row.texts}
    if "reading" in sights.values() and "reading" not in row.texts:
        row.damage = row.damage or "it has no reading"
    if len(sights) > 1 and ("intermediate" in sights or any(row.numbers.get(name) == 0 for name in sights)):
        row.damage = (
            row.damage or 'it has several sights; if a zero means "no reading", put it under "empty" in the layout'
        )
    if row.damage:
        yield _Step(row, "bad")
    elif not sights and row.texts:
        yield _Step(row, "values")
    for role, column in () if row.damage else sights.items():
        yield _Step(row, role.rstrip("2"), column, 2 if role.endswith("2") else None)


def _blocks(found: Sorted) -> list[_Block]:
    """Return the lines and the peg tests. A test that its own rows name ends with those rows."""
    blocks: list[_Block] = []
    label, ends_with_row = None, False
    for row in found.rows:
        is_named_test = row.role == "peg_test" or (row.starts == "peg_test" and bool(row.measured))
        is_new_label = row.texts.get("line", label) != label and not row.damage
        label = row.texts["line"] if is_new_label else label
        if is_named_test:
            blocks += [] if blocks and blocks[-1].is_test else [_Block(row.number, True)]
        elif row.starts or is_new_label or not blocks or (ends_with_row and row.measured and not row.damage):
            in_test = bool(blocks) and blocks[-1].is_test and not (row.starts or ends_with_row)
            blocks += [] if in_test else [_Block(row.number, row.starts == "peg_test")]
        ends_with_row = is_named_test or (ends_with_row and blocks[-1].is_test and not row.starts)
        blocks[-1].steps += _steps(row)
    return blocks


def _is_read_twice(four: Sequence[_Step]) -> bool:
    """Return whether these readings are two backsights on one point and two foresights on another."""
    backs, fores = ([step.point for step in four if step.role == role] for role in ("back", "fore"))
    return len(backs) == len(fores) == 2 and backs[0] == backs[1] != fores[0] == fores[1]


class _Listing:
    """Turns the blocks of one file into records."""

    def __init__(self, records: RecordList, found: Sorted, dates: dict[int, str], options: ReadOptions) -> None:
        self.records, self._found, self._layout, self._dates, self._foot = (
            records,
            found,
            found.layout,
            dates,
            options.foot,
        )
        self._has_line_starts = "line_start" in self._layout.marks or "start" in self._layout.roles.values()
        # A workbook drops the last zeros of a number, so the finest value of a column tells its resolution.
        self._finest: dict[str, float] = {}
        for row in found.rows:
            for name, number in row.numbers.items():
                group = "reading" if name in SIGHTS else name
                self._finest[group] = min(self._finest.get(group, 1.0), last_digit(number))
        self._line: list[dict[str, Any]] = []  # the records of the open line; later rows add to them
        self._station: list[_Step] = []  # the readings of the open station
        self._reached: str | None = None

    def add_test(self, block: _Block) -> None:
        """Add the readings of peg tests. A backsight is on the staff A, and a foresight is on the staff B."""
        self.records.line_row, setup, staffs = None, 1, set[str]()
        readings = [step for step in block.steps if step.column]
        if len(readings) > _MOST_TEST_READINGS or any(step.role == "intermediate" for step in readings):
            self.records.add_notice(block.row, Notice("layout-doubt.peg-test", count=len(readings)))
        for step in block.steps:
            if step.role == "bad":
                self.records.add_bad_row(BadRow(step.row.number, step.row.damage or ""))
            elif step.role in ("values", "intermediate"):
                self._found.unused.append(step.row.split)
            else:
                columns = self._reading(step)
                if len(staffs) == 2:
                    setup, staffs = 3 - setup, set()
                if step.role != "peg_test" and not re.search("[AB][12]$", step.point):
                    staffs.add(staff := "A" if step.role == "back" else "B")
                    columns["text"] = f"{staff}{setup}"
                self.records.add(step.row.number, Kind.PEG_TEST, **columns)

    def add_lines(self, block: _Block) -> None:
        """Add one line. If the layout does not say how a line starts, a backsight on another point starts one too."""
        readings = [step for step in block.steps if step.role in ("back", "fore")]
        size = self._readings_per_station(readings)
        following = {id(step): after for step, after in pairwise(readings)}
        self._begin_line(block.row)
        left_out = None
        for step in block.steps:
            if step.role == "bad":
                # If the first row is bad, it still names the start.
                self._line[1]["point"] = (
                    self._line[1]["point"] or (step.point if len(self._line) == 2 else None) or None
                )
                self._add(step.row, Kind.UNREADABLE, text=step.row.damage)
            elif step.role == "values":
                self._add_values(step)
            elif step.row is left_out:
                continue
            elif step.role == "fore" and "back" in step.row.numbers and not self._station:
                left_out = step.row
                self._add_row_without_backsight(step.row)
            elif step.role != "intermediate":
                self._add_reading(step, size, following.get(id(step)))
            elif any(record["kind"] is Kind.BACK for record in self._line):
                self._add(step.row, Kind.INTERMEDIATE, **self._reading(step) | self._height(step.row))
            else:
                self._add(step.row, Kind.UNREADABLE, text="no backsight comes before it")
        self._end_line()

    def _add_row_without_backsight(self, row: Row) -> None:
        """Add a row that has both sights, although no backsight is open. It may have the sums of the line."""

        def has_sum(role: str) -> bool:
            sum_m = sum(record["reading_m"] for record in self._line if record["kind"] == role)
            return abs(sum_m - (self._metres(row, role) or 0.0)) <= self._resolution_m("reading")

        if has_sum("back") and has_sum("fore"):
            self.records.add_notice(row.number, Notice("skipped-row.totals"))
        else:
            self._add(row, Kind.UNREADABLE, text="it has two sights, but no backsight comes before it")

    def _readings_per_station(self, readings: list[_Step]) -> int:
        if self._layout.readings_per_station or any(step.sequence for step in readings):
            return self._layout.readings_per_station or 4
        if 8 * sum(_is_read_twice(readings[n : n + 4]) for n in range(len(readings))) > len(readings):
            return 4
        if len({step.point for step in readings}) < 2 or 2 * sum(not step.point for step in readings) >= len(readings):
            for step in (one for one, other in pairwise(readings) if one.role == other.role):
                reason = "The names do not show whether a station has two readings or four."
                raise Refusal(f"{reason} Add readings_per_station = 2 or 4 to the layout.", step.row.number)
        return 2

    def _add_reading(self, step: _Step, size: int, following: _Step | None) -> None:
        alike = [each for each in self._station if each.role == step.role]
        has_other_name = (
            bool(alike) and "" != alike[0].point != step.point != "" and not self._layout.readings_per_station
        )
        if 2 * len(alike) == size or has_other_name:
            self._close_station()
        if step.role == "back" and not any(each.role == "back" for each in self._station):
            self._add_backsight_height(step)
        self._station.append(step)
        self._add(step.row, Kind(step.role), sequence=step.sequence, **self._reading(step))
        # A foresight whose point is the next backsight has lost its own backsight.
        is_alone = (
            len(self._station) == 1 and step.role == "fore" and following is not None and following.role == "back"
        )
        if len(self._station) == size or (
            is_alone and following and self._reached != following.point == step.point != ""
        ):
            self._close_station()

    def _add_backsight_height(self, step: _Step) -> None:
        """Use the height in the row of a backsight: as the start of its line, or as a check of the station before."""
        is_elsewhere = self._reached is not None and "" != self._reached != step.point != ""
        if (
            is_elsewhere
            and not self._has_line_starts
            and not self._station
            and self._line[-1]["kind"] is not Kind.UNREADABLE
        ):
            self._end_line()
            self._begin_line(step.row.number)
        start, height = self._line[1], self._height(step.row)
        if self._reached is None:
            start["point"] = start["point"] or step.point
            if start.get("height_m") is None:
                start |= height
            elif height and not self._station:
                self._add(step.row, Kind.STATION_RESULT, **height)
        elif height and not self._station and len(step.row.measured) == 1:
            self._add(step.row, Kind.STATION_RESULT, **height)

    def _close_station(self) -> None:
        """Add the result of the open station. With four readings, a height may come from either pair or from both."""
        station, self._station = self._station, []
        fores = [step for step in station if step.role == "fore"]
        result = next((height for step in reversed(fores) if (height := self._height(step.row))), {})
        if result and len(station) == 4:
            pairs = zip((step for step in station if step.role == "back"), fores, strict=True)
            first_m, second_m = (
                self._reading(back)["reading_m"] - self._reading(fore)["reading_m"] for back, fore in pairs
            )
            result["resolution_m"] += abs(first_m - second_m)
        for step in fores[-1:] + station[-1:]:
            result |= self._length(step.row) if "length_m" not in result and len(station) > 1 else {}
        self._reached = fores[-1].point if fores else ""
        self._add(station[-1].row, Kind.STATION_RESULT, point=self._reached or None, **result)

    def _add_values(self, step: _Step) -> None:
        """Add a row that has no reading. Its height and its total distance belong to the record before it."""
        row, last = step.row, self._line[-1]
        values, is_same_point = self._height(row), step.point in ("", last.get("point"))
        if last["kind"] is Kind.START_HEIGHT and last["point"] is None and (values or row.role == "start"):
            last |= {"point": step.point, **values}
        elif last["kind"] is Kind.INTERMEDIATE and values and is_same_point and "height_m" not in last and step.point:
            last |= values
        elif last["kind"] is Kind.STATION_RESULT and is_same_point and (values := values | self._length(row)):
            # The level's own result counts for more than a height beside a reading.
            if row.role == "result" or not values.keys() & last.keys() & {"height_m", "length_m"}:
                last |= values
            else:
                self._add(row, Kind.STATION_RESULT, **values)
        elif self._length(row) and not self._height(row) and self._reached is not None and not self._station:
            self._add(row, Kind.STATION_RESULT, **self._length(row))
        else:
            self._found.unused.append(row.split)

    def _begin_line(self, row: int) -> None:
        self._line = [{"row": row, "kind": Kind.LINE_START}, {"row": row, "kind": Kind.START_HEIGHT, "point": None}]
        self._station, self._reached = [], None

    def _end_line(self) -> None:
        start, measured = self._line[1], self._line[2:]
        has_readings = any(record["kind"] in (Kind.BACK, Kind.FORE) for record in measured)
        is_line = has_readings or start["point"] is not None
        self.records.line_row = start["row"] if is_line else None
        self._line[0]["date"] = next((record["date"] for record in measured if record.get("date")), None)
        for record in self._line if is_line else measured:
            self.records.add(**record)

    def _add(self, row: Row, kind: Kind, **columns: Any) -> None:
        self._line.append({"row": row.number, "kind": kind, **columns})

    def _metres(self, row: Row, name: str) -> float | None:
        number = row.numbers.get(name)
        return None if number is None else round(float(number) * self._scale_m(name), 10)

    def _scale_m(self, name: str) -> float:
        return scale_m(self._layout.unit_of(name) or "m", self._foot)

    def _resolution_m(self, *names: str) -> float:
        """Return the coarsest of the last digits of these columns, in metres."""
        coarsest_m = max((self._finest.get(name, 0.0) * self._scale_m(name) for name in names), default=0.0)
        # Round numbers in a workbook must not loosen the checks: a staff is read to a millimetre, or to 0.01 ft.
        of_readings_m = 0.01 * self._scale_m("reading") if self._layout.unit.endswith("ft") else 0.001
        limit_m = of_readings_m if names == ("reading",) else _COARSEST_M
        return coarsest_m if names[0] in DISTANCES else min(max(coarsest_m, 1e-6), limit_m)

    def _reading(self, step: _Step) -> dict[str, Any]:
        row, own = step.row, f"{step.role}_distance"
        of_one_sight = [name for name in DISTANCES[:3] if len(row.measured) == 1]
        distance = next((name for name in (own, *of_one_sight) if name in row.numbers), "distance")
        temperature_c, date = float(row.numbers.get("temperature", "inf")), self._dates.get(row.number)
        return {
            "point": step.point or (self._reached if step.role == "back" else None) or "",
            "reading_m": self._metres(row, step.column),
            "distance_m": self._metres(row, distance) if of_one_sight or distance == own else None,
            "resolution_m": self._resolution_m("reading"),
            "distance_resolution_m": self._resolution_m(distance),
            "date": datetime.date.fromisoformat(date) if date else None,
            "time": time_of(row.texts.get("time", "")),
            "temperature_c": temperature_c if abs(temperature_c) <= _LARGEST_TEMPERATURE_C else None,
        }

    def _height(self, row: Row) -> dict[str, Any]:
        if "height" not in row.numbers:
            return {}
        return {"height_m": self._metres(row, "height"), "resolution_m": self._resolution_m("height", "reading")}

    def _length(self, row: Row) -> dict[str, Any]:
        if "total_distance" not in row.numbers:
            return {}
        resolution_m = self._resolution_m("total_distance")
        return {"length_m": self._metres(row, "total_distance"), "distance_resolution_m": resolution_m}
