"""Control points whose names occur only as running numbers inside lines.

Point 2 of a register need not be turning point 2 of a line. The heights decide if they can, and a warning says so.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from fieldbook.checks.claims import legs_of_lines, spot_of
from fieldbook.checks.misclosure import loop_limit
from fieldbook.model import findings
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.marking import Marked

_POINT, _OFFSET = pl.col("point"), pl.col("offset_m")


def place_numbered_control(marked: Marked) -> Marked:
    """Return the work with each such control point at the visit that fits it, if one does."""
    if marked.control.is_empty():
        return marked
    visits, table_runs = marked.visits, marked.measured.table_runs
    known = pl.concat([visits["mark"].drop_nulls(), table_runs["from"], table_runs["to"]])
    unmet = marked.control.filter(~_POINT.is_in(known.implode()))["point"]
    is_candidate = _POINT.is_in(unmet.implode()) & pl.col("is_running") & pl.col("strand").is_not_null()
    is_candidate &= ~_POINT.is_in(list(marked.barred))
    if not visits.select(is_candidate.any()).item():
        return marked
    candidates = _chosen(_with_offsets(marked, is_candidate))
    taken = candidates.filter("is_taken")
    is_taken = pl.col("visit").is_in(taken["visit"].implode()) | pl.col("mark").is_in(taken["mark"].implode())
    is_taken = is_taken.fill_null(False)
    visits = visits.with_columns(
        mark=pl.when(is_taken).then("point").otherwise("mark"),
        is_benchmark=pl.col("is_benchmark") | (is_taken & ~IS_SIGHTED),
    )
    return replace(marked, visits=visits, findings=findings.gather([marked.findings, *_warnings(candidates)]))


def _with_offsets(marked: Marked, is_candidate: pl.Expr) -> pl.DataFrame:
    """Return one visit of each place that may be a control point, with its `part` of the network.

    `offset_m` is its given height minus its levelled height. `anchor_m` is the median offset of the other control
    points in that part.
    """
    from fieldbook.reduce.routes import graph_of, with_point_numbers

    legs = legs_of_lines(marked, is_candidate)
    candidates = marked.visits.filter(is_candidate).with_columns(node=spot_of())
    candidates = candidates.filter(pl.col("mark").is_null() | pl.col("mark").is_first_distinct())
    # A loop of no length keeps a candidate in the graph, even if no leg reaches it.
    alone = candidates.select(pl.col("node").alias("from"), to="node", dh_m=0.0, length_km=0.0, stations=0.0)
    names, edges = with_point_numbers(pl.concat([legs.select(alone.columns), alone]))
    graph = graph_of(names, edges)
    nodes = pl.DataFrame({"node": names, "part": graph.parts, "carried_m": graph.carried(edges["dh_m"].to_numpy())})
    sizes = edges.group_by(part=pl.Series(graph.parts[graph.start])).agg(
        pl.when(pl.col("length_km").null_count() == 0).then(pl.col("length_km").sum()), pl.col("stations").sum()
    )
    limits = sizes.with_columns(at_revisit=True).select("part", limit_m=loop_limit(None).mm() / 1000)
    given = marked.control.select("point", given_m="height_m")
    if not marked.settings.control_is_levelled:
        limits = limits.with_columns(limit_m=np.inf)
    anchors = given.join(nodes, left_on="point", right_on="node").group_by("part")
    return (
        candidates.join(nodes, on="node", maintain_order="left")
        .join(given, on="point", maintain_order="left")
        .join(limits, on="part", maintain_order="left")
        .join(anchors.agg(anchor_m=(pl.col("given_m") - pl.col("carried_m")).median()), on="part", how="left")
        .with_columns(offset_m=pl.col("given_m") - pl.col("carried_m") + pl.col("reading_m").fill_null(0))
        .sort("visit")
    )


def _chosen(candidates: pl.DataFrame) -> pl.DataFrame:
    """Return the candidates with `is_taken`, and with `off_m`, which is their distance from the offset of their part.

    A part with no other control point takes the candidates that agree with each other, or its only candidate.
    """
    others = candidates.select("part", other="point", other_m="offset_m")
    support = (
        candidates.join(others, on="part")
        .filter((_OFFSET - pl.col("other_m")).abs() <= pl.col("limit_m"))
        .group_by("visit")
        .agg(support=pl.col("other").n_unique())
    )
    candidates = candidates.join(support, on="visit", maintain_order="left")
    is_only = (pl.len().over("part") == 1) & _POINT.is_unique()
    best_m = pl.when((pl.col("support") > 1) | is_only).then(_OFFSET).sort_by("support").last().over("part")
    candidates = candidates.with_columns(off_m=(_OFFSET - pl.coalesce("anchor_m", best_m)).abs())
    fits, is_nearest = pl.col("off_m") <= pl.col("limit_m"), pl.col("off_m").rank("ordinal").over("point") == 1
    return candidates.with_columns(is_taken=(fits & is_nearest).fill_null(False))


def _warnings(candidates: pl.DataFrame) -> list[pl.DataFrame]:
    """Return one warning for each control point, at its best candidate."""
    best = candidates.sort(~pl.col("is_taken"), "off_m", nulls_last=True).unique("point", keep="first")
    best = best.select("source", "row", "point", "is_taken", off_mm=pl.col("off_m") * 1000)
    return [
        findings.each("numbered-control", best.filter("is_taken")),
        findings.each("numbered-control.does-not-fit", best.filter(is_taken=False).drop_nulls("off_mm")),
        findings.each("numbered-control.undecided", best.filter(pl.col("off_mm").is_null())),
    ]
