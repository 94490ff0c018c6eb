"""Typed level books to records: one row a point, or one row a station."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from drivers.limits import Refusal
from drivers.options import ReadOptions
from drivers.record_list import RecordList
from drivers.schema import Batch, Kind
from drivers.tables.book_rows import NUMBERS, TEXTS, BookRow, book_rows, header_of, reading_columns
from drivers.tables.cells import Cells, cells_of
from drivers.tables.reading import each_table, table_notices
from drivers.text import Text

_KINDS = {"back": Kind.BACK, "fore": Kind.FORE, "intermediate": Kind.INTERMEDIATE}
_ORDER_LETTERS = str.maketrans("ZPRV", "BFBF", "12 -,")
_ORDERS = {1: ("BF", "FB"), 2: ("BFFB", "FBBF", "BFBF", "FBFB", "BBFF", "FFBB")}
# Typed figures lose their last zeros, but no book is kept coarser than this.
_COARSEST_M = 0.001


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    return each_table(texts, partial(_read_book, options))


def _read_book(options: ReadOptions, text: Text) -> Batch:
    header = header_of(text.head())
    if header is None:
        raise Refusal("The level book has no header.")
    cells = cells_of(text, header, (*TEXTS, *NUMBERS), reading_columns(header))
    rows, said = book_rows(cells)
    book = _Book(text.source, _last_place_m(cells, reading_columns(header)), _last_place_m(cells, ["height_m"]))
    book.has_change_points = any({"back", "fore"} <= set(row.sights) for row in rows) and not header.has("from", "to")
    for notice in said:
        book.records.notice(header.row, *notice)
    # A sum below the last foresight is no sight.
    sums = [rows.pop()] if _is_sum(rows) else []
    for row in rows:
        book.take_station(row) if header.has("from", "to") else book.take_point(row)
    book.end_line()
    notices = table_notices(
        text.source, cells, (), cells.rows.filter(cells.rows["row"].is_in([row.row for row in sums]))
    )
    return replace(book.records.batch(options, *notices), typed=(text.source,))


def _is_sum(rows: list[BookRow]) -> bool:
    def total_m(chosen: list[BookRow], role: str) -> float:
        return sum(row.sights[role].readings_m[0] for row in chosen if role in row.sights)

    is_unnamed = len(rows) > 2 and all(rows[-1].cells[name] is None for name in ("point", "from", "to"))
    return is_unnamed and all(
        abs(total_m(rows[:-1], role) - total_m(rows[-1:], role)) < 1e-6 for role in ("back", "fore")
    )


def _last_place_m(cells: Cells, names: Sequence[str]) -> float:
    places_m = [_COARSEST_M]
    for name in filter(cells.header.has, names):
        decimals = cells.rows[name].str.extract(r"[.,]([0-9]+)$").str.len_chars().fill_null(0).to_numpy().max(initial=0)
        places_m.append(cells.header.scales[name] / 10.0 ** min(decimals, 9))
    return max(min(places_m), 1e-6)


class _Book:
    def __init__(self, source: int, place_m: float, height_place_m: float) -> None:
        self.records = RecordList()
        self.records.source = source
        self._place_m, self._height_place_m = place_m, height_place_m
        self.has_change_points = False
        self._label: str | None = None
        self._back: tuple[BookRow, str] | None = None  # a backsight that waits for its foresight
        self._between: list[BookRow] = []
        self._reached: str | None = None
        self._last_row = 0
        self._is_astray = False  # a row was bad, so it is not known what comes next

    def take_point(self, row: BookRow) -> None:
        """A backsight by itself begins a line; but in a book of one sight a row, only on another point."""
        point = row.cells["point"] or ""
        if row.fault:
            self._refuse(row, row.fault)
            return
        if "intermediate" in row.sights and len(row.sights) > 1:
            self._refuse(row, "it has an intermediate sight beside another")
        elif "back" not in row.sights or "fore" in row.sights:
            if self._back is None and not self._is_astray:
                self._refuse(row, "no backsight comes before it")
            elif "fore" in row.sights:
                self._close_station(row, point)
            else:
                self._between.append(row)
        elif self._back is not None:
            self._refuse(row, "the backsight before it has no foresight")
        elif self._is_new_line(row, point) or (self.has_change_points and point and not self._is_astray):
            self._start_line(row, point, row.cells["height_m"])
        if "back" in row.sights:
            self._back, self._is_astray = (row, point or ("" if "fore" in row.sights else self._reached or "")), False

    def take_station(self, row: BookRow) -> None:
        """A line goes on as long as each row begins where the last ended."""
        start, end = row.cells["from"] or "", row.cells["to"] or ""
        if not row.fault and set(row.sights) == {"intermediate"} and self.records.line_row:
            self._sight(row, "intermediate", end or start)
            return
        if self._is_new_line(row, start):
            self._start_line(row, start, None)
        if row.fault or set(row.sights) != {"back", "fore"}:
            self._refuse(row, row.fault or "it needs a backsight and a foresight, and nothing else")
            self._reached, self._is_astray = end, False
        else:
            self._back = (row, start or self._reached or "")
            self._close_station(row, end)

    def end_line(self) -> None:
        self._leave_unfinished()
        if self.records.line_row:
            self.records.add(self._last_row, Kind.LINE_END)

    def _is_new_line(self, row: BookRow, point: str) -> bool:
        label = row.cells["line"] or self._label
        return (
            self.records.line_row is None
            or label != self._label
            or (point not in ("", self._reached) and not self._is_astray)
        )

    def _start_line(self, row: BookRow, point: str, height_m: float | None) -> None:
        self.end_line()
        self._label, self._reached = row.cells["line"] or self._label, point
        self.records.start_line(row.row, point, height_m, self._height_place_m, date=row.cells["date"])

    def _close_station(self, row: BookRow, point: str) -> None:
        self._reached = point
        if self._back is None:
            self._between = []
            return
        (back, back_point), self._back = self._back, None
        orders = _ORDERS[len(row.sights["fore"].readings_m)]
        order = re.sub(r"\s", "", row.cells["order"] or orders[0]).upper().translate(_ORDER_LETTERS)
        if order not in orders:
            self._refuse(row, f'its order "{row.cells["order"]}" is none of {", ".join(orders)}')
            return
        for place, letter in enumerate(order):
            role, at, name = ("back", back, back_point) if letter == "B" else ("fore", row, point)
            self._sight(at, role, name, order[:place].count(letter))
        self.records.add(row.row, Kind.STATION_RESULT, point=point, **self._stored(row))
        self._take_between()

    def _take_between(self) -> None:
        for row in self._between:
            self._sight(row, "intermediate", row.cells["point"] or "")
        self._between = []

    def _leave_unfinished(self) -> None:
        if self._back is not None:
            (back, point), self._back = self._back, None
            for number in range(len(back.sights["back"].readings_m)):
                self._sight(back, "back", point, number)
        self._take_between()

    def _sight(self, row: BookRow, role: str, point: str, number: int = 0) -> None:
        sight, is_intermediate = row.sights[role], role == "intermediate"
        columns = {
            "resolution_m": self._place_m,
            **(self._stored(row) if is_intermediate else {"sequence": number + 1}),
        }
        self.records.add(
            row.row,
            _KINDS[role],
            point=point,
            reading_m=sight.readings_m[number],
            distance_m=sight.distance_m,
            curvature_corrected=False,
            **columns,
        )
        self._last_row = max(self._last_row, row.row)

    def _stored(self, row: BookRow) -> dict[str, float | None]:
        return {"height_m": row.cells["height_m"], "resolution_m": max(self._place_m, self._height_place_m)}

    def _refuse(self, row: BookRow, cause: str) -> None:
        """The line goes on past a bad row with a station that is broken, so that the run through it fails."""
        if self.records.line_row is None:
            self._start_line(row, row.cells["point"] or "", None)
        self._back, self._between, self._is_astray = None, [], True
        self.records.add(row.row, Kind.BACK, point=self._reached)
        self.records.damaged(row.row, cause)
        self._reached = row.cells["to"] or row.cells["point"] or ""
        self.records.add(row.row, Kind.STATION_RESULT, point=self._reached)
        self._last_row = row.row
