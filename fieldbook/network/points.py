"""One row for each mark, with its one height, its status and its id."""

import polars as pl

from drivers.columns import following
from fieldbook.model.keys import look_up, rows_with
from fieldbook.network.details import VALUES
from fieldbook.network.network import Network, is_among, with_file
from fieldbook.reduce.mark_list import marks_of
from fieldbook.reduce.sections import IS_USED


def points_of(network: Network, nodes: pl.DataFrame, visits: pl.DataFrame, spoiled_parts: list[int]) -> pl.DataFrame:
    """Return each mark with its `id`, `status` and known height, and the VALUES of its node or else of its visit."""
    work = network.checked.reduction
    marks = _with_ids(with_file(marks_of(work, network.checked.verdicts.runs), network.checked), network)
    at_nodes = rows_with(nodes.select("point", *VALUES), point=marks["mark"])
    by_visit = marks.select("visit").join(visits, on="visit", how="left", maintain_order="left")
    has_node = at_nodes["part"].is_not_null()
    marks = marks.with_columns(at_nodes[name].zip_with(has_node, by_visit[name]) for name in VALUES)
    typed = work.typed_heights.select(mark="point", given_m="height_m")
    given = pl.concat([network.request.control.select("role", mark="point", given_m="height_m"), typed], how="diagonal")
    marks = marks.join(given.unique("mark", keep="first"), on="mark", how="left", maintain_order="left")
    status = pl.coalesce(
        pl.when(is_among("mark", disputed_marks(network))).then(pl.lit("disputed")),
        pl.when(pl.col("part").is_null()).then(pl.lit("held_back")),
        pl.when(pl.col("height_m").is_null()).then(pl.lit("no_control")),
        pl.when(pl.col("part").is_in(spoiled_parts)).then(pl.lit("spoiled")).otherwise(pl.lit("adjusted")),
    )
    has_height = pl.col("status").is_in(["adjusted", "spoiled"])
    marks = marks.with_columns(status=status)
    return marks.with_columns(pl.when(has_height).then(name) for name in VALUES if name != "part")


def disputed_marks(network: Network) -> pl.Series:
    """Return the marks with a disputed visit, where neither two other visits nor the control say which is right."""
    work = network.checked.reduction
    disputed = work.visits.filter("is_disputed")["mark"]
    if disputed.is_empty():
        return disputed
    typed = work.runs.filter(pl.col("line").is_null())
    confirmed = pl.concat([work.control["point"], typed["from"], typed["to"]])
    visits = work.visits.filter(is_among("mark", disputed), ~is_among("mark", confirmed))
    return visits.group_by("mark").agg(sound=pl.col("is_tie").sum()).filter(pl.col("sound") < 2)["mark"]


def spoiled_parts(network: Network, errors: pl.DataFrame, suspects: pl.DataFrame) -> list[int]:
    """Return the parts, from 0, that hold a blunder or a failed loop or tie. `errors` are the result's errors."""
    if errors.is_empty():
        return []
    suspects = suspects.unique("group", keep="first").filter(pl.col("adjusted") | (pl.col("cause") == "two-marks"))
    suspects = suspects.join(errors.filter(code="suspect"), on=["file", "row"], how="semi")
    misses = network.checked.verdicts.misses.join(errors, on="miss", how="semi")
    entered = set(network.sections["section"]) if misses.height else set()
    sections = [section for members in misses["members"] if entered.issuperset(members) for section in members]
    ends = network.sections.filter(pl.col("section").is_in(sections))["from"]
    control = misses.filter(pl.col("members").list.len() == 0)["control"].explode().drop_nulls()
    points = pl.concat([suspects["from"], suspects["to"], ends, control, _doubted_joints(network)])
    return network.nodes.filter(is_among("point", points))["part"].unique().to_list()


def _doubted_joints(network: Network) -> pl.Series:
    """Return the marks that still join levelling, though a wrong name there could explain a failed loop."""
    work, verdicts = network.checked.reduction, network.checked.verdicts
    visits = work.visits.filter(pl.col("is_doubted").any().over("mark"), "is_tie")
    if visits.is_empty() or not verdicts.misses["fails"].any():
        return visits["point"].clear()
    runs = verdicts.runs.select("run", enters=is_among("section", network.sections["section"]) & IS_USED)
    stations = work.stations.select("station", "line", look_up(runs, "enters", run=work.stations["run"]))
    stations = stations.select("station", "enters", next_enters=following(pl.col("enters"), "line"))
    visits = visits.with_columns(rows_with(stations, station=visits["station"]))
    joins = visits.filter(pl.col("enters") | (pl.col("next_enters") & (pl.col("kind") == "foresight")))
    return joins.filter(pl.len().over("mark") > 1, pl.col("is_doubted").any().over("mark"))["mark"]


def _with_ids(marks: pl.DataFrame, network: Network) -> pl.DataFrame:
    """Add the `id` of each mark: `file:row` of its first visit, with `#2` for the second visit in that row.

    All visits in the row count, also those to marks that were met before. So a rename that joins or parts marks changes
    no other mark's id. A typed row has two visits, `from` and then `to`.
    """
    work, place = network.checked.reduction, pl.col("source").cast(pl.Int64) * 2**32 + pl.col("row")
    visits = work.visits.select("visit", nth=place.rank("ordinal") - place.rank("min") + 1)
    typed = work.runs.filter(pl.col("line").is_null()).select("from", place=place).unique("place", keep="first")
    marks = marks.with_columns(place=place).join(typed, on="place", how="left", maintain_order="left")
    nth_end = pl.when(pl.col("mark") == pl.col("from")).then(1).otherwise(2)
    nth = pl.coalesce(look_up(visits, "nth", visit=marks["visit"]), nth_end)
    return marks.with_columns(id=pl.format("{}:{}#{}", "file", "row", nth).str.strip_suffix("#1"))
