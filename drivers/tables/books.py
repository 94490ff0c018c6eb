"""Reading typed level books as records. A book has one row for each point, or one row for each station."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from drivers.limits import Refusal
from drivers.options import ReadOptions
from drivers.record_list import BadRow, RecordList
from drivers.schema import Batch, Kind
from drivers.tables.book_rows import NUMBERS, ROLES, TEXTS, BookRow, book_rows, header_of, reading_columns
from drivers.tables.cells import Cells, cells_of
from drivers.tables.reading import read_each, table_notices
from drivers.text import Text

_ORDER_LETTERS = str.maketrans("ZPRV", "BFBF", "12 -,")
_ORDERS = {1: ("BF", "FB"), 2: ("BFFB", "FBBF", "BFBF", "FBFB", "BBFF", "FFBB")}
# Typed numbers lose their last zeros, but every book is kept to a millimetre or better.
_COARSEST_M = 0.001


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these level books."""
    return read_each(texts, partial(_read_book, options))


def _read_book(options: ReadOptions, text: Text) -> Batch:
    header = header_of(text.head())
    if header is None:
        raise Refusal("The level book has no header.")
    cells = cells_of(text, header, (*TEXTS, *NUMBERS), reading_columns(header))
    rows, notices = book_rows(cells)
    book = _Book(cells, rows, RecordList(text.source))
    for notice in notices:
        book.records.add_notice(header.row, notice)
    sum_rows = [rows.pop().row] if _ends_with_sums(rows) else []
    add_row = book.add_station if header.has("from", "to") else book.add_point
    for row in rows:
        add_row(row)
    book.end_line()
    return replace(book.records.batch(options, table_notices(text.source, cells, (), sum_rows)), typed=(text.source,))


def _ends_with_sums(rows: list[BookRow]) -> bool:
    """Return whether the last row has no names, and has the sums of the backsights and the foresights above it."""

    def total_m(chosen: list[BookRow], role: str) -> float:
        return sum(row.sights[role].readings_m[0] for row in chosen if role in row.sights)

    is_unnamed = len(rows) > 2 and all(rows[-1].cells[name] is None for name in ("point", "from", "to"))
    return is_unnamed and all(abs(total_m(rows[:-1], role) - total_m(rows[-1:], role)) < 1e-6 for role in ROLES)


def _resolution_m(cells: Cells, names: Sequence[str]) -> float:
    """Return the size of the smallest digit that is typed in these columns, in metres."""
    resolutions_m = [_COARSEST_M]
    for name in filter(cells.header.has, names):
        decimals = cells.rows[name].str.extract(r"[.,]([0-9]+)$").str.len_chars().fill_null(0).to_numpy().max(initial=0)
        resolutions_m.append(cells.header.scales[name] / 10.0 ** min(decimals, 9))
    return max(min(resolutions_m), 1e-6)


class _Book:
    """Turns the rows of one book into records, row by row."""

    def __init__(self, cells: Cells, rows: list[BookRow], records: RecordList) -> None:
        self.records = records
        self._reading_resolution_m = _resolution_m(cells, reading_columns(cells.header))
        self._height_resolution_m = _resolution_m(cells, ["height_m"])
        self._has_two_sights_a_row = any({"back", "fore"} <= set(row.sights) for row in rows)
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
        point = row.cells["point"] or ""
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
        elif self._is_new_line(row, point) or (self._has_two_sights_a_row and point and not self._after_bad_row):
            self._start_line(row, point, row.cells["height_m"])
        if "back" in row.sights:
            name = point if point or "fore" in row.sights else self._last_point or ""
            self._back, self._after_bad_row = (row, name), False

    def add_station(self, row: BookRow) -> None:
        """Add the row of one station. A line goes on as long as each row starts where the last one ended."""
        start, end = row.cells["from"] or "", row.cells["to"] or ""
        if not row.damage and set(row.sights) == {"intermediate"} and self.records.line_row:
            self._add_sight(row, "intermediate", end or start)
            return
        if self._is_new_line(row, start):
            self._start_line(row, start, None)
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
        if self.records.line_row:
            self.records.add(self._last_row, Kind.LINE_END)

    def _is_new_line(self, row: BookRow, point: str) -> bool:
        is_other_point = point not in ("", self._last_point) and not self._after_bad_row
        has_other_label = (row.cells["line"] or self._line_label) != self._line_label
        return self.records.line_row is None or has_other_label or is_other_point

    def _start_line(self, row: BookRow, point: str, height_m: float | None) -> None:
        self.end_line()
        self._line_label, self._last_point = row.cells["line"] or self._line_label, point
        self.records.start_line(row.row, point, height_m, self._height_resolution_m, date=row.cells["date"])

    def _close_station(self, row: BookRow, point: str) -> None:
        self._last_point = point
        if self._back is None:
            self._intermediates = []
            return
        (back, back_point), self._back = self._back, None
        orders = _ORDERS[len(row.sights["fore"].readings_m)]
        order = re.sub(r"\s", "", row.cells["order"] or orders[0]).upper().translate(_ORDER_LETTERS)
        if order not in orders:
            self._add_bad_row(row, f'its order "{row.cells["order"]}" is not one of {", ".join(orders)}')
            return
        for place, letter in enumerate(order):
            role, its_row, name = ("back", back, back_point) if letter == "B" else ("fore", row, point)
            self._add_sight(its_row, role, name, order[:place].count(letter))
        self.records.add(row.row, Kind.STATION_RESULT, point=point, **self._stored_height(row))
        self._add_intermediates()

    def _add_intermediates(self) -> None:
        for row in self._intermediates:
            self._add_sight(row, "intermediate", row.cells["point"] or "")
        self._intermediates = []

    def _add_sight(self, row: BookRow, role: str, point: str, number: int = 0) -> None:
        """Add one reading of a sight. `number` is 0 for its first reading, and 1 for its second."""
        sight = row.sights[role]
        columns = {"reading_m": sight.readings_m[number], "distance_m": sight.distance_m}
        columns |= {"resolution_m": self._reading_resolution_m}
        columns |= self._stored_height(row) if role == "intermediate" else {"sequence": number + 1}
        self.records.add(row.row, Kind(role), point=point, curvature_corrected=False, **columns)
        self._last_row = max(self._last_row, row.row)

    def _stored_height(self, row: BookRow) -> dict[str, float | None]:
        coarser_m = max(self._reading_resolution_m, self._height_resolution_m)
        return {"height_m": row.cells["height_m"], "resolution_m": coarser_m}

    def _add_bad_row(self, row: BookRow, reason: str) -> None:
        """Add a bad row as a broken station. The line goes on, and the run with that station fails."""
        if self.records.line_row is None:
            self._start_line(row, row.cells["point"] or "", None)
        self._back, self._intermediates, self._after_bad_row = None, [], True
        self.records.add(row.row, Kind.BACK, point=self._last_point)
        self.records.add_bad_row(BadRow(row.row, reason))
        self._last_point = row.cells["to"] or row.cells["point"] or ""
        self.records.add(row.row, Kind.STATION_RESULT, point=self._last_point)
        self._last_row = row.row
