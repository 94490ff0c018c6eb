"""Named points that were measured only in runs that are no longer used."""

import polars as pl

from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.reduce.reduction import Reduction


def lost_marks(work: Reduction, runs: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each mark whose visits are all in runs that were replaced or rejected."""
    replaced = runs.filter(pl.col("use").is_in(["superseded", "outlier"]))["run"]
    if replaced.is_empty():
        return findings.NONE
    visits = work.visits.filter(pl.col("mark").is_not_null(), ~pl.col("is_running"), ~pl.col("is_benchmark"))
    is_replaced = look_up(work.stations, "run", station=visits["station"]).is_in(replaced.implode()).fill_null(False)
    lost = visits.with_columns(is_replaced=is_replaced).filter(pl.col("is_replaced").all().over("mark"))
    ends = pl.concat([runs["from"], runs["to"]])
    lost = lost.filter(~pl.col("mark").is_in(ends.implode()), pl.col("mark").is_first_distinct())
    return findings.each("mark-unlevelled", lost.select("source", "row", "point"))
