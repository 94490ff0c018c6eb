"""Splitting the text of a table into named columns of cells, and converting cells to numbers and dates."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from drivers.limits import Refusal
from drivers.tables.header import Header
from drivers.tables.vocabulary import normalise, stem_and_unit, stems_of
from drivers.text import Text

# A table that was pasted from a message may still have its code fence.
_COMMENT = "^(#|```)"
_TOTALS = r"^(?i:(grand )?totals?|sums?|summe|gesamt|ukupno|suma|zbroj|zbir|Σ|∑|check)\W*$"
# A spreadsheet would run such text as a formula. Fieldbook writes an apostrophe before it, and removes that on reading.
FORMULA_START = r"^'*(?:[=@\t\r]|[+-].*[^0-9.])"
_MOST_ROWS_WITH_WORDS = 10_000
_SPREADSHEET_DAYS, _SPREADSHEET_DAY_OF_1970 = (20_000, 80_000), 25_569
_REFUSALS = {
    "duplicate": "The columns {titles} could each be {names}. Rename all but one.",
    "no-unit": "The column {titles} has no unit. Rename it to {names}.",
    "wrong-unit": "The unit of the column {titles} is not supported. Convert it, and rename it to {names}.",
}


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a table.

    Attributes:
        rows: It has the text `row`, its `cell_count`, and each wanted column as text without outer blanks, or null.
        totals: The rows of totals. They are not in `rows`.
    """

    header: Header
    rows: pl.DataFrame
    totals: pl.DataFrame

    def number(self, name: str) -> pl.Expr:
        """Return a column as numbers in the unit of its name, or null. A comma is read as a decimal point."""
        if not self.header.has(name):
            return pl.lit(None, pl.Float64).alias(name)
        value = pl.col(name).str.replace_many(["−", "–", ","], ["-", "-", "."]).cast(pl.Float64, strict=False)
        scale = self.header.scales[name]
        return pl.when(value.is_finite()).then(value if scale == 1 else (value * scale).round_sig_figs(15))

    def damage(self, numeric: Collection[str], whole_rows: bool = True) -> pl.Expr:
        """Return why a row's cells cannot be used, or null. With `whole_rows`, a row must not have too few cells."""
        count, width = pl.col("cell_count"), len(self.header.titles)
        has_wrong_count = count != width if whole_rows else count > width
        present = [name for name in numeric if self.header.has(name)]
        return pl.coalesce(
            pl.when(has_wrong_count).then(pl.format(f"it has {{}} cells, but the header has {width}", count)),
            *(problem(self.number(name).is_null(), name, "is not a number") for name in present),
            *(problem(unclear, name, "could be a decimal or thousands") for name, unclear in self._thousands(present)),
        )

    def _thousands(self, numeric: Collection[str]) -> Iterator[tuple[str, pl.Expr]]:
        """Yield columns, each with a test for cells such as 1,234 in which the mark may separate thousands.

        It may do so if the table's decimal mark is the other one, or if the unit is millimetres or smaller.
        """

        def has_thousands_form(name: str, mark: str) -> pl.Expr:
            return pl.col(name).str.contains(rf"^\D?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$")

        def is_decimal_mark(mark: str) -> bool:
            one_mark = f"^[^.,]*[{mark}][^.,]*$"
            decimals = (pl.col(name).str.contains(one_mark) & ~has_thousands_form(name, mark) for name in numeric)
            return any(self.rows.select(is_decimal.any()).item() for is_decimal in decimals)

        if (has_decimal_point := is_decimal_mark(".")) != is_decimal_mark(","):
            yield from ((name, has_thousands_form(name, "," if has_decimal_point else ".")) for name in numeric)
            return
        small = [name for name in numeric if self.header.scales[name] <= 0.001]
        for mark in ".,":
            others = (self.rows[name].str.contains(mark, literal=True) for name in numeric if name not in small)
            if has_decimal_point or not any(has_mark.any() for has_mark in others):
                yield from ((name, has_thousands_form(name, mark)) for name in small)


def problem(condition: pl.Expr, name: str, complaint: str) -> pl.Expr:
    """Return a text such as 'dh_m is "x", which is not a number' where the cell is filled and the condition is true."""
    return pl.when(condition & pl.col(name).is_not_null()).then(pl.format(f'{name} is "{{}}", which {complaint}', name))


