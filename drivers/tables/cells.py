"""Splitting the text of a table into named columns of cells, and converting cells to numbers."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from drivers.limits import Refusal
from drivers.tables.figures import as_number, has_length_unit, read_lengths
from drivers.tables.header import Header
from drivers.tables.vocabulary import normalise, stem_of, stems_of
from drivers.text import Text

# A table that was pasted from a message may still have its code fence.
_COMMENT = "^(#|```)"
TOTAL_WORDS = "(grand |sub-? ?)?totals?|sums?|summe|gesamt|ukupno|sumas?|zbroj|zbir|sommes?|totaux|totales"
_TOTALS = rf"^(?i:{TOTAL_WORDS}|Σ|∑|check)\W*$"
# A spreadsheet would run such text as a formula. Fieldbook writes an apostrophe before it, and removes that on reading.
FORMULA_START = r"^'*(?:[=@\t\r]|[+-].*[^0-9.])"
_MOST_ROWS_WITH_WORDS = 10_000
_REFUSALS = {
    "duplicate": "The columns {titles} could each be {names}. Rename all but one.",
    "no-unit": "The column {titles} has no unit. Rename it to {names}.",
    "wrong-unit": "The unit of the column {titles} is not supported. Convert it, and rename it to {names}.",
}


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a table.

    Attributes:
        header: The header, with the units that only the cells give.
        rows: It has the text `row`, its `cell_count`, its `first` filled cell, and each wanted column as text without
            outer blanks, or null.
        totals: The rows of totals. They are not in `rows`.
        others: For each of `rows`, the cells of the columns that are not wanted. A column's name is its place.
        comments: The `row` and the `first` cell of each comment.
        repeated_headers: The text rows that repeat the header.
    """

    header: Header
    rows: pl.DataFrame
    totals: pl.DataFrame
    others: pl.DataFrame
    comments: pl.DataFrame
    repeated_headers: Sequence[int]

    def number(self, name: str) -> pl.Expr:
        """Return a column as numbers in the unit of its name, or null. A comma is read as a decimal point."""
        if not self.header.has(name):
            return pl.lit(None, pl.Float64).alias(name)
        if has_length_unit(name):
            return pl.col(_number_column(name)).alias(name)
        return as_number(pl.col(name).str.strip_chars_end("°ºC℃ ") if name.endswith("_c") else pl.col(name))

    def with_unit(self, name: str, unit: str) -> "Cells":
        """Return the cells with this unit for a column of lengths that has none."""
        header = self.header.with_unit(name, unit)
        scaled = (pl.col(_number_column(name)) * header.scales[name]).round_sig_figs(15)
        return replace(self, header=header, rows=self.rows.with_columns(scaled))

    def damage(self, numeric: Collection[str], whole_rows: bool = True) -> pl.Expr:
        """Return why a row's cells cannot be used, or null. With `whole_rows`, a row must not have too few cells."""
        count, width = pl.col("cell_count"), len(self.header.titles)
        has_wrong_count = count != width if whole_rows else count > width
        present = [name for name in numeric if self.header.has(name)]
        return pl.coalesce(
            pl.when(has_wrong_count).then(pl.format(f"it has {{}} cells, but the header has {width}", count)),
            *(damage for name in present for damage in self._not_numbers(name)),
            *(problem(unclear, name, "could be a decimal or thousands") for name, unclear in self._thousands(present)),
        )

    def _not_numbers(self, name: str) -> Iterator[pl.Expr]:
        is_bad = self.number(name).is_null()
        if self.rows.select((is_bad & pl.col(name).is_not_null()).any()).item():
            is_bare = is_bad & as_number(pl.col(name)).is_not_null()
            yield problem(is_bare, name, "has no unit, though other cells of its column have one")
            yield problem(is_bad, name, "is not a number")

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


