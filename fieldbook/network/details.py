"""The adjusted height of every visit: at a node of the network, or between two nodes."""

import numpy as np
import polars as pl

from drivers.columns import previous
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.network.network import Network
from fieldbook.reduce.legs import IS_WHOLE, SIGHTED_NODE, placed_visits
from fieldbook.reduce.sections import IS_USED

# What a node has, and what is worked out for a visit.
VALUES = ("height_m", "cofactor", "levelling_cofactor", "control_sigma_mm", "part")
_COFACTORS = ("cofactor", "levelling_cofactor")


def visit_heights(network: Network, nodes: pl.DataFrame, difference_cofactors: pl.Series) -> pl.DataFrame:
    """Return `visit` and its VALUES, for the visits of the runs that entered.

    `nodes` has the VALUES of each node, and the difference along each leg has a cofactor. A run is fitted between its
    adjusted nodes, its misclosure shared out along it. A sight hangs on the line of sight of its station.
    """
    work, spans = network.checked.reduction, spans_of(network)
    spans = spans.with_columns(difference_q=difference_cofactors.gather(spans["edge"]))
    is_usable = ~pl.col("is_disputed") & (pl.col("strand").is_not_null() | ~IS_SIGHTED)
    placed = placed_visits(work, spans["run"].unique()).filter(is_usable)
    has_node = pl.col("is_tie") | pl.col("is_lone")
    at_nodes = pl.concat(
        each.filter(has_node).select("visit", point=SIGHTED_NODE)
        for each in (placed, work.visits.filter(pl.col("station").is_null(), is_usable))
    ).join(nodes, on="point")
    between = _between_nodes(placed.filter(~has_node), spans, nodes)
    return pl.concat(each.select("visit", *VALUES) for each in (at_nodes, between)).sort("visit")


def spans_of(network: Network) -> pl.DataFrame:
    """Return the stretch of each run from one node to the next, in the direction of the run.

    Each has its `edge`, its cofactor `span_q`, its `share` of its run, and the share and the rise `before` it.
    """
    legs = network.legs.with_row_index("edge").with_columns(leg_q=network.cofactors)
    runs = network.checked.verdicts.runs.filter(IS_USED).drop_nulls("line")
    sections = network.sections.select("section", run_q=network.run_cofactors)
    runs = runs.select(
        *("run", "section", "forward"),
        run_dh_m="dh_m",
        is_by_length=pl.col("length_km").is_not_null() & network.weighting.shares_by_length,
    ).join(sections, on="section")
    whole = runs.join(legs.filter(IS_WHOLE).drop("run"), on="section").with_columns(
        start=pl.when("forward").then("start").otherwise("end"),
        end=pl.when("forward").then("end").otherwise("start"),
        levelled_dh_m="run_dh_m",
        span_q="run_q",
        start_position=0.0,
    )
    parts = runs.join(legs.filter(kind="part").drop("section"), on="run").with_columns(span_q="leg_q")
    columns = ("run", "edge", "start", "end", "start_position", "levelled_dh_m", "scale", "span_q", "run_q")
    spans = pl.concat(each.select(*columns, "is_by_length") for each in (whole, parts)).sort("run", "start_position")
    spans = spans.with_columns(share=pl.col("span_q") / pl.col("run_q"))
    if parts.is_empty():
        return spans.with_columns(share_before=0.0, rise_before_m=0.0)
    return spans.with_columns(
        previous(pl.col(name).cum_sum().over("run"), "run").fill_null(0).alias(before)
        for name, before in (("share", "share_before"), ("levelled_dh_m", "rise_before_m"))
    )


def _between_nodes(visits: pl.DataFrame, spans: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    """A point at the share t of its span has (1 − t)·Qa + t·Qb + t·(1 − t)·(Qspan − Qdifference)."""

    def key(frame: pl.DataFrame, position: str) -> pl.Series:
        return frame.select(pl.col("run") * 2.0**24 + pl.col(position)).to_series()

    place = np.searchsorted(key(spans, "start_position").to_numpy(), key(visits, "in_run").to_numpy(), "right") - 1
    spans = spans.drop("run").hstack(
        [
            column.alias(f"{end}_{column.name}")
            for end in ("start", "end")
            for column in nodes.select(VALUES)[spans[end]]
        ]
    )
    visits = visits.hstack(spans[place])
    by_length = pl.col("is_by_length")
    along = (pl.when(by_length).then("by_length").otherwise("by_stations") - pl.col("share_before")) / pl.col("share")
    own_share = pl.when(by_length).then("own_by_length").otherwise("own_by_stations")
    t, scale = pl.col("along"), pl.col("scale")
    visits = visits.with_columns(along=along).with_columns(
        own_q=t * (1 - t) * (pl.col("span_q") - pl.col("difference_q"))
        + IS_SIGHTED * pl.col("reading_share") * own_share * pl.col("run_q")
    )

    def mixed(name: str) -> pl.Expr:
        return (1 - t) * pl.col(f"start_{name}") + t * pl.col(f"end_{name}")

    # The rise as levelled, less the share of the span's own rise that the adjusted ends already hold.
    departure_m = pl.col("rise_m") - pl.col("rise_before_m") + pl.col("drop_m") - t * pl.col("levelled_dh_m")
    return visits.select(
        "visit",
        *((mixed(name) + pl.col("own_q")).alias(name) for name in _COFACTORS),
        height_m=mixed("height_m") + scale * departure_m,
        control_sigma_mm=mixed("control_sigma_mm"),
        part="start_part",
    )
