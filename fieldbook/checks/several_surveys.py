"""Marks that were surveyed more than once. The ground moves, so their mean is never given without a word."""

import polars as pl

from fieldbook.model import findings
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.reduction import Reduction

_FEWEST_MARKS = 3


def several_surveys(work: Reduction) -> pl.DataFrame:
    """Return a finding if the same sights or loops were levelled on several days or, failing dates, in several files.

    The two runs of a section may lie days apart, so marks inside open lines do not count.
    """
    ties = work.visits.filter("is_tie", ~pl.col("is_benchmark"))
    if ties.is_empty():
        return findings.gather([])
    ties = ties.hstack(work.lines.select("date", is_loop=pl.col("from") == pl.col("to"))[ties["line"]])
    is_dated = not ties["date"].has_nulls()
    again = ties.filter(IS_SIGHTED | pl.col("is_loop"))
    again = again.filter(pl.col("date" if is_dated else "source").n_unique().over("mark") > 1)
    if again["mark"].n_unique() < _FEWEST_MARKS:
        return findings.gather([])
    when = f"from {again['date'].min()!s} to {again['date'].max()!s}" if is_dated else "in more than one file"
    message = pl.format(
        f"{{}} were levelled {when}, and each gets one height from all its visits. If they may have moved in between, "
        "adjust each survey by itself, or give the surveys to 'fieldbook compare'.",
        findings.some_names(pl.col("point")),
    )
    told = again.select(pl.col("source", "row").last(), pl.col("point").unique(maintain_order=True).implode())
    return findings.for_each(told, "several-surveys", "warning" if is_dated else "note", message)
