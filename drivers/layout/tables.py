"""Reading a described level book or table of sections: it is written again with our own titles, row for row."""

import csv
import io
from dataclasses import replace
from decimal import Decimal

import polars as pl

from drivers.layout.description import DISTANCES, HEIGHTS, SIGHTS, Layout
from drivers.layout.rows import Row, Sorted
from drivers.layout.values import last_digit, scale_m
from drivers.options import ReadOptions
from drivers.schema import Batch
from drivers.tables import books, sections
from drivers.text import Text

_TITLES = {"length": "length_km", "temperature": "temperature_c"}
_WITH_SECOND_READINGS = {"back": "back1_m", "fore": "fore1_m"}
_WITH_WIRES = {"back": "back_middle_m", "fore": "fore_middle_m"}
_WITH_BACK_RUNS = {"dh": "dh_forward_m", "dh_back": "dh_backward_m"}
_FINEST = Decimal("1e-9")


def read_table(source: int, found: Sorted, dates: dict[int, str], options: ReadOptions) -> Batch:
    """Return the records or the runs of the file. `dates` has the date of each row that has one, as YYYY-MM-DD."""
    layout, rows = found.layout, [row for row in found.rows if row.texts]
    names = [*layout.columns, *(["date"] if dates else []), *(["line"] if "line_start" in layout.marks else [])]
    names = list(dict.fromkeys(names))
    # Our header needs a row above the values.
    shift = int(rows[0].number == 1)
    table: list[list[str]] = [[] for _ in range(rows[-1].number + shift)]
    table[0] = [_title(name, layout) for name in names]
    line = ""
    for row in found.rows:
        line = f"row {row.number}" if row.starts else line
        if row.texts:
            own = {"date": dates.get(row.number, "")} | ({"line": line} if line else {})
            table[row.number + shift - 1] = [own.get(name, _cell(row, name, layout, options)) for name in names]
    stream = io.StringIO()
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(table)
    read = sections.read if layout.kind == "sections" else books.read
    batch = _moved_up(read([Text(source, stream.getvalue().encode())], options), shift)
    return _with_resolution(_with_damage(batch, rows), rows, scale_m(layout.unit, options.foot), layout)


def _title(name: str, layout: Layout) -> str:
    titles = _TITLES.copy()
    for sign, others in (("back2", _WITH_SECOND_READINGS), ("back_upper", _WITH_WIRES), ("dh_back", _WITH_BACK_RUNS)):
        titles |= others if sign in layout.columns else {}
    return titles.get(name, f"{name}_m" if name in (*HEIGHTS, *DISTANCES) else name)


def _cell(row: Row, name: str, layout: Layout, options: ReadOptions) -> str:
    """Return a cell in the unit of our title. In a damaged row, each reading is something that is not a number."""
    if row.damage and name in (row.measured or row.numbers):
        return "?"
    if name not in row.numbers:
        return row.texts.get(name, "").replace("\t", " ")
    number, unit = row.numbers[name], layout.unit_of(name)
    if unit:
        number *= Decimal(str(scale_m(unit, options.foot))).normalize().scaleb(-3 if name == "length" else 0)
    return format(number.quantize(_FINEST) if last_digit(number) < _FINEST else number, "f")


def _moved_up(batch: Batch, rows: int) -> Batch:
    def moved(table: pl.DataFrame, *names: str) -> pl.DataFrame:
        return table.with_columns((pl.col(*names) - rows).clip(1))

    records = moved(batch.records, "row", "line_row")
    return replace(
        batch, records=records, table_runs=moved(batch.table_runs, "row"), notices=moved(batch.notices, "row")
    )


def _with_damage(batch: Batch, rows: list[Row]) -> Batch:
    """Return the batch with the real cause of each damaged row, in the words of the layout."""
    causes = {row.number: row.damage for row in rows if row.damage}
    if not causes:
        return batch
    cause = pl.col("row").replace_strict(causes, default=None, return_dtype=pl.String)
    text = pl.when(pl.col("kind") == "unreadable", cause.is_not_null()).then(cause).otherwise("text")
    is_bad = (pl.col("code") == "bad-record") & cause.is_not_null()
    figures = pl.when(is_bad).then(pl.struct(text=cause).struct.json_encode()).otherwise("figures")
    return replace(
        batch, records=batch.records.with_columns(text=text), notices=batch.notices.with_columns(figures=figures)
    )


def _with_resolution(batch: Batch, rows: list[Row], unit_m: float, layout: Layout) -> Batch:
    """Return the batch with the size of the last digit that was booked. Converted feet have more digits."""
    if not layout.unit.endswith("ft"):
        return batch
    digits = [last_digit(row.numbers[name]) for row in rows for name in SIGHTS if name in row.numbers]
    booked_m = pl.lit(min([0.01, *digits]) * unit_m, pl.Float32)
    return replace(batch, records=batch.records.with_columns(pl.col("resolution_m").clip(booked_m)))