def cells_of(
    text: Text, header: Header, wanted: Collection[str], required: Collection[str] = (), is_book: bool = False
) -> Cells:
    """Return the wanted columns. Empty rows, comments and repeated headers are skipped.

    In a level book, only the rows around a row show whether it has totals. So with `is_book`, such rows are kept.
    Raises Refusal if a required column is unclear, or if the table cannot be read.
    """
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
    if is_book:
        # A row of a book may be short, and #7 may be the name of its point.
        is_comment &= ~(cell_at[0].str.contains(r"^#\w") & (pl.col("cell_count") > 1))
    is_filled = pl.col("first").is_not_null() | (pl.col("cell_count") > width)
    rows = rows.with_columns(first=pl.coalesce(cell_at), is_comment=is_comment.fill_null(False)).filter(is_filled)
    comments = rows.filter("is_comment").select("row", "first")
    rows = rows.filter(~pl.col("is_comment"))
    repeated = _repeated_headers(rows, header, [name for name in required if header.has(name)])
    rows = (rows.filter(~pl.col("row").is_in(repeated)) if repeated else rows).drop("cells")
    header, rows = _with_lengths(header, rows, wanted)
    for column in (column for name, column in header.unclear.items() if name in required):
        message = _REFUSALS[column.problem].format(titles=" and ".join(column.titles), names=" or ".join(column.names))
        raise Refusal(message, header.row)
    columns = {name: cell_at[header.places[name]] if header.has(name) else pl.lit(None, pl.String) for name in wanted}
    used = {header.places[name] for name in wanted if header.has(name)}
    others = {str(place): cell for place, cell in enumerate(cell_at) if place not in used}
    numbers = [_number_column(name) for name in wanted if header.has(name) and has_length_unit(name)]
    is_total = pl.lit(False) if is_book else _is_total(header, columns)
    rows = rows.select("row", "cell_count", "first", *dict.fromkeys(numbers), is_total=is_total, **columns, **others)
    if b"'" in body:
        rows = rows.with_columns(_without_apostrophe(name) for name in dict.fromkeys(wanted) if header.has(name))
    kept = rows.filter(~pl.col("is_total")).drop("is_total")
    return Cells(header, kept.drop(*others), rows.filter("is_total"), kept.select(*others), comments, repeated)


def _number_column(name: str) -> str:
    return f"{name} as a number"


def _is_total(header: Header, columns: dict[str, pl.Expr]) -> pl.Expr:
    is_total = pl.col("first").str.contains(_TOTALS).fill_null(False)
    if header.has("from", "to") and {"from", "to"} <= set(columns):
        return is_total & (columns["from"].is_null() | columns["to"].is_null())
    # In a list of points, CHECK is a name. So is any other of these words, if more rows follow.
    return is_total & (pl.col("row") == pl.col("row").max()) & ~pl.col("first").str.contains("(?i)^check")


def _with_lengths(header: Header, rows: pl.DataFrame, wanted: Collection[str]) -> tuple[Header, pl.DataFrame]:
    """Add the numbers of each column of lengths. Units that are typed in the cells move into the header."""
    for name in filter(has_length_unit, dict.fromkeys(wanted)):
        unclear = header.unclear.get(name)
        if not header.has(name) and not (unclear and unclear.problem == "no-unit"):
            continue
        place = unclear.places[0] if unclear else header.places[name]
        lengths = read_lengths(rows[f"cell{place}"], name, header.scales.get(name), header.unit_of(name), header.foot_m)
        if lengths.unit:
            header = header.with_unit(name, lengths.unit, place)
        if header.has(name):
            rows = rows.with_columns(lengths.texts.alias(f"cell{place}"), lengths.numbers.alias(_number_column(name)))
    return header, rows


def _repeated_headers(rows: pl.DataFrame, header: Header, required: Sequence[str]) -> list[int]:
    """Return the rows that repeat the header. Another header would change the meaning of rows, so it is refused."""
    same_headers: list[int] = []
    for typed in header.typed_rows:
        titles = {place: typed[place] if place < len(typed) else "" for place in header.places.values()}
        if any(titles.values()):
            is_same = (pl.col(f"cell{place}").eq_missing(title or None) for place, title in titles.items())
            same_headers += rows.select(pl.col("row").filter(is_same))["row"].to_list()
    in_metres = [name for name in required if name.endswith("_m")]
    if not in_metres or len(required) < 2:
        return same_headers
    stems = [stems_of(name) | {stem_of(header.title_of(name))} for name in required]
    own_titles = [[normalise(title) for title in typed] for typed in (header.titles, *header.typed_rows)]
    has_words = ~pl.col(f"cell{header.places[in_metres[0]]}").str.contains(r"^\W?\d|^\W+$")
    with_words = rows.filter(has_words, ~pl.col("row").is_in(same_headers))
    for row, cells in with_words.select("row", "cells").head(_MOST_ROWS_WITH_WORDS).iter_rows():
        if all(each & set(map(stem_of, cells)) for each in stems):
            if [normalise(cell) for cell in cells] not in own_titles:
                raise Refusal("A second table with another header begins here. Put each table in its own file.", row)
            same_headers.append(row)
    return same_headers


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
