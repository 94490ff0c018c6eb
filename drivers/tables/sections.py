"""The three tables of height differences: observations, runs, and double-run sums."""

from collections.abc import Sequence

import polars as pl

from drivers.options import ReadOptions
from drivers.schema import TABLE_RUNS, Batch, conform, notice_each, notices_of
from drivers.tables.cells import TableError, cells_of, dates, find_header, may_be_thousands, number
from drivers.text import Text

_ENDS = ("from", "to")
_SUMS = ("dh1_forward_m", "dh2_forward_m", "dh1_backward_m", "dh2_backward_m")
_POSITIVE = ("length_km", "stations", "sigma_mm", "weight")
_REMARKS = ("temperature_c", "corrections", "height_system")
_LARGEST_DH_M = 10_000
_LARGEST_POSITIVE = 1e12
_TOTALS_ROW = r"^(?i:total|totals|sum|summe|ukupno|Σ)\W*$"


def recognise(head: str) -> bool:
    return find_header(head, _ENDS) is not None


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    runs, notices = [TABLE_RUNS.to_frame()], []
    for text in texts:
        try:
            table, found = _read_table(text)
        except TableError as error:
            notices.append(notices_of([(text.source, error.row, "unreadable-file", "error", str(error))]))
        else:
            runs.append(table)
            notices.extend(found)
    return Batch(table_runs=pl.concat(runs), notices=pl.concat(notices))


def _read_table(text: Text) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    header = find_header(text.head(), _ENDS)
    if header is None:
        raise TableError(None, "The table has no header with the columns from and to.")
    has_sums = set(_SUMS) <= set(header.names)
    if not has_sums and "dh_m" not in header.names:
        raise TableError(header.row, f"The table needs the column dh_m, or all of {', '.join(_SUMS)}.")
    differences = _SUMS if has_sums else ("dh_m",)
    cells = cells_of(text.utf8.decode(), header, (*_ENDS, *differences, *_POSITIVE, "run", "date", *_REMARKS))
    cells = cells.with_columns(source=pl.lit(text.source, pl.UInt32), day=dates(cells["date"]))
    is_total = pl.col("to").is_null() & pl.col("from").str.contains(_TOTALS_ROW).fill_null(False)
    notices = [notice_each(cells.filter(is_total), "skipped-row", "note", "Skipped a row of totals.")]
    cells = cells.filter(~is_total).with_columns(cause=_cause(differences, len(header.names)))
    bad = pl.col("cause").is_not_null()
    notices += [
        notice_each(cells.filter(bad), "bad-record", "error", pl.format("The row is left out: {}.", "cause")),
        notice_each(
            cells.filter(~bad, pl.col("date").is_not_null(), pl.col("day").is_null()),
            "unclear-date",
            "warning",
            pl.format('The date "{}" is not used: it is none, or could be two. Write it as 2024-03-01.', "date"),
        ),
    ]
    # A bad row with both ends stays as a run without a value, so that its partner is not taken as checked.
    table = cells.drop_nulls(_ENDS).with_columns(
        *(pl.when(~bad).then(number(name)).alias(name) for name in (*differences, *_POSITIVE)),
        temperature_c=pl.when(number("temperature_c").abs() <= 70).then(number("temperature_c")),
        label="run",
        date="day",
        finished=pl.lit(not has_sums and "run" not in header.names),
    )
    return conform(_two_runs_a_row(table) if has_sums else table, TABLE_RUNS), notices


def _cause(differences: Sequence[str], column_count: int) -> pl.Expr:
    """Why a row cannot be used, or null."""

    def problem(condition: pl.Expr, name: str, complaint: str) -> pl.Expr:
        return pl.when(condition).then(pl.format(f'{name} is "{{}}", which {complaint}', name))

    count, numeric = pl.col("cell_count"), (*differences, *_POSITIVE)
    return pl.coalesce(
        pl.when(count != column_count).then(pl.format(f"it has {{}} cells, and the header {column_count}", count)),
        *(pl.when(pl.col(name).is_null()).then(pl.lit(f"{name} is empty")) for name in (*_ENDS, *differences)),
        *(problem(number(name).is_null(), name, "is not a number") for name in numeric),
        *(problem(may_be_thousands(name, numeric), name, "could be a decimal or thousands") for name in numeric),
        *(problem(number(name).abs() > _LARGEST_DH_M, name, "is no height difference") for name in differences),
        *(problem(number(name) <= 0, name, "must be above zero") for name in _POSITIVE),
        *(problem(number(name) > _LARGEST_POSITIVE, name, "is too large") for name in _POSITIVE),
        problem(number("stations") % 1 != 0, "stations", "is not a whole number"),
    )


def _two_runs_a_row(table: pl.DataFrame) -> pl.DataFrame:
    forward = table.with_columns(label=pl.lit("forward"), dh1_m="dh1_forward_m", dh2_m="dh2_forward_m")
    backward = table.with_columns(
        pl.col("to").alias("from"), to="from", label=pl.lit("backward"), dh1_m="dh1_backward_m", dh2_m="dh2_backward_m"
    )
    both = pl.concat([forward, backward]).sort("row", maintain_order=True)
    return both.with_columns(dh_m=(pl.col("dh1_m") + pl.col("dh2_m")) / 2)
