"""A table's text to named columns of cells, and cells to numbers and dates."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from drivers.limits import Refusal
from drivers.tables.header import Header
from drivers.tables.vocabulary import names_of, plain, stem_and_unit
from drivers.text import Text

# A table pasted from a message keeps its code fence.
_COMMENT = "^(#|```)"
_TOTALS = r"^(?i:(grand )?totals?|sums?|summe|gesamt|ukupno|suma|zbroj|zbir|Σ|∑|check)\W*$"
# A spreadsheet would take such text for a formula. We write it behind an apostrophe, and take that off again.
FORMULA_START = r"^'*(?:[=@\t\r]|[+-].*[^0-9.])"
_MOST_WORDED_ROWS = 10_000
_SPREADSHEET_DAYS = (20_000, 80_000)


@dataclass(frozen=True)
class Cells:
    """`rows` has the text `row`, its `cell_count`, and each wanted column as trimmed text or null."""

    header: Header
    rows: pl.DataFrame
    totals: pl.DataFrame  # the rows of totals, which are not among them

    def number(self, name: str) -> pl.Expr:
        """In the column's own unit; null where it is no number. A lone comma is a decimal comma."""
        if not self.header.has(name):
            return pl.lit(None, pl.Float64).alias(name)
        value = pl.col(name).str.replace_many(["−", "–", ","], ["-", "-", "."]).cast(pl.Float64, strict=False)
        scale = self.header.scales[name]
        return pl.when(value.is_finite()).then(value if scale == 1 else (value * scale).round_sig_figs(15))

    def complaint(self, numeric: Collection[str], whole_rows: bool = True) -> pl.Expr:
        """Why a row's cells cannot be taken, or null. With `whole_rows`, a row may not stop short."""
        count, width = pl.col("cell_count"), len(self.header.titles)
        misfits = count != width if whole_rows else count > width
        present = [name for name in numeric if self.header.has(name)]
        return pl.coalesce(
            pl.when(misfits).then(pl.format(f"it has {{}} cells, and the header {width}", count)),
            *(problem(self.number(name).is_null(), name, "is not a number") for name in present),
            *(problem(grouped, name, "could be a decimal or thousands") for name, grouped in self._thousands(present)),
        )

    def _thousands(self, numeric: Collection[str]) -> Iterator[tuple[str, pl.Expr]]:
        """Cells such as 1,234 where the decimal mark is plainly the other, or the unit makes thousands usual."""

        def grouped(column: str, mark: str) -> pl.Expr:
            return pl.col(column).str.contains(rf"^\D?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$")

        def is_decimal(mark: str) -> bool:
            marked = (
                self.rows.filter(pl.col(name).str.contains(f"^[^.,]*[{mark}][^.,]*$")).select(~grouped(name, mark))
                for name in numeric
            )
            return any(each.to_series().any() for each in marked)

        if (point := is_decimal(".")) != is_decimal(","):
            yield from ((name, grouped(name, "," if point else ".")) for name in numeric)
        else:
            small = [name for name in numeric if self.header.scales[name] <= 0.001]
            for mark in ".,":
                others = (self.rows[name].str.contains(mark, literal=True) for name in numeric if name not in small)
                if point or not any(each.any() for each in others):
                    yield from ((name, grouped(name, mark)) for name in small)


def problem(condition: pl.Expr, name: str, complaint: str) -> pl.Expr:
    return pl.when(condition & pl.col(name).is_not_null()).then(pl.format(f'{name} is "{{}}", which {complaint}', name))


def cells_of(text: Text, header: Header, wanted: Collection[str], required: Collection[str] = ()) -> Cells:
    """Empty rows, comments and a header that comes again are passed over."""
    for name, why in header.unclear.items():
        if name in required:
            raise Refusal(f"The column {why}.", header.row)
    width = len(header.titles)
    body = text.utf8.split(b"\n", header.last_row)[-1]
    rows = _split_rows(body, header) if b'"' not in body else _parsed_rows(body.decode(), header)
    cells = pl.col("cells").list
    rows = rows.with_columns(
        cell_count=pl.when(cells.len() <= width)
        .then(cells.len())
        .otherwise(width + cells.slice(width).list.join("\n").str.strip_chars_end().str.count_matches("\n|^."))
        .cast(pl.Int64),
        **{f"cell{n}": cells.get(n, null_on_oob=True).str.strip_chars().replace("", None) for n in range(width)},
    )
    every = [pl.col(f"cell{n}") for n in range(width)]
    is_comment = every[0].str.contains(_COMMENT) & (pl.col("cell_count") != width)
    is_header = pl.all_horizontal(every[n] == header.titles[n] for n in header.places.values())
    rows = rows.with_columns(first=pl.coalesce(every)).filter(
        pl.col("first").is_not_null() | (pl.col("cell_count") > width), ~(is_comment | is_header).fill_null(False)
    )
    rows = _without_later_headers(rows, header, [name for name in required if header.has(name)])
    columns = {name: every[header.places[name]] if header.has(name) else pl.lit(None, pl.String) for name in wanted}
    named = pl.all_horizontal(True, *(columns[end].is_not_null() for end in ("from", "to") if end in columns))
    is_total = pl.col("first").str.contains(_TOTALS).fill_null(False) & ~(named & header.has("to"))
    rows = rows.select("row", "cell_count", is_total=is_total, **columns)
    if b"'" in body:
        rows = rows.with_columns(_unguarded(name) for name in wanted if header.has(name))
    return Cells(header, rows.filter(~pl.col("is_total")).drop("is_total"), rows.filter("is_total"))


