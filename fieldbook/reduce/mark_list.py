"""The marks of a job, each once."""

import polars as pl

from drivers.row_numbers import flagged
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.name_forms import counted_visits
from fieldbook.reduce.reduction import Reduction

_MARK = pl.col("mark")


def marks_of(work: Reduction, runs: pl.DataFrame) -> pl.DataFrame:
    """Return each mark's `point`, `mark`, `kind` and `visits`, and the `visit`, `source` and `row` of its first visit.

    A running number that is visited once has no `mark`. Work that an edit excludes is left out, and so is a copy.
    """
    visits = work.visits.filter(pl.col("point") != "")
    counts = ~runs["use"].is_in(["excluded", "duplicate"])
    ends_run = work.stations["to_benchmark"].gather(visits["station"])
    is_turning = flagged(counted_visits(visits).filter("is_turning")["visit"], work.visits.height)
    visits = visits.select(
        *("visit", "source", "row", "point", "mark"),
        counts=counts.gather(work.stations["run"].gather(visits["station"])).fill_null(True),
        kind=pl.when(pl.col("is_tie") & ((pl.col("kind") == "start") | (ends_run & ~IS_SIGHTED)))
        .then(pl.lit("benchmark"))
        .when(IS_SIGHTED)
        .then(pl.col("kind").cast(pl.String))
        .when(_MARK.is_null() & (is_turning.gather(visits["visit"]) | pl.col("point").is_in(list(work.barred))))
        .then(pl.lit("turning_point"))
        .otherwise(pl.lit("mark")),
    )
    # A sight that only a copy holds is named all the same.
    is_copy = (runs["use"] == "duplicate").gather(work.stations["run"].gather(work.visits["station"]))
    visits = visits.filter(pl.col("counts") | (is_copy.gather(visits["visit"]) & _MARK.is_not_null()))
    typed = runs.filter(pl.col("line").is_null(), counts)
    ends = pl.concat(
        typed.select("source", "row", point=end, mark=end, counts=True, kind=pl.lit("benchmark"))
        for end in ("from", "to")
    )
    named = pl.concat([visits.drop_nulls("mark"), ends], how="diagonal").sort("source", "row", maintain_order=True)
    marks = named.group_by("mark", maintain_order=True).agg(
        pl.col("visit", "source", "row", "point").first(),
        pl.col("kind").first(),
        is_benchmark=(pl.col("kind") == "benchmark").any(),
        is_passed=(pl.col("kind") == "mark").any(),
        visits=pl.col("counts").sum(),
    )
    marks = marks.with_columns(
        kind=pl.when("is_benchmark").then(pl.lit("benchmark")).when("is_passed").then(pl.lit("mark")).otherwise("kind")
    )
    alone = visits.filter(_MARK.is_null()).with_columns(visits=pl.lit(1, pl.UInt32))
    columns = ("point", "mark", "kind", "visits", "visit", "source", "row")
    if alone.is_empty():
        return marks.select(columns)
    return pl.concat(each.select(columns) for each in (marks, alone)).sort("source", "row", maintain_order=True)
