"""Reading typed level books as records. A book has one row for each point, for each station, or for each reading."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import polars as pl

from drivers.limits import Refusal
from drivers.notices import Notice
from drivers.options import FOOT_M, Foot, ReadOptions
from drivers.record_list import BadRow, RecordList
from drivers.schema import Batch, Kind
from drivers.tables.book_checks import Setup, compare
from drivers.tables.book_columns import NUMBERS, ONE_A_ROW, SINGLE, STEPS, TEXTS, any_header_of, used_columns
from drivers.tables.book_distances import add_distances
from drivers.tables.book_points import rows_with_sights, with_side_shots
from drivers.tables.book_readings import joined_readings, place_readings
from drivers.tables.book_rows import BookRow, book_rows, point_names, typed_rows
from drivers.tables.book_sights import MISTAKE_M, with_sights
from drivers.tables.book_sums import without_sums
from drivers.tables.book_units import refuse_feet, remove_signs, with_units
from drivers.tables.cells import Cells, cells_of
from drivers.tables.reading import Placed, read_each, table_notices, unused_values
from drivers.text import Text

_ORDER_LETTERS = str.maketrans("ZPRV", "BFBF", "12 -,")
_ORDERS = {1: ("BF", "FB"), 2: ("BFFB", "FBBF", "BFBF", "FBFB", "BBFF", "FFBB")}
# Typed numbers lose their last zeros, but every book is kept to a millimetre or better.
_COARSEST_M = 0.001
_COARSEST_FT = 0.01


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these level books."""
    return read_each(texts, partial(_read_book, options))


def _read_book(options: ReadOptions, text: Text) -> Batch:
    foot = options.foot or "international"
    header = any_header_of(text.head(), FOOT_M[foot])
    if header is None:
        raise Refusal("The level book has no header.")
    header, readings = used_columns(header, text.head())
    found: list[Placed] = []
    required = (*readings, "point", "from", "to")
    cells = with_units(cells_of(text, header, (*TEXTS, *NUMBERS), required, is_book=True), found)
    typed = typed_rows(cells)
    rows = _rows_of(cells, typed, readings, found)
    book = _Book(cells, rows, readings, RecordList(text.source), foot)
    add_row = book.add_station if header.has("from", "to") else book.add_point
    for row in rows:
        add_row(row)
    book.end_line()
    for number, notice in found:
        book.records.add_notice(number, notice)
    distinct = typed.unique(["date", "temperature_c"], keep="first", maintain_order=True)
    unused = unused_values(cells, distinct.with_columns(source=pl.lit(text.source, pl.UInt32)))
    return replace(book.records.batch(options, table_notices(text, cells), *unused), typed=(text.source,))


def is_complete(head: str) -> bool:
    """Return whether the text begins with the header of a level book that lacks no column."""
    header = any_header_of(head, FOOT_M["international"])
    try:
        return header is not None and bool(used_columns(header, head))
    except Refusal:
        return False


def _rows_of(cells: Cells, typed: pl.DataFrame, readings: tuple[str, ...], found: list[Placed]) -> list[BookRow]:
    """Return the rows with their sights, as the usual book has them. Add what there is to say to `found`."""
    header, by_station = cells.header, cells.header.has("from", "to")
    names, other_columns = point_names(cells, typed)
    if other_columns:
        found.append((header.row, Notice("names-taken", titles=list(map(header.title_of, other_columns)))))
    rows = book_rows(cells, typed, names)
    if readings == ONE_A_ROW:
        place_readings(rows)
    rows = without_sums(rows, header, found)
    refuse_feet(rows, header, found)
    remove_signs(rows, cells, found)
    rows = with_sights(rows, header, SINGLE if readings == ONE_A_ROW else readings, found)
    rows = rows_with_sights(rows, by_station, found)
    rows = joined_readings(rows) if readings == ONE_A_ROW else rows
    rows = rows if by_station else with_side_shots(rows, found)
    add_distances(rows, header, found)
    return rows


def _height_of_start_m(station: BookRow) -> float | None:
    """Return the start height that the level and the readings of a line's first station give, or None.

    A known height of the start then shows a slip in those readings.
    """
    height_m, sights = station.cells.get("height_m"), station.sights
    if height_m is None or station.cells.get("collimation_m") or station.damage or set(sights) != {"back", "fore"}:
        return None
    return float(round(height_m - fmean(sights["back"].readings_m) + fmean(sights["fore"].readings_m), 10))


def _resolution_m(cells: Cells, names: Sequence[str], coarsest_m: float = _COARSEST_M) -> float:
    """Return the size of the smallest digit that is typed in these columns, in metres."""
    resolutions_m = [coarsest_m]
    for name in (each for each in names if each.endswith("_m") and cells.header.has(each)):
        decimals = cells.rows[name].str.extract(r"[.,]([0-9]+)$").str.len_chars().fill_null(0).to_numpy().max(initial=0)
        resolutions_m.append(cells.header.scales[name] / 10.0 ** min(decimals, 9))
    return max(min(resolutions_m), 1e-6)


