"""The edges of the network. Most are whole sections; a section with a tie inside it is cut into legs.

A sight shares its backsight with the station's foresight and with the other sights, so it is no observation between two
marks. The set-up becomes a node at the height of the line of sight, half way through its station, and each sight
hangs on it.
"""

from pathlib import PurePath

import polars as pl

from drivers.columns import following
from drivers.row_numbers import running_sum
from fieldbook.model.tables.circuits import LEGS
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.corrections import TOTAL_M
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_USED

_UNNAMED = r"^_[0-9]+_[0-9]+[a-z]?$"
IS_WHOLE = pl.col("kind") == "section"


def is_unnamed(node: pl.Expr) -> pl.Expr:
    """Whether a node is a set-up or a turning point, under a name that the program made."""
    return node.str.contains(_UNNAMED)


def _made_name(row: str, ending: str = "") -> pl.Expr:
    return pl.format(f"_{{}}_{{}}{ending}", pl.col("source") + 1, row)


# The node of a sighted point. From a set-up without a foresight, every sight is a leg.
SIGHTED_NODE = pl.when("is_tie").then("mark").otherwise(_made_name("row", "s"))


def legs_of(work: Reduction, runs: pl.DataFrame, sections: pl.DataFrame) -> pl.DataFrame:
    """Return the legs of all the sections that have a value, and of the sights that tie them."""
    sections = with_loose_ends_apart(sections, runs, work).drop_nulls("dh_m")
    whole = sections.with_columns(
        kind=pl.lit("section"),
        allowance_mm=pl.when(corrections="trigonometric").then("sigma_mm").fill_null(0),
    )
    inner = _inner_ties(work)
    if inner.is_empty():
        return LEGS.select(whole.with_row_index("leg"))
    used = runs.filter(IS_USED).join(sections.select("section", start="from", end="to"), on="section")
    with_ties = used.filter(pl.col("run").is_in(work.stations["run"].gather(inner["station"]).implode()))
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
    """A loose end is a point of its own, whatever its name."""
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
    """Return the visits of these runs, each at its place in its run.

    `in_run` counts the stations from the run's start, `run_km` their length, and `rise_m` their height difference. For
    a sight these are those of the set-up, and `drop_m` leads from there to the point. `by_length` and `by_stations`
    give the share of the run up to there, and `own_by_…` that of the visit's station.
    """
    stations = work.stations.select(
        *("run", "number_in_run", "length_m", "back1_m", "back2_m"),
        dh_m=pl.col("dh_m") + TOTAL_M,
        station_row="row",
    )
    visits = work.visits.drop_nulls("station")
    visits = visits.filter(stations["run"].gather(visits["station"]).is_in(runs.implode()))
    run = stations["run"]
    stations = stations.with_columns(
        rise_m=running_sum(stations["dh_m"], run),
        run_km=running_sum(stations["length_m"], run) / 1000,
        whole_km=work.runs["length_km"].gather(run),
        whole_stations=work.runs["stations"].gather(run),
    )
    sights = work.sights.select(sight_back_m=pl.mean_horizontal("back1_m", "back2_m"), sight_correction_m=TOTAL_M)
    visits = visits.hstack(stations[visits["station"]]).hstack(sights[visits["sight"]])
    is_start, at_setup = pl.col("kind") == "start", IS_SIGHTED & ~pl.col("is_lone")
    # The share of its own station that still lies ahead of it.
    ahead = pl.when(is_start).then(1.0).when(at_setup).then(0.5).otherwise(0.0)
    back_m = pl.col("rise_m") - pl.col("dh_m")
    visits = visits.with_columns(
        in_run=pl.col("number_in_run") - ahead,
        run_km=pl.when(pl.col("whole_km").is_not_null()).then(pl.col("run_km") - ahead * pl.col("length_m") / 1000),
        rise_m=pl.when(is_start).then(back_m).when(at_setup).then(back_m + pl.col("sight_back_m")).otherwise("rise_m"),
        drop_m=(pl.col("sight_correction_m") - pl.col("reading_m")).fill_null(0),
        own_by_length=pl.col("length_m") / 1000 / pl.col("whole_km"),
        own_by_stations=1 / pl.col("whole_stations"),
        # One reading holds half a station's variance, or all of it where the station read each staff twice.
        reading_share=pl.when(pl.col("back2_m").is_null()).then(0.5).otherwise(1.0),
    )
    return visits.with_columns(
        by_length=pl.col("run_km") / pl.col("whole_km"), by_stations=pl.col("in_run") / pl.col("whole_stations")
    )


