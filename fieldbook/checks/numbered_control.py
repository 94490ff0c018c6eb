"""Control points whose names are met only as running numbers inside lines.

A register's point 2 need not be the line's turning point 2. The heights decide where they can, and the user is warned.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from drivers.columns import fixed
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
    met = pl.concat([visits["mark"].drop_nulls(), table_runs["from"], table_runs["to"]])
    unmet = marked.control.filter(~_POINT.is_in(met.implode()))["point"]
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
    return replace(marked, visits=visits, findings=findings.gather([marked.findings, _warnings(candidates)]))


def _with_offsets(marked: Marked, is_candidate: pl.Expr) -> pl.DataFrame:
    """Return one visit of each place that may be a control point, with its `part` of the network.

    `offset_m` is its given height less its levelled one. `anchor_m` is the same of the part's other control points.
    """
    from fieldbook.reduce.routes import graph_of, numbered

    legs = legs_of_lines(marked, is_candidate)
    candidates = marked.visits.filter(is_candidate).with_columns(node=spot_of())
    candidates = candidates.filter(pl.col("mark").is_null() | pl.col("mark").is_first_distinct())
    # A loop of no length keeps a candidate in the graph, even if no leg reaches it.
    alone = candidates.select(pl.col("node").alias("from"), to="node", dh_m=0.0, length_km=0.0, stations=0.0)
    names, edges = numbered(pl.concat([legs.select(alone.columns), alone]))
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
    """Add `is_taken`. A part with no other control takes the candidates that agree, or its only one."""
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
    fits = pl.col("off_m") <= pl.col("limit_m")
    return candidates.with_columns(
        is_taken=(fits & (pl.col("off_m").rank("ordinal").over("point") == 1)).fill_null(False)
    )


def _warnings(candidates: pl.DataFrame) -> pl.DataFrame:
    best = candidates.sort(~pl.col("is_taken"), "off_m", nulls_last=True).unique("point", keep="first")
    outcome = (
        pl.when("is_taken")
        .then(
            pl.format(
                "It is taken as that mark, and the heights rest on that. If it is not, give --turning-points {}.",
                "point",
            )
        )
        .when(pl.col("off_m").is_not_null())
        .then(
            pl.format(
                "Its height is {} mm off the other control, so it is not taken as that mark. "
                "If it is that mark, the levelling or the control is wrong.",
                fixed(pl.col("off_m") * 1000, 1),
            )
        )
        .otherwise(
            pl.lit("The heights cannot tell whether it is that mark, so it is not used. Rename the right visit.")
        )
    )
    message = pl.format("The control point {} is met only as a running number inside a line. {}", "point", outcome)
    return findings.for_each(
        best.select("source", "row", words=message), "numbered-control", "warning", pl.col("words")
    )
