"""The list of the places of a job, with each place once."""

import polars as pl

from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.tables.marks import IS_SIGHTED, MARK_LIST
from fieldbook.reduce.name_forms import counted_visits
from fieldbook.reduce.reduction import Reduction

_MARK, _KIND = pl.col("mark"), pl.col("kind")
_NOT_COUNTED = ["excluded", "duplicate"]


def marks_of(work: Reduction, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the places as MARK_LIST, in the order of files and rows. `runs` must have the column `use`.

    The visits of excluded and duplicate runs are not counted. A mark that only a duplicate run has is still listed.
    """
    visits = work.visits.filter(pl.col("point") != "")
    station = rows_with(work.stations.select("station", "run", "to_benchmark"), station=visits["station"])
    use = look_up(runs, "use", run=station["run"])
    turning = counted_visits(visits).filter("is_turning")["visit"]
    is_turning = pl.col("visit").is_in(turning.implode()) | pl.col("point").is_in(list(work.barred))
    visits = visits.select(
        pl.col("visit", "source", "row", "point", "mark"),
        is_counted=~use.is_in(_NOT_COUNTED).fill_null(False),
        kind=pl.when("is_tie", (_KIND == "start") | (station["to_benchmark"] & ~IS_SIGHTED))
        .then(pl.lit("benchmark"))
        .when(IS_SIGHTED)
        .then(_KIND.cast(pl.String))
        .when(_MARK.is_null(), is_turning)
        .then(pl.lit("turning_point"))
        .otherwise(pl.lit("mark")),
    ).filter(pl.col("is_counted") | ((use == "duplicate") & _MARK.is_not_null()))
    table_runs = runs.filter(pl.col("line").is_null(), ~pl.col("use").is_in(_NOT_COUNTED))
    table_ends = pl.concat(table_runs.select("source", "row", point=end, mark=end) for end in ("from", "to"))
    table_ends = table_ends.with_columns(is_counted=True, kind=pl.lit("benchmark"))
    named = pl.concat([visits.drop_nulls("mark"), table_ends], how="diagonal").sort(
        "source", "row", maintain_order=True
    )
    marks = named.group_by("mark", maintain_order=True).agg(
        pl.col("visit", "source", "row", "point", "kind").first(),
        is_benchmark=(_KIND == "benchmark").any(),
        is_in_a_line=(_KIND == "mark").any(),
        visits=pl.col("is_counted").sum(),
    )
    kind = pl.when("is_benchmark").then(pl.lit("benchmark")).when("is_in_a_line").then(pl.lit("mark")).otherwise("kind")
    marks = MARK_LIST.select(marks.with_columns(kind=kind))
    others = MARK_LIST.select(visits.filter(_MARK.is_null()).with_columns(visits=pl.lit(1, pl.UInt32)))
    return pl.concat([marks, others]).sort("source", "row", maintain_order=True) if others.height else marks
