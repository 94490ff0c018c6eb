"""The legs of the network. A leg is a height difference between two *nodes*: one observation of the adjustment.

Most legs are whole sections. But a visit inside a run can tie it to other work, such as a sight on a control point. The
network then needs a node there, so each run of that section is cut into *parts*.

A sight is not an observation between two marks, because it shares its backsight with the foresight and with the other
sights of its set-up. So the set-up becomes a node, at the height of the line of sight and half way through its station:

    A ───part─── set-up ───part─── B
                   │ sight
                  GATE

A *lone* set-up has no foresight, so it is not on the way from A to B. It hangs on its backsight point by a leg of its
own, and all its sights are legs.

The parts of a run share its variance by their lengths or their stations. So the cuts do not change the weight of the
run.
"""

from pathlib import PurePath

import polars as pl

from drivers.columns import following
from drivers.row_numbers import running_sum
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.tables.circuits import LEGS
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.corrections import TOTAL_M
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_USED
from fieldbook.reduce.sights import BACKSIGHT_M

_UNNAMED = r"^_[0-9]+_[0-9]+[a-z]?$"
IS_WHOLE = pl.col("kind") == "section"


def is_unnamed(node: pl.Expr) -> pl.Expr:
    """Return whether a node has a name that the program made, as a set-up or a turning point has."""
    return node.str.contains(_UNNAMED)


def _node_name(row: str, ending: str = "", source: str = "source") -> pl.Expr:
    """Return a name from the file and the text row in the columns `source` and `row`, such as "_1_27".

    The ending is "s" for a sighted point, "t" for a turning point, and empty for a set-up.
    """
    return pl.format(f"_{{}}_{{}}{ending}", pl.col(source) + 1, row)


# The node of a sighted point.
SIGHTED_NODE = pl.when("is_tie").then("mark").otherwise(_node_name("row", "s"))


def legs_of(work: Reduction, runs: pl.DataFrame, sections: pl.DataFrame) -> pl.DataFrame:
    """Return as LEGS the sections that have a height difference, whole or in parts, and the sights that tie them."""
    sections = with_loose_ends_apart(sections, runs, work).drop_nulls("dh_m")
    whole = sections.with_columns(
        kind=pl.lit("section"),
        allowance_mm=pl.when(corrections="trigonometric").then("sigma_mm").fill_null(0),
    )
    inner = _inner_nodes(work)
    if inner.is_empty():
        return LEGS.select(whole.with_row_index("leg"))
    used = runs.filter(IS_USED).join(sections.select("section", start="from", end="to"), on="section")
    with_ties = used.filter(pl.col("run").is_in(look_up(work.stations, "run", station=inner["station"]).implode()))
    # From here on, `start` and `end` are in the direction of the run.
    used = used.filter(pl.col("section").is_in(with_ties["section"].implode())).with_columns(
        start=pl.when("forward").then("start").otherwise("end"), end=pl.when("forward").then("end").otherwise("start")
    )
    placed = placed_visits(work, used["run"]).join(used.select("run", "section", "start", "end"), on="run")
    sights = placed.filter(pl.col("visit").is_in(inner["visit"].implode()), IS_SIGHTED)
    cut = [_parts(placed, used, inner), _sights(sights, placed), _without_stations(work, inner)]
    legs = [
        LEGS.select(whole.join(used, on="section", how="anti")),
        *(LEGS.select(each.with_columns(at_revisit=True, finished=False, allowance_mm=0.0)) for each in cut),
    ]
    return pl.concat(legs).sort("section", nulls_last=True, maintain_order=True).drop("leg").with_row_index("leg")


def with_loose_ends_apart(sections: pl.DataFrame, runs: pl.DataFrame, work: Reduction) -> pl.DataFrame:
    """Return the sections with a name of its own for each loose end, such as "12 (end of day1.gsi:40)"."""
    if sections["tied"].all():
        return sections
    files = pl.Series([PurePath(file).name for file in work.files], dtype=pl.String)
    firsts = runs.sort("rank").unique("section", keep="first").select("section", "from_benchmark", "to_benchmark")
    sections = sections.join(firsts, on="section", how="left", maintain_order="left")
    return sections.with_columns(
        pl.when(f"{end}_benchmark")
        .then(end)
        .otherwise(pl.format(f"{{}} ({role} of {{}}:{{}})", end, files.gather(sections["source"]), "row"))
        .alias(end)
        for end, role in (("from", "start"), ("to", "end"))
    )