def dates(cells: pl.Series) -> pl.Series:
    """The cells as dates; null where they are none, or where day and month cannot be told apart."""
    if not cells.count():
        return cells.cast(pl.Date)
    text = cells.str.replace(r"[T ]\d{1,2}:\d\d.*$", "").str.replace_all(" ", "").str.strip_chars_end(".")
    days = text.cast(pl.Float64, strict=False)
    counted = pl.select(pl.when(days.is_between(*_SPREADSHEET_DAYS)).then(days - 25_569).cast(pl.Int32).cast(pl.Date))
    text = text.zip_with(text.str.contains(r"^\d{4}\D|\D\d{4}$|^\d{8}$"), pl.Series([None], dtype=pl.String))

    def parsed(pattern: str) -> pl.Series:
        return text.str.to_date(pattern, strict=False)

    day_first, month_first = (parsed(f"%{a}/%{b}/%Y").fill_null(parsed(f"%{a}-%{b}-%Y")) for a, b in ("dm", "md"))
    if day_first.count() == month_first.count():
        either = day_first.zip_with(day_first == month_first, pl.Series([None], dtype=pl.Date))
    else:
        either = max(day_first, month_first, key=pl.Series.count)
    for pattern in ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%Y.%m.%d", "%Y%m%d", "%d%B%Y", "%d-%B-%Y", "%B%d,%Y"):
        candidate = parsed(pattern)
        either = either.fill_null(candidate.zip_with(candidate.dt.year() >= 1800, either))
    return either.fill_null(counted.to_series())


def _without_later_headers(rows: pl.DataFrame, header: Header, required: Sequence[str]) -> pl.DataFrame:
    """One with other units or another order would make every row below it mean something else."""
    in_metres = [name for name in required if name.endswith("_m")]
    if not in_metres or len(required) < 2:
        return rows
    alike = []
    worded = rows.filter(~pl.col(f"cell{header.places[in_metres[0]]}").str.contains(r"^\W?[0-9]|^\W+$"))
    for row, cells in worded.select("row", "cells").head(_MOST_WORDED_ROWS).iter_rows():
        titles = [plain(cell) for cell in cells]
        if all(names_of(name) & {stem_and_unit(title)[0] for title in titles} for name in required):
            if titles != [plain(title) for title in header.titles]:
                raise Refusal("A second table begins here, with another header. Give each its own file.", row)
            alike.append(row)
    return rows.filter(~pl.col("row").is_in(alike)) if alike else rows


def _unguarded(name: str) -> pl.Expr:
    text = pl.col(name)
    return pl.when(text.str.starts_with("'"), text.str.contains(FORMULA_START)).then(text.str.slice(1)).otherwise(text)


def _split_rows(body: bytes, header: Header) -> pl.DataFrame:
    """The quick way, for text with no quotation marks."""
    # The newline keeps a row that begins like a compressed file from being unpacked.
    texts = pl.read_lines(b"\n" + body).to_series()[1:]
    return pl.DataFrame({"cells": texts.str.split(header.delimiter)}).with_row_index("row", header.last_row + 1)


def _parsed_rows(body: str, header: Header) -> pl.DataFrame:
    reader = csv.reader(io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True, strict=False)
    numbers, rows = [header.last_row + 1], []
    try:
        for cells in reader:
            is_broken = any("\n" in cell.strip() for cell in cells)
            if is_broken and (
                len(cells) != len(header.titles)
                or any(cell.count(header.delimiter) > 1 for cell in cells if "\n" in cell)
            ):
                raise Refusal("A quotation mark opens here and swallows the rows that follow.", numbers[-1])
            rows.append(cells)
            numbers.append(header.last_row + reader.line_num + 1)
    except csv.Error as error:
        raise Refusal(f"The table cannot be read from here on: {error}.", numbers[-1]) from error
    return pl.DataFrame({"row": numbers[:-1], "cells": rows}, schema={"row": pl.UInt32, "cells": pl.List(pl.String)})
