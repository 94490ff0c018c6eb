"""Lines that are joined by only one name. Nothing can test that name."""

import polars as pl

from fieldbook.model import findings
from fieldbook.reduce.reduction import Reduction

_GROUND = "\0control"  # a node that joins all control points; no real name begins with \0


def single_ties(work: Reduction) -> pl.DataFrame:
    """Return a note for each mark inside a line that alone joins two groups of lines."""
    is_inner = pl.col("is_tie") & ~pl.col("is_firm") & ~pl.col("mark").is_in(work.control["point"].implode())
    inner = work.visits.select("mark", "line", is_inner=is_inner, is_tie="is_tie").filter("is_tie")
    if not inner["is_inner"].any() or inner["line"].n_unique() + work.runs["line"].null_count() < 2:
        return findings.NONE
    from fieldbook.reduce.routes import graph_of, with_point_numbers

    # Lines and marks are the nodes. A line that visits a mark twice has only one claim on it.
    visits = work.visits.filter("is_tie").with_columns(is_inner=is_inner.all().over("line", "mark"))
    visits = visits.unique(["line", "mark"], keep="first", maintain_order=True)
    typed = work.runs.filter(pl.col("line").is_null()).select("from", "to")
    control = work.control.filter(pl.col("role") != "datum").select(pl.col("point").alias("from"), to=pl.lit(_GROUND))
    edges = pl.concat([visits.select(pl.format("\0{}", "line").alias("from"), to="mark"), typed, control])
    is_bridge = graph_of(*with_point_numbers(edges)).bridges()[: visits.height]
    is_shared = (pl.col("line").n_unique().over("mark") > 1) | pl.col("mark").is_in(typed.unpivot()["value"].implode())
    alone = visits.filter(pl.Series(is_bridge) & pl.col("is_inner") & is_shared).unique("mark", keep="last")
    return findings.each("single-tie", alone.select("source", "row", "point"))
