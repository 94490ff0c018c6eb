"""Reading the three tables of height differences: observations, runs, and double-run sums."""

from collections.abc import Sequence

import polars as pl

from drivers import notices
from drivers.limits import Refusal
from drivers.options import ReadOptions
from drivers.schema import TABLE_RUNS, Batch
from drivers.tables.cells import Cells, cells_of, dates, problem
from drivers.tables.header import Header, find_header
from drivers.tables.reading import read_each, table_notices
from drivers.text import Text

_ENDS = ("from", "to")
SUMS = ("dh1_forward_m", "dh2_forward_m", "dh1_backward_m", "dh2_backward_m")
_POSITIVE = ("length_km", "stations", "sigma_mm", "weight", "double_runs")
_OTHERS = ("run", "date", "temperature_c", "corrections", "height_system")
_IS_NOT_LEVELLED = pl.col("height_system") != "levelled"
_LARGEST_DH_M = 10_000
_SMALLEST_POSITIVE, _LARGEST_POSITIVE = 1e-9, 1e12
_LARGEST_TEMPERATURE_C = 70


def header_of(head: str) -> Header | None:
    """Return the header of a table of height differences, or None if the text has none."""
    return find_header(head, _ENDS, ("dh_m", *SUMS, *_POSITIVE, *_OTHERS))


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the runs and the notices of these tables."""
    return read_each(texts, _read_table)


def _read_table(text: Text) -> Batch:
    header = header_of(text.head())
    if header is None:
        raise Refusal("The table has no header with the columns from and to.")
    differences = SUMS if header.has(*SUMS) else ("dh_m",)
    if not header.has(*differences) and "dh_m" not in header.unclear:
        message = f"The table needs the column dh_m, or all of {', '.join(SUMS)}."
        raise Refusal(f"{message} For angles, use 'fieldbook trig' or 'fieldbook traverse'.", header.row)
    cells = cells_of(text, header, (*_ENDS, *differences, *_POSITIVE, *_OTHERS), (*_ENDS, *differences, "run"))
    rows = cells.rows.with_columns(source=pl.lit(text.source, pl.UInt32), day=dates(cells.rows["date"]))
    rows = rows.with_columns(damage=_damage(cells, differences), is_sum=_is_unlabelled_sum(cells, differences[0]))
    of_table = table_notices(text.source, cells, differences, rows.filter("is_sum")["row"])
    rows, is_good = rows.filter(~pl.col("is_sum")), pl.col("damage").is_null()
    undated = rows.filter(is_good, pl.col("date").is_not_null(), pl.col("day").is_null())
    in_system = rows.filter(is_good, _IS_NOT_LEVELLED).head(1)
    of_rows = [
        notices.each("height-system.table", in_system, system=pl.col("height_system")),
        notices.each("bad-record.table", rows.filter(~is_good), text=pl.col("damage")),
        notices.each("unclear-date", undated, date=pl.col("date")),
    ]
    temperature_c = cells.number("temperature_c")
    # A bad row with both ends stays as a run without a value, so that the other run does not look checked.
    table = rows.drop_nulls(_ENDS).with_columns(
        *(pl.when(is_good).then(cells.number(name)).alias(name) for name in (*differences, *_POSITIVE)),
        temperature_c=pl.when(temperature_c.abs() <= _LARGEST_TEMPERATURE_C).then(temperature_c),
        corrections=pl.when(~pl.col("corrections").str.contains("^(?i:none|no|-+)$")).then("corrections"),
        label="run",
        date="day",
        finished=pl.lit(differences != SUMS and not header.has("run")),
    )
    runs = TABLE_RUNS.select(_two_runs_a_row(table) if differences == SUMS else table)
    return Batch(table_runs=runs, notices=pl.concat([of_table, *of_rows]))


def _is_unlabelled_sum(cells: Cells, name: str) -> pl.Expr:
    """Return whether a row is the last one, has no names, and has the sum of the values above it."""
    value, is_last = cells.number(name), pl.col("row") == pl.col("row").max()
    unnamed = pl.all_horizontal(pl.col(_ENDS).is_null())
    return (is_last & unnamed & ((value.sum() - 2 * value).abs() < 0.001)).fill_null(False)


def _damage(cells: Cells, differences: Sequence[str]) -> pl.Expr:
    """Return why a row cannot be used, or null."""
    number, positive = cells.number, [name for name in _POSITIVE if cells.header.has(name)]
    has_runs = cells.header.has("run") or differences == SUMS
    return pl.coalesce(
        cells.damage((*differences, *positive)),
        *(pl.when(pl.col(name).is_null()).then(pl.lit(f"{name} is empty")) for name in (*_ENDS, *differences)),
        *(problem(number(name).abs() > _LARGEST_DH_M, name, "is too large") for name in differences),
        *(problem(number(name) < _SMALLEST_POSITIVE, name, "must be above zero") for name in positive),
        problem(_IS_NOT_LEVELLED & has_runs, "height_system", "is not allowed in a table of runs"),
        *(problem(number(name) > _LARGEST_POSITIVE, name, "is too large") for name in positive),
        *(problem(number(name) % 1 != 0, name, "is not a whole number") for name in positive if name == "stations"),
    )


def _two_runs_a_row(table: pl.DataFrame) -> pl.DataFrame:
    forward = table.with_columns(label=pl.lit("forward"), dh1_m="dh1_forward_m", dh2_m="dh2_forward_m")
    backward = table.with_columns(label=pl.lit("backward"), dh1_m="dh1_backward_m", dh2_m="dh2_backward_m")
    both = pl.concat([forward, backward.with_columns(pl.col("to").alias("from"), to="from")])
    return both.sort("row", maintain_order=True).with_columns(dh_m=(pl.col("dh1_m") + pl.col("dh2_m")) / 2)