def cells_of(text: Text, header: Header, wanted: Collection[str], required: Collection[str] = ()) -> Cells:
    """Return the wanted columns. Empty rows, comments and repeated headers are skipped.

    Raises Refusal if a required column is unclear, or if the table cannot be read.
    """
    for column in (column for name, column in header.unclear.items() if name in required):
        message = _REFUSALS[column.problem].format(titles=" and ".join(column.titles), names=" or ".join(column.names))
        raise Refusal(message, header.row)
    width = len(header.titles)
    body = text.utf8.split(b"\n", header.last_row)[-1]
    rows = _split_rows(body, header) if b'"' not in body else _split_quoted_rows(body.decode(), header)
    cells = pl.col("cells").list
    # Empty cells after the last column of the header are not counted.
    extra_count = cells.slice(width).list.join("\n").str.strip_chars_end().str.count_matches("\n|^.")
    rows = rows.with_columns(
        cell_count=pl.when(cells.len() <= width).then(cells.len()).otherwise(width + extra_count).cast(pl.Int64),
        **{f"cell{n}": cells.get(n, null_on_oob=True).str.strip_chars().replace("", None) for n in range(width)},
    )
    cell_at = [pl.col(f"cell{place}") for place in range(width)]
    is_comment = cell_at[0].str.contains(_COMMENT) & (pl.col("cell_count") != width)
    is_header = pl.all_horizontal(cell_at[place] == header.titles[place] for place in header.places.values())
    is_filled = pl.col("first").is_not_null() | (pl.col("cell_count") > width)
    rows = rows.with_columns(first=pl.coalesce(cell_at)).filter(is_filled, ~(is_comment | is_header).fill_null(False))
    rows = _without_later_headers(rows, header, [name for name in required if header.has(name)])
    columns = {name: cell_at[header.places[name]] if header.has(name) else pl.lit(None, pl.String) for name in wanted}
    has_ends = pl.all_horizontal(True, *(columns[end].is_not_null() for end in ("from", "to") if end in columns))
    is_total = pl.col("first").str.contains(_TOTALS).fill_null(False) & ~(has_ends & header.has("to"))
    rows = rows.select("row", "cell_count", is_total=is_total, **columns)
    if b"'" in body:
        rows = rows.with_columns(_without_apostrophe(name) for name in wanted if header.has(name))
    return Cells(header, rows.filter(~pl.col("is_total")).drop("is_total"), rows.filter("is_total"))


def dates(cells: pl.Series) -> pl.Series:
    """Return the cells as dates. A cell gives null if it is not a date, or if its day and month could be swapped."""
    if not cells.count():
        return cells.cast(pl.Date)
    text = cells.str.replace(r"[T ]\d{1,2}:\d\d.*$", "").str.replace_all(" ", "").str.strip_chars_end(".")
    days = text.cast(pl.Float64, strict=False)
    days = pl.select(pl.when(days.is_between(*_SPREADSHEET_DAYS)).then(days - _SPREADSHEET_DAY_OF_1970)).to_series()
    text = text.zip_with(text.str.contains(r"^\d{4}\D|\D\d{4}$|^\d{8}$"), pl.Series([None], dtype=pl.String))

    def parse(pattern: str) -> pl.Series:
        return text.str.to_date(pattern, strict=False)

    day_first = parse("%d/%m/%Y").fill_null(parse("%d-%m-%Y"))
    month_first = parse("%m/%d/%Y").fill_null(parse("%m-%d-%Y"))
    found = max(day_first, month_first, key=pl.Series.count)
    if day_first.count() == month_first.count():
        found = day_first.zip_with(day_first == month_first, pl.Series([None], dtype=pl.Date))
    for pattern in ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%Y.%m.%d", "%Y%m%d", "%d%B%Y", "%d-%B-%Y", "%B%d,%Y"):
        candidate = parse(pattern)
        found = found.fill_null(candidate.zip_with(candidate.dt.year() >= 1800, found))
    return found.fill_null(days.cast(pl.Int32).cast(pl.Date))


def _without_later_headers(rows: pl.DataFrame, header: Header, required: Sequence[str]) -> pl.DataFrame:
    """Remove repeated headers. A different header would change the meaning of the rows below, so it is refused."""
    in_metres = [name for name in required if name.endswith("_m")]
    if not in_metres or len(required) < 2:
        return rows
    same_headers = []
    with_words = rows.filter(~pl.col(f"cell{header.places[in_metres[0]]}").str.contains(r"^\W?[0-9]|^\W+$"))
    for row, cells in with_words.select("row", "cells").head(_MOST_ROWS_WITH_WORDS).iter_rows():
        titles = [normalise(cell) for cell in cells]
        if all(stems_of(name) & {stem_and_unit(title)[0] for title in titles} for name in required):
            if titles != [normalise(title) for title in header.titles]:
                raise Refusal("A second table with another header begins here. Put each table in its own file.", row)
            same_headers.append(row)
    return rows.filter(~pl.col("row").is_in(same_headers)) if same_headers else rows


def _without_apostrophe(name: str) -> pl.Expr:
    text = pl.col(name)
    return pl.when(text.str.starts_with("'"), text.str.contains(FORMULA_START)).then(text.str.slice(1)).otherwise(text)


def _split_rows(body: bytes, header: Header) -> pl.DataFrame:
    """Return the `row` and `cells` of a text that has no quotation marks. This is the fast way."""
    # Without the newline, Polars would try to unpack a row that begins like a compressed file.
    texts = pl.read_lines(b"\n" + body).to_series()[1:]
    return pl.DataFrame({"cells": texts.str.split(header.delimiter)}).with_row_index("row", header.last_row + 1)


def _split_quoted_rows(body: str, header: Header) -> pl.DataFrame:
    reader = csv.reader(io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True, strict=False)
    numbers, rows = [header.last_row + 1], []
    try:
        for cells in reader:
            has_line_break = any("\n" in cell.strip() for cell in cells)
            contains_rows = any(cell.count(header.delimiter) > 1 for cell in cells if "\n" in cell)
            if has_line_break and (contains_rows or len(cells) != len(header.titles)):
                raise Refusal("A quotation mark is not closed in this row. Close it, or remove it.", numbers[-1])
            rows.append(cells)
            numbers.append(header.last_row + reader.line_num + 1)
    except csv.Error as error:
        raise Refusal(f"The table cannot be read from this row on: {error}.", numbers[-1]) from error
    return pl.DataFrame({"row": numbers[:-1], "cells": rows}, schema={"row": pl.UInt32, "cells": pl.List(pl.String)})
