"""Marks that were surveyed more than once. The ground moves, so their mean height always comes with a finding."""

import polars as pl

from fieldbook.model import findings
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.reduction import Reduction

_FEWEST_MARKS = 3


def several_surveys(work: Reduction) -> pl.DataFrame:
    """Return a finding if the same sights or loops were levelled on several days. Without dates, files are counted.

    The two runs of a section may be days apart, so marks inside open lines are not counted.
    """
    ties = work.visits.filter("is_tie", ~pl.col("is_benchmark"))
    if ties.is_empty():
        return findings.NONE
    lines = work.lines.select("line", "date", is_loop=pl.col("from") == pl.col("to"))
    ties = ties.join(lines, on="line", how="left", maintain_order="left")
    is_dated = not ties["date"].has_nulls()
    again = ties.filter(IS_SIGHTED | pl.col("is_loop"))
    again = again.filter(pl.col("date" if is_dated else "source").n_unique().over("mark") > 1)
    if again["mark"].n_unique() < _FEWEST_MARKS:
        return findings.NONE
    place, points = again.select("source", "row").row(-1, named=True), again["point"].unique(maintain_order=True)
    first, last = (again["date"].min(), again["date"].max()) if is_dated else (None, None)
    severity: findings.Severity = "warning" if is_dated else "note"
    return findings.one("several-surveys", place, severity, points=points, first_date=first, last_date=last)
