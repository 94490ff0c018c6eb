"""The three tables of height differences: observations, runs, and double-run sums."""

from collections.abc import Sequence

import polars as pl

from drivers.limits import Refusal
from drivers.options import ReadOptions
from drivers.schema import TABLE_RUNS, Batch, conform, notice_each
from drivers.tables.cells import Cells, cells_of, dates, problem
from drivers.tables.header import Header, find_header
from drivers.tables.reading import each_table, table_notices
from drivers.text import Text

_ENDS = ("from", "to")
SUMS = ("dh1_forward_m", "dh2_forward_m", "dh1_backward_m", "dh2_backward_m")
_POSITIVE = ("length_km", "stations", "sigma_mm", "weight", "double_runs")
_OTHERS = ("run", "date", "temperature_c", "corrections", "height_system")
_IS_PHYSICAL = pl.col("height_system") != "levelled"
_LARGEST_DH_M = 10_000
_LARGEST_POSITIVE = 1e12
_SMALLEST_POSITIVE = 1e-9


def header_of(head: str) -> Header | None:
    return find_header(head, _ENDS, ("dh_m", *SUMS, *_POSITIVE, *_OTHERS))


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    return each_table(texts, _read_table)


def _read_table(text: Text) -> Batch:
    header = header_of(text.head())
    if header is None:
        raise Refusal("The table has no header with the columns from and to.")
    differences = SUMS if header.has(*SUMS) else ("dh_m",)
    if not header.has(*differences) and "dh_m" not in header.unclear:
        raise Refusal(
            f"The table needs the column dh_m, or all of {', '.join(SUMS)}. Angles go to 'fieldbook trig' or "
            "'fieldbook traverse'.",
            header.row,
        )
    cells = cells_of(text, header, (*_ENDS, *differences, *_POSITIVE, *_OTHERS), (*_ENDS, *differences, "run"))
    rows = cells.rows.with_columns(source=pl.lit(text.source, pl.UInt32), day=dates(cells.rows["date"]))
    rows = rows.with_columns(cause=_cause(cells, differences), is_sum=_is_unlabelled_sum(cells, differences[0]))
    notices = table_notices(text.source, cells, differences, rows.filter("is_sum"))
    rows, bad = rows.filter(~pl.col("is_sum")), pl.col("cause").is_not_null()
    of_system = rows.filter(~bad, _IS_PHYSICAL).head(1)
    notices += [
        notice_each(
            of_system, "height-system", "note", pl.format("The table's differences are {} ones.", "height_system")
        ),
        notice_each(rows.filter(bad), "bad-record", "error", pl.format("The row is left out: {}.", "cause")),
        notice_each(
            rows.filter(~bad, pl.col("date").is_not_null(), pl.col("day").is_null()),
            "unclear-date",
            "warning",
            pl.format('The date "{}" is not used: it is none, or could be two. Write it as 2024-03-01.', "date"),
        ),
    ]
    # A bad row with both ends stays as a run without a value, so that its partner is not taken as checked.
    table = rows.drop_nulls(_ENDS).with_columns(
        *(pl.when(~bad).then(cells.number(name)).alias(name) for name in (*differences, *_POSITIVE)),
        temperature_c=pl.when(cells.number("temperature_c").abs() <= 70).then(cells.number("temperature_c")),
        corrections=pl.when(~pl.col("corrections").str.contains("^(?i:none|no|-+)$")).then("corrections"),
        label="run",
        date="day",
        finished=pl.lit(differences != SUMS and not header.has("run")),
    )
    runs = conform(_two_runs_a_row(table) if differences == SUMS else table, TABLE_RUNS)
    return Batch(table_runs=runs, notices=pl.concat(notices))


def _is_unlabelled_sum(cells: Cells, name: str) -> pl.Expr:
    """A last row with no names, whose figure is the sum of those above."""
    value, is_last = cells.number(name), pl.col("row") == pl.col("row").max()
    unnamed = pl.all_horizontal(pl.col(_ENDS).is_null())
    return (is_last & unnamed & ((value.sum() - 2 * value).abs() < 0.001)).fill_null(False)


def _cause(cells: Cells, differences: Sequence[str]) -> pl.Expr:
    """Why a row cannot be used, or null."""
    number, positive = cells.number, [name for name in _POSITIVE if cells.header.has(name)]
    return pl.coalesce(
        cells.complaint((*differences, *positive)),
        *(pl.when(pl.col(name).is_null()).then(pl.lit(f"{name} is empty")) for name in (*_ENDS, *differences)),
        *(problem(number(name).abs() > _LARGEST_DH_M, name, "is no height difference") for name in differences),
        *(problem(number(name) < _SMALLEST_POSITIVE, name, "must be above zero") for name in positive),
        problem(_IS_PHYSICAL & (cells.header.has("run") or len(differences) > 1), "height_system", "no run can have"),
        *(problem(number(name) > _LARGEST_POSITIVE, name, "is too large") for name in positive),
        *(problem(number(name) % 1 != 0, name, "is not a whole number") for name in positive if name == "stations"),
    )


def _two_runs_a_row(table: pl.DataFrame) -> pl.DataFrame:
    forward = table.with_columns(label=pl.lit("forward"), dh1_m="dh1_forward_m", dh2_m="dh2_forward_m")
    backward = table.with_columns(
        pl.col("to").alias("from"), to="from", label=pl.lit("backward"), dh1_m="dh1_backward_m", dh2_m="dh2_backward_m"
    )
    both = pl.concat([forward, backward]).sort("row", maintain_order=True)
    return both.with_columns(dh_m=(pl.col("dh1_m") + pl.col("dh2_m")) / 2)