def placed_visits(work: Reduction, runs: pl.Series) -> pl.DataFrame:
    """Return the visits of these runs as PLACED_VISITS: each with its place in its run, and with the corrections."""
    stations = work.stations.select(
        pl.col("station", "run", "number_in_run", "length_m", "back1_m", "back2_m"),
        dh_m=pl.col("dh_m") + TOTAL_M,
        station_source="source",
        station_row="row",
    )
    visits = work.visits.drop_nulls("station")
    visits = visits.filter(look_up(stations, "run", station=visits["station"]).is_in(runs.implode()))
    run = stations["run"]
    stations = stations.with_columns(
        rise_m=running_sum(stations["dh_m"], run),
        run_km=running_sum(stations["length_m"], run) / 1000,
        whole_km=look_up(work.runs, "length_km", run=run),
        whole_stations=look_up(work.runs, "stations", run=run),
    )
    sights = work.sights.select("sight", sight_back_m=BACKSIGHT_M, sight_correction_m=TOTAL_M)
    visits = visits.with_columns(
        *rows_with(stations, station=visits["station"]), *rows_with(sights, sight=visits["sight"])
    )
    is_start, at_setup = pl.col("kind") == "start", IS_SIGHTED & ~pl.col("is_lone")
    # The share of its station that comes after the visit.
    ahead = pl.when(is_start).then(1.0).when(at_setup).then(0.5).otherwise(0.0)
    back_m = pl.col("rise_m") - pl.col("dh_m")
    visits = visits.with_columns(
        in_run=pl.col("number_in_run") - ahead,
        run_km=pl.when(pl.col("whole_km").is_not_null()).then(pl.col("run_km") - ahead * pl.col("length_m") / 1000),
        rise_m=pl.when(is_start).then(back_m).when(at_setup).then(back_m + pl.col("sight_back_m")).otherwise("rise_m"),
        drop_m=(pl.col("sight_correction_m") - pl.col("reading_m")).fill_null(0),
        own_by_length=pl.col("length_m") / 1000 / pl.col("whole_km"),
        own_by_stations=1 / pl.col("whole_stations"),
        reading_share=pl.when(pl.col("back2_m").is_null()).then(0.5).otherwise(1.0),
    )
    return visits.with_columns(
        by_length=pl.col("run_km") / pl.col("whole_km"), by_stations=pl.col("in_run") / pl.col("whole_stations")
    )


def _inner_nodes(work: Reduction) -> pl.DataFrame:
    """Return the visits that need a node, though no run ends at them: ties, and usable sights from lone set-ups."""
    needs_node = pl.col("is_tie") | (pl.col("is_lone") & ~pl.col("is_disputed") & pl.col("strand").is_not_null())
    ties = work.visits.filter(needs_node, pl.col("kind") != "start")
    return ties.filter(IS_SIGHTED | ~look_up(work.stations, "to_benchmark", station=ties["station"]))


def _backsight_points(sights: pl.DataFrame, placed: pl.DataFrame) -> pl.DataFrame:
    """Return the foresight before each lone set-up of these sights, with the `node` that the set-up looks back at."""
    reached = placed.filter(pl.col("station").is_in(sights.filter("is_lone")["station"].implode()), kind="foresight")
    at_end = pl.col("in_run") == pl.col("whole_stations")
    return reached.with_columns(
        node=pl.when(at_end).then("end").when("is_tie").then("mark").otherwise(_node_name("row", "t"))
    )


