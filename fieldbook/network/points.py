"""One row for each mark, with its one height."""

import polars as pl

from drivers.columns import following
from fieldbook.network.details import VALUES
from fieldbook.network.network import Network

_MARK = pl.col("mark")


def lost_marks(network: Network) -> pl.Series:
    """Return the marks with a disputed visit, where neither two other visits nor the control say which is right."""
    work = network.checked.reduction
    disputed = work.visits.filter("is_disputed")["mark"]
    if disputed.is_empty():
        return disputed
    typed = work.runs.filter(pl.col("line").is_null())
    confirmed = pl.concat([work.control["point"], typed["from"], typed["to"]])
    own = work.visits.filter(_MARK.is_in(disputed.implode()), ~_MARK.is_in(confirmed.implode()))
    return own.group_by("mark").agg(sound=pl.col("is_tie").sum()).filter(pl.col("sound") < 2)["mark"]


def doubted_joints(network: Network) -> pl.Series:
    """Return the marks that still join levelling, though a wrong name there would explain a failed loop as well."""
    work, verdicts = network.checked.reduction, network.checked.verdicts
    visits = work.visits.filter(pl.col("is_doubted").any().over("mark"), "is_tie")
    if visits.is_empty() or not verdicts.misses["fails"].any():
        return visits["point"].clear()
    enters = verdicts.runs["section"].is_in(network.sections["section"].implode()) & (verdicts.runs["use"] == "used")
    stations = work.stations.select("line", enters=enters.gather(work.stations["run"]))
    own = stations.select("enters", next_enters=following(pl.col("enters"), "line"))[visits["station"]]
    joins = visits.hstack(own).filter(pl.col("enters") | (pl.col("next_enters") & (pl.col("kind") == "foresight")))
    return joins.filter(pl.len().over("mark") > 1, pl.col("is_doubted").any().over("mark"))["mark"]


def with_heights(marks: pl.DataFrame, nodes: pl.DataFrame, visits: pl.DataFrame, network: Network) -> pl.DataFrame:
    """Add the VALUES of each mark's node, or else those of its one visit, and the height that is known for it."""
    work = network.checked.reduction
    at_nodes = marks.select("mark").join(
        nodes.select(*VALUES, mark="point"), on="mark", how="left", maintain_order="left"
    )
    by_visit = marks.select("visit").join(visits, on="visit", how="left", maintain_order="left")
    marks = marks.with_columns(
        pl.when(at_nodes["part"].is_not_null()).then(at_nodes[name]).otherwise(by_visit[name]).alias(name)
        for name in VALUES
    )
    typed = work.typed_heights.select(mark="point", given_m="height_m")
    given = pl.concat([network.request.control.select("role", mark="point", given_m="height_m"), typed], how="diagonal")
    is_lost = _MARK.is_in(lost_marks(network).implode()).fill_null(False)
    status = (
        pl.when(is_lost)
        .then(pl.lit("disputed"))
        .when(pl.col("part").is_null())
        .then(pl.lit("held_back"))
        .when(pl.col("height_m").is_null())
        .then(pl.lit("no_control"))
        .otherwise(pl.lit("adjusted"))
    )
    marks = marks.join(given.unique("mark", keep="first"), on="mark", how="left", maintain_order="left")
    return marks.with_columns(status=status).with_columns(
        pl.when(status="adjusted").then(name) for name in VALUES if name != "part"
    )