def _inner_ties(work: Reduction) -> pl.DataFrame:
    """Return the visits that need a node, though no run ends at them."""
    needs_node = pl.col("is_tie") | (pl.col("is_lone") & ~pl.col("is_disputed") & pl.col("strand").is_not_null())
    ties = work.visits.filter(needs_node, pl.col("kind") != "start")
    return ties.filter(IS_SIGHTED | ~work.stations["to_benchmark"].gather(ties["station"]))


def _backsight_points(sights: pl.DataFrame, placed: pl.DataFrame) -> pl.DataFrame:
    """Return for each station before a set-up without a foresight the `node` that the set-up looks back at."""
    reached = placed.filter(pl.col("station").is_in(sights.filter("is_lone")["station"].implode()), kind="foresight")
    at_end = pl.col("in_run") == pl.col("whole_stations")
    return reached.with_columns(
        node=pl.when(at_end).then("end").when("is_tie").then("mark").otherwise(_made_name("row", "t"))
    )


def _parts(placed: pl.DataFrame, runs: pl.DataFrame, inner: pl.DataFrame) -> pl.DataFrame:
    """Cut each run at its inner nodes. A typed run of the same section stays one part."""
    ties = placed.filter(pl.col("visit").is_in(inner["visit"].implode()))
    columns = ("run", "node", "in_run", "run_km", "rise_m", "by_length", "by_stations")
    inside = pl.concat(
        each.select(columns)
        for each in (
            ties.filter(~pl.col("is_lone")).with_columns(
                node=pl.when(IS_SIGHTED).then(_made_name("station_row")).otherwise("mark")
            ),
            _backsight_points(ties, placed).filter(pl.col("in_run") < pl.col("whole_stations")),
        )
    ).unique(["run", "in_run"], keep="first")
    starts = runs.select("run", node="start", in_run=0.0, run_km=0.0, rise_m=0.0, by_length=0.0, by_stations=0.0)
    ends = runs.select(
        "run", node="end", in_run="stations", run_km="length_km", rise_m="dh_m", by_length=1.0, by_stations=1.0
    )
    nodes = pl.concat([starts, inside, ends], how="vertical_relaxed").sort("run", "by_stations")

    def step(name: str) -> pl.Expr:
        return following(pl.col(name), "run") - pl.col(name)

    parts = nodes.select(
        "run",
        pl.col("node").alias("from"),
        to=following(pl.col("node"), "run"),
        kind=pl.lit("part"),
        dh_m=step("rise_m"),
        length_km=step("run_km"),
        stations=step("in_run"),
        share_by_length=step("by_length"),
        share_by_stations=step("by_stations"),
        start_position="in_run",
    )
    return parts.drop_nulls("to").join(runs.select("run", "section", "source", "row"), on="run", maintain_order="left")


def _sights(sights: pl.DataFrame, placed: pl.DataFrame) -> pl.DataFrame:
    """Return a leg from its set-up to each sighted point, and one to each set-up that has no foresight."""
    sights = sights.with_columns(first_row=pl.col("row").min().over("line", "setup"))
    setup = _made_name("setup_row")
    sights = sights.with_columns(setup_row=pl.when("is_lone").then("first_row").otherwise("station_row"))
    lone = sights.filter("is_lone", pl.col("row") == pl.col("first_row")).join(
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


def _without_stations(work: Reduction, inner: pl.DataFrame) -> pl.DataFrame:
    """Return the legs of the lines that are one backsight on a benchmark, and sights from that set-up."""
    starts = work.visits.filter(pl.col("station").is_null(), "is_tie", kind="start").select("line", node="mark")
    sights = inner.filter(pl.col("station").is_null()).join(starts, on="line", maintain_order="left")
    sights = sights.with_columns(first_row=pl.col("row").min().over("line", "setup"))
    setup = _made_name("first_row")
    backsights = sights.filter(pl.col("row") == pl.col("first_row")).with_columns(
        pl.col("node").alias("from"), to=setup, dh_m=pl.col("level_m") + pl.col("reading_m")
    )
    legs = [backsights, sights.with_columns(setup.alias("from"), to=SIGHTED_NODE, dh_m=-pl.col("reading_m"))]
    return pl.concat(legs).with_columns(
        kind=pl.lit("sight"),
        length_km=pl.when(pl.col("distance_m") > 0).then(pl.col("distance_m") / 1000),
        stations=0.5,
    )
