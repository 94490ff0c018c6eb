"""CSV text to named columns of cells, and cells to numbers and dates."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import polars as pl

_DELIMITERS = (",", ";", "\t", "|")
_TITLE_ROWS_AT_MOST = 30
_COMMENT = "#"


class TableError(Exception):
    """The table cannot be read at all."""

    def __init__(self, row: int | None, message: str) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True)
class Header:
    row: int
    delimiter: str
    names: tuple[str, ...]


def find_header(head: str, required: Collection[str]) -> Header | None:
    """The first row that has all the required column names, under any usual delimiter."""
    for row, text in enumerate(head.split("\n")[:_TITLE_ROWS_AT_MOST], 1):
        for delimiter in _DELIMITERS:
            names = tuple(_column_name(cell) for cell in text.split(delimiter))
            if set(required) <= set(names):
                return Header(row, delimiter, names)
    return None


def cells_of(text: str, header: Header, wanted: Collection[str]) -> pl.DataFrame:
    """The wanted columns below the header as trimmed text, null where empty or absent.

    `row` is the text row, and `cell_count` the number of its cells, empty ones past the header's aside.
    """
    for name in wanted:
        if header.names.count(name) > 1:
            raise TableError(header.row, f"The column {name} stands twice in the header.")
    places = {name: header.names.index(name) for name in wanted if name in header.names}
    rows = [
        (row, len(cells), *(cells[place] or None if place < len(cells) else None for place in places.values()))
        for row, cells in _rows_below(text, header)
    ]
    schema = pl.Schema([("row", pl.UInt32), ("cell_count", pl.Int64), *((name, pl.String) for name in places)])
    frame = pl.DataFrame(rows, schema=schema, orient="row")
    return frame.with_columns(pl.lit(None, pl.String).alias(name) for name in wanted if name not in places)


def number(name: str) -> pl.Expr:
    """The column as numbers; null where it is none. A lone comma is a decimal comma."""
    text = pl.col(name).str.replace_many(["−", "–", ","], ["-", "-", "."])
    value = text.cast(pl.Float64, strict=False)
    return pl.when(value.is_finite()).then(value)


def may_be_thousands(name: str, numeric: Collection[str]) -> pl.Expr:
    """A cell such as 1,234 in a table whose decimal mark is plainly the point, or the other way round."""

    def grouped(column: str, mark: str) -> pl.Expr:
        return pl.col(column).str.contains(rf"^\D?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$")

    def is_decimal(mark: str) -> pl.Expr:
        marked = (pl.col(column).str.contains(mark, literal=True) & ~grouped(column, mark) for column in numeric)
        return pl.any_horizontal(marked).any()

    return pl.any_horizontal(
        grouped(name, mark) & is_decimal(other) & ~is_decimal(mark) for mark, other in (",.", ".,")
    )


def dates(cells: pl.Series) -> pl.Series:
    """The cells as dates; null where they are none, or where day and month cannot be told apart."""
    text = cells.str.replace(r"[T ]\d{1,2}:\d\d.*$", "").str.replace_all(" ", "").str.strip_chars_end(".")
    text = text.zip_with(text.str.contains(r"^\d{4}\D|\D\d{4}$|^\d{8}$"), pl.Series([None], dtype=pl.String))

    def parsed(pattern: str) -> pl.Series:
        return text.str.to_date(pattern, strict=False)

    day_first, month_first = (parsed(f"%{a}/%{b}/%Y").fill_null(parsed(f"%{a}-%{b}-%Y")) for a, b in ("dm", "md"))
    if day_first.count() == month_first.count():
        either = day_first.zip_with(day_first == month_first, pl.Series([None], dtype=pl.Date))
    else:
        either = max(day_first, month_first, key=pl.Series.count)
    for pattern in ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%Y.%m.%d", "%Y%m%d"):
        candidate = parsed(pattern)
        either = either.fill_null(candidate.zip_with(candidate.dt.year() >= 1800, either))
    return either


def _column_name(cell: str) -> str:
    """`dH (m)` and `"dh_m"` are both `dh_m`."""
    return re.sub(r"[^0-9a-z]+", "_", cell.casefold()).strip("_")


def _rows_below(text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    body = text.split("\n", header.row)[-1]
    reader = csv.reader(io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True, strict=False)
    row = header.row + 1
    try:
        for raw_cells in reader:
            cells = [cell.strip() for cell in raw_cells]
            while len(cells) > len(header.names) and not cells[-1]:
                cells.pop()
            if any("\n" in cell for cell in cells) and len(cells) != len(header.names):
                raise TableError(row, "A quotation mark opens here and swallows the rows that follow.")
            if any(cells) and not (cells[0].startswith(_COMMENT) and len(cells) != len(header.names)):
                yield row, cells
            row = header.row + reader.line_num + 1
    except csv.Error as error:
        raise TableError(row, f"The table cannot be read from here on: {error}.") from error