class _Book:
    """Turns the rows of one book into records, row by row."""

    def __init__(
        self, cells: Cells, rows: list[BookRow], readings: Sequence[str], records: RecordList, foot: Foot
    ) -> None:
        self.records, self._header = records, cells.header
        self._foot = foot if "ft" in cells.header.units.values() else None
        self._reading_resolution_m = _resolution_m(cells, readings)
        # Beside readings to 0.001 ft, levels may be rounded to 0.01 ft.
        has_fine_feet = self._foot and self._reading_resolution_m < _COARSEST_M
        coarsest_m = _COARSEST_FT * FOOT_M[foot] if has_fine_feet else _COARSEST_M
        self._height_resolution_m = _resolution_m(cells, ["height_m"], coarsest_m)
        computed = filter(cells.header.has, (*STEPS, "height_m", "collimation_m"))
        digits_m = [_resolution_m(cells, [name], coarsest_m) for name in computed]
        self._digit_m = max(self._reading_resolution_m, *digits_m) if digits_m else None
        self._has_two_sights_a_row = any("back" in row.sights and "fore" in row.sights for row in rows)
        self._copied = [name for name in ("date", "temperature_c") if cells.header.has(name)]
        self._chain: list[Setup] = []  # the stations since the start of the line, or since a bad row
        self._has_start_height = False
        self._line_label: str | None = None
        self._back: tuple[BookRow, str] | None = None  # a backsight that has no foresight yet, and its point
        self._intermediates: list[BookRow] = []
        self._last_point: str | None = None
        self._last_row = 0
        self._after_bad_row = False  # then it is not known which sight comes next

    def add_point(self, row: BookRow) -> None:
        """Add the row of one point.

        A backsight without a foresight starts a line. In a book with one sight a row, it does so only on another point.
        """
        point, goes_on = row.cells["point"] or "", self._after_bad_row or row.continues
        if row.damage:
            self._add_bad_row(row, row.damage)
            return
        if "intermediate" in row.sights and len(row.sights) > 1:
            self._add_bad_row(row, "it has an intermediate sight together with another sight")
        elif "back" not in row.sights or "fore" in row.sights:
            if self._back is None and not self._after_bad_row:
                self._add_bad_row(row, "no backsight comes before it")
            elif "fore" in row.sights:
                self._close_station(row, point)
            else:
                self._intermediates.append(row)
        elif self._back is not None:
            self._add_bad_row(row, "the backsight before it has no foresight")
        elif self._is_new_line(row, point) or (self._has_two_sights_a_row and point and not goes_on):
            self._start_line(row, point, row.cells.get("height_m"))
        if "back" in row.sights:
            name = point if point or "fore" in row.sights else self._last_point or ""
            self._back, self._after_bad_row = (row, name), False

    def add_station(self, row: BookRow) -> None:
        """Add the row of one station. A line goes on as long as each row starts where the last one ended."""
        start, end = row.cells["from"] or "", row.cells["to"] or ""
        if not row.damage and set(row.sights) == {"intermediate"} and self.records.line_row:
            self._add_sight(row, "intermediate", end or start)
            if self._chain:
                self._chain[-1].sights.append(row)
            return
        if self._is_new_line(row, start):
            self._start_line(row, start, _height_of_start_m(row))
        if row.damage or set(row.sights) != {"back", "fore"}:
            self._add_bad_row(row, row.damage or "it must have a backsight and a foresight, and no other sight")
            self._last_point, self._after_bad_row = end, False
        else:
            self._back = (row, start or self._last_point or "")
            self._close_station(row, end)

    def end_line(self) -> None:
        """Add the sights of an unfinished station, and the end of the line."""
        if self._back is not None:
            (back, point), self._back = self._back, None
            for number in range(len(back.sights["back"].readings_m)):
                self._add_sight(back, "back", point, number)
        self._add_intermediates()
        self._compare_chain()
        if self.records.line_row:
            self.records.add(self._last_row, Kind.LINE_END)

    def _compare_chain(self) -> None:
        """Compare what the book computed with the readings, for the stations so far."""
        chain, self._chain = self._chain, []
        if self._digit_m and chain and not self._has_only_stored_heights(chain):
            for row, notice in compare(chain, self._header, self._digit_m, self._has_start_height):
                self.records.add_notice(row, notice)
        self._has_start_height = False

    def _has_only_stored_heights(self, chain: list[Setup]) -> bool:
        if any(map(self._header.has, (*STEPS, "collimation_m"))) or "loose_height_m" in chain[0].fore.cells:
            return False
        return all("fore" in setup.back.sights for setup in chain[1:])

    def _is_new_line(self, row: BookRow, point: str) -> bool:
        is_other_point = point not in ("", self._last_point) and not self._after_bad_row
        has_other_label = (row.cells.get("line") or self._line_label) != self._line_label
        return self.records.line_row is None or has_other_label or is_other_point

    def _start_line(self, row: BookRow, point: str, height_m: float | None) -> None:
        self.end_line()
        self._line_label, self._last_point = row.cells.get("line") or self._line_label, point
        resolution_m, back = self._height_resolution_m, row.sights.get("back")
        if height_m is None and back and not back.spread_m and row.cells.get("collimation_m"):
            height_m, resolution_m = round(row.cells["collimation_m"] - back.readings_m[0], 10), self._digit_m or 0.0
        self._has_start_height = height_m is not None
        self.records.start_line(row.row, point, height_m, resolution_m, date=row.cells.get("date"), foot=self._foot)

    def _close_station(self, row: BookRow, point: str) -> None:
        self._last_point = point
        if self._back is None:
            self._intermediates = []
            return
        (back, back_point), self._back = self._back, None
        orders = _ORDERS[len(row.sights["fore"].readings_m)]
        order = re.sub(r"\s", "", row.cells.get("order") or orders[0]).upper().translate(_ORDER_LETTERS)
        if order not in orders:
            self._add_bad_row(row, f'its order "{row.cells["order"]}" is not one of {", ".join(orders)}')
            return
        if len(back.sights["back"].readings_m) != len(row.sights["fore"].readings_m):
            self._add_bad_row(row, "its station has two readings of one staff, but one of the other")
            return
        if self._digit_m:
            self._chain.append(Setup(back, self._intermediates, row))
        length_m = row.cells.get("length_m")
        given = {"distance_m": length_m / 2} if length_m else {}
        raised_m = self._raised_m(back, row) if len(order) == 4 else 0.0
        for place, letter in enumerate(order):
            role, its_row, name = ("back", back, back_point) if letter == "B" else ("fore", row, point)
            number = order[:place].count(letter)
            if raised_m:
                given["reading_m"] = round(its_row.sights[role].readings_m[number] - number * raised_m, 10)
            self._add_sight(its_row, role, name, number, **given)
        self.records.add(row.row, Kind.STATION_RESULT, point=point, **self._stored_height(row))
        self._add_intermediates()

    def _raised_m(self, back: BookRow, fore: BookRow) -> float:
        """Return by how much the level was raised for the second set-up of a station, or 0.

        That is taken from the second readings, like a staff constant. Intermediate sights belong to the first set-up.
        """
        if back.cells.get("back_constant_m") is not None:
            return 0.0
        (back1_m, back2_m), (fore1_m, fore2_m) = back.sights["back"].readings_m, fore.sights["fore"].readings_m
        changes_m = (back2_m - back1_m, fore2_m - fore1_m)
        if back.second_row and min(map(abs, changes_m)) <= MISTAKE_M:
            return 0.0
        return changes_m[0] if self._intermediates else round(sum(changes_m) / 2, 5)

    def _add_intermediates(self) -> None:
        for row in self._intermediates:
            self._add_sight(row, "intermediate", row.cells["point"] or "")
        self._intermediates = []

    def _add_sight(self, row: BookRow, role: str, point: str, number: int = 0, **given: float) -> None:
        """Add one reading of a sight. `number` is 0 for its first reading, and 1 for its second."""
        sight, at = row.sights[role], (row.second_row if number else None) or row.row
        columns: dict[str, Any] = {"reading_m": sight.readings_m[number], "distance_m": sight.distance_m, **given}
        columns["resolution_m"] = self._reading_resolution_m
        if role == "intermediate":
            columns |= self._stored_height(row) | {"reading_m": fmean(sight.readings_m)}
            columns["resolution_m"] = max(columns["resolution_m"], self._rounding_of_sight_m(row))
        else:
            columns["sequence"] = number + 1
        for name in self._copied:
            columns[name] = row.cells[name]
        self.records.add(at, Kind(role), point=point, curvature_corrected=False, **columns)
        self._last_row = max(self._last_row, at)

    def _rounding_of_sight_m(self, row: BookRow) -> float:
        """Return the resolution of a sight on the ground, which books round to 0.01 m or 0.1 ft. Otherwise return 0."""
        digit_m = 0.1 * FOOT_M[self._foot] if self._foot else 0.01
        values_m = (row.cells.get("height_m"), row.sights["intermediate"].readings_m[0])
        is_rounded = all(each is not None and abs(each / digit_m - round(each / digit_m)) < 1e-4 for each in values_m)
        # The check allows 1.5 resolutions, and rounding gives half a digit.
        return digit_m / 3 if is_rounded else 0.0

    def _stored_height(self, row: BookRow) -> dict[str, float | None]:
        coarser_m = max(self._reading_resolution_m, self._height_resolution_m)
        return {"height_m": row.cells.get("height_m"), "resolution_m": coarser_m}

    def _add_bad_row(self, row: BookRow, reason: str) -> None:
        """Add a bad row as a broken station. The line goes on, and the run with that station fails."""
        if self.records.line_row is None:
            self._start_line(row, row.cells["point"] or "", None)
        self._compare_chain()
        self._back, self._intermediates, self._after_bad_row = None, [], True
        self.records.add(row.row, Kind.BACK, point=self._last_point)
        self.records.add_bad_row(BadRow(row.row, reason))
        self._last_point = row.cells.get("to") or row.cells["point"] or ""
        self.records.add(row.row, Kind.STATION_RESULT, point=self._last_point)
        self._last_row = row.row
