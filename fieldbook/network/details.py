"""The adjusted height of every visit: at a node of the network, or between two nodes."""

import numpy as np
import polars as pl

from drivers.columns import previous
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.network.datum import Model
from fieldbook.network.network import Network
from fieldbook.reduce.legs import IS_WHOLE, SIGHTED_NODE, placed_visits
from fieldbook.reduce.sections import IS_USED

VALUES = ("height_m", "cofactor", "levelling_cofactor", "control_sigma_mm", "part")  # of a node, and so of a visit


def visit_heights(model: Model, nodes: pl.DataFrame) -> pl.DataFrame:
    """Return `visit` and its VALUES, for the visits of the runs that entered. `nodes` has the VALUES of each node.

    A run is fitted between its adjusted nodes, and its misclosure is shared out along it. A sight gets its height from
    the line of sight of its station.
    """
    work, spans, solution = model.network.checked.reduction, spans_of(model.network), model.solution
    adjusted_cofactors = solution.edge_cofactors * (1 - solution.redundancy)
    spans = spans.with_columns(difference_q=adjusted_cofactors[spans["edge"].to_numpy()])
    is_usable = ~pl.col("is_disputed") & (pl.col("strand").is_not_null() | ~IS_SIGHTED)
    placed = placed_visits(work, spans["run"].unique()).filter(is_usable)
    has_node = pl.col("is_tie") | pl.col("is_lone")
    unplaced = work.visits.filter(pl.col("station").is_null(), is_usable)
    ties = pl.concat(each.filter(has_node).select("visit", point=SIGHTED_NODE) for each in (placed, unplaced))
    at_nodes, between = ties.join(nodes, on="point"), _between_nodes(placed.filter(~has_node), spans, nodes)
    return pl.concat(each.select("visit", *VALUES) for each in (at_nodes, between)).sort("visit")


def details_of(visit_values: pl.DataFrame, network: Network) -> pl.DataFrame:
    """Return the visits inside runs and the sights that have a height, each with the `row` and `kind` of DETAILS."""
    work, is_foresight = network.checked.reduction, pl.col("kind") == "foresight"
    visits = rows_with(work.visits, visit=visit_values["visit"]).with_columns(visit_values).drop_nulls("height_m")
    ends_run = look_up(work.stations, "to_benchmark", station=visits["station"])
    visits = visits.filter(pl.col("kind") != "start", ~(is_foresight & ends_run))
    return visits.with_columns(
        row=pl.when(is_foresight).then(look_up(work.stations, "row", station=visits["station"])).otherwise("row"),
        kind=pl.when(is_foresight).then(pl.lit("turning_point")).otherwise(pl.col("kind").cast(pl.String)),
    ).sort("source", "row", maintain_order=True)


def spans_of(network: Network) -> pl.DataFrame:
    """Return the spans of the runs. A span is the stretch from one node to the next, in the direction of the run.

    It has its `edge`, its cofactor `span_q` and its `share` of the run's cofactor. `share_before` and `rise_before_m`
    are the sums of the run's earlier spans.
    """
    legs = network.legs.with_row_index("edge").with_columns(leg_q=network.cofactors)
    runs = network.checked.verdicts.runs.filter(IS_USED).drop_nulls("line")
    is_by_length = pl.col("length_km").is_not_null() & network.weighting.shares_by_length
    runs = runs.select("run", "section", "forward", run_dh_m="dh_m", is_by_length=is_by_length)
    runs = runs.join(network.weighed_sections.select("section", "run_q"), on="section")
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
        share_before=previous(pl.col("share").cum_sum().over("run"), "run").fill_null(0),
        rise_before_m=previous(pl.col("levelled_dh_m").cum_sum().over("run"), "run").fill_null(0),
    )


def _between_nodes(visits: pl.DataFrame, spans: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    """Return the VALUES of visits that are no nodes.

    A point at the share t of the span from a to b has the cofactor (1 − t)·Qa + t·Qb + t·(1 − t)·(Qspan − Qdifference).
    Its height is (1 − t)·Ha + t·Hb, plus its levelled height above the straight line from a to b.
    """

    def place(frame: pl.DataFrame, position: str) -> pl.Series:
        return frame["run"] * 2.0**24 + frame[position]

    def interpolated(name: str) -> pl.Expr:
        return (1 - t) * pl.col(f"start_{name}") + t * pl.col(f"end_{name}")

    span = np.searchsorted(place(spans, "start_position").to_numpy(), place(visits, "in_run").to_numpy(), "right") - 1
    for end in ("start", "end"):
        values = rows_with(nodes.select("node", *VALUES), node=spans[end])
        spans = spans.with_columns(values.select(pl.col(VALUES).name.prefix(f"{end}_")))
    visits = visits.with_columns(rows_with(spans.with_row_index("span"), span=pl.Series(span)))
    share_of_run = pl.when("is_by_length").then("by_length").otherwise("by_stations")
    station_share = pl.when("is_by_length").then("own_by_length").otherwise("own_by_stations")
    t = pl.col("along")
    visits = visits.with_columns(along=(share_of_run - pl.col("share_before")) / pl.col("share"))
    sight_q = pl.when(IS_SIGHTED).then(pl.col("reading_share") * station_share * pl.col("run_q")).otherwise(0.0)
    visits = visits.with_columns(own_q=t * (1 - t) * (pl.col("span_q") - pl.col("difference_q")) + sight_q)
    above_line_m = pl.col("rise_m") - pl.col("rise_before_m") + pl.col("drop_m") - t * pl.col("levelled_dh_m")
    return visits.select(
        "visit",
        height_m=interpolated("height_m") + pl.col("scale") * above_line_m,
        cofactor=interpolated("cofactor") + pl.col("own_q"),
        levelling_cofactor=interpolated("levelling_cofactor") + pl.col("own_q"),
        control_sigma_mm=interpolated("control_sigma_mm"),
        part="start_part",
    )
