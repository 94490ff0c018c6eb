"""The sights of a run that is in two different lines. One of the two runs is left out, and its sights go with it."""

import polars as pl

from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.reduce.reduction import Reduction

_HAS_COPY = pl.col("fingerprint").is_duplicated()


def sight_counts(work: Reduction) -> pl.Expr:
    """Return the number of sights of each run that has a copy. The copy with the most sights is the one to use."""
    counts = _sights_in_copies(work, work.runs).group_by("run").len()
    return pl.col("run").replace_strict(counts["run"], counts["len"], default=0) if counts.height else pl.lit(0)


def unused_sights(work: Reduction, runs: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each duplicate run with sights that the other copy lacks, or has with another reading."""
    sights = _sights_in_copies(work, runs)
    if sights.is_empty():
        return findings.NONE
    is_duplicate = look_up(runs, "use", run=sights["run"]) == "duplicate"
    same = ["fingerprint", "point", "reading_m"]
    lost = sights.filter(is_duplicate).join(sights.filter(~is_duplicate), on=same, how="anti", maintain_order="left")
    lost = lost.group_by("run", maintain_order=True).agg(pl.col("source", "row").first(), points="point")
    return findings.each("sights-left-out.duplicate", lost.drop("run"))


def _sights_in_copies(work: Reduction, runs: pl.DataFrame) -> pl.DataFrame:
    if work.sights.is_empty() or (copies := runs.select("run", "fingerprint").filter(_HAS_COPY)).is_empty():
        return pl.DataFrame(schema={"run": pl.UInt32})
    visits = work.visits.drop_nulls(["sight", "station"])
    run = look_up(work.stations, "run", station=visits["station"])
    sights = visits.select("source", "row", "point", pl.col("reading_m").round(5), run=run)
    return sights.join(copies, on="run", maintain_order="left")