def _parts(placed: pl.DataFrame, runs: pl.DataFrame, inner: pl.DataFrame) -> pl.DataFrame:
    """Return the parts of the runs, from each node to the next. A run without inner nodes is one part."""
    ties = placed.filter(pl.col("visit").is_in(inner["visit"].implode()))
    columns = ("run", "node", "in_run", "run_km", "rise_m", "by_length", "by_stations")
    node = pl.when(IS_SIGHTED).then(_node_name("station_row", source="station_source")).otherwise("mark")
    at_stations = ties.filter(~pl.col("is_lone")).with_columns(node=node).select(columns)
    before_lone = _backsight_points(ties, placed).filter(pl.col("in_run") < pl.col("whole_stations")).select(columns)
    inside = pl.concat([at_stations, before_lone]).unique(["run", "in_run"], keep="first")
    starts = runs.select("run", node="start", in_run=0.0, run_km=0.0, rise_m=0.0, by_length=0.0, by_stations=0.0)
    ends = runs.select(
        "run", node="end", in_run="stations", run_km="length_km", rise_m="dh_m", by_length=1.0, by_stations=1.0
    )
    nodes = pl.concat([starts, inside, ends], how="vertical_relaxed").sort("run", "by_stations")

    def to_next(name: str) -> pl.Expr:
        return following(pl.col(name), "run") - pl.col(name)

    parts = nodes.select(
        "run",
        pl.col("node").alias("from"),
        to=following(pl.col("node"), "run"),
        kind=pl.lit("part"),
        dh_m=to_next("rise_m"),
        length_km=to_next("run_km"),
        stations=to_next("in_run"),
        share_by_length=to_next("by_length"),
        share_by_stations=to_next("by_stations"),
        start_position="in_run",
    )
    return parts.drop_nulls("to").join(runs.select("run", "section", "source", "row"), on="run", maintain_order="left")


def _sights(sights: pl.DataFrame, placed: pl.DataFrame) -> pl.DataFrame:
    """Return a leg from its set-up to each sighted point, and a leg from its backsight point to each lone set-up."""
    sights = _with_first_sights(sights).with_columns(
        pl.when("is_lone").then(f"first_{name}").otherwise(f"station_{name}").alias(f"setup_{name}")
        for name in ("source", "row")
    )
    setup = _node_name("setup_row", source="setup_source")
    lone = sights.filter("is_lone", "is_first").join(
        _backsight_points(sights, placed).select("station", "node"), on="station"
    )
    legs = [
        sights.with_columns(setup.alias("from"), to=SIGHTED_NODE, dh_m="drop_m"),
        lone.with_columns(pl.col("node").alias("from"), to=setup, dh_m="sight_back_m", reading_share=0.5),
    ]
    return pl.concat(legs, how="diagonal").with_columns(
        kind=pl.lit("sight"),
        length_km=pl.when(pl.col("distance_m") > 0).then("distance_m").otherwise(pl.col("length_m") / 2) / 1000,
        stations=0.5,
        share_by_length=pl.col("reading_share") * pl.col("own_by_length"),
        share_by_stations=pl.col("reading_share") * pl.col("own_by_stations"),
    )


def _with_first_sights(sights: pl.DataFrame) -> pl.DataFrame:
    """Return the sights with the place of the first one of their set-up. They can come from several files."""
    return sights.with_columns(
        pl.col("source", "row").sort_by("visit").first().over("line", "setup").name.prefix("first_"),
        is_first=pl.col("visit") == pl.col("visit").min().over("line", "setup"),
    )


def _without_stations(work: Reduction, inner: pl.DataFrame) -> pl.DataFrame:
    """Return the legs of lines that have no station, but only a backsight on a tie and sights from that set-up."""
    starts = work.visits.filter(pl.col("station").is_null(), "is_tie", kind="start").select("line", node="mark")
    sights = inner.filter(pl.col("station").is_null()).join(starts, on="line", maintain_order="left")
    sights = _with_first_sights(sights)
    setup = _node_name("first_row", source="first_source")
    backsights = sights.filter("is_first").with_columns(
        pl.col("node").alias("from"), to=setup, dh_m=pl.col("level_m") + pl.col("reading_m")
    )
    legs = [backsights, sights.with_columns(setup.alias("from"), to=SIGHTED_NODE, dh_m=-pl.col("reading_m"))]
    return pl.concat(legs).with_columns(
        kind=pl.lit("sight"),
        length_km=pl.when(pl.col("distance_m") > 0).then(pl.col("distance_m") / 1000),
        stations=0.5,
    )
