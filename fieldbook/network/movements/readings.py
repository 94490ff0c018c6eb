"""An epoch's readings as one network, in which every mark is a node."""

import polars as pl

from drivers.columns import previous
from fieldbook.model.keys import look_up
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.network.details import spans_of
from fieldbook.network.network import Network, is_among
from fieldbook.reduce.legs import placed_visits


def readings_of(network: Network) -> pl.DataFrame:
    """Return an edge for each reading and each typed section: `from`, `to`, `dh_m`, `cofactor` and `sight`.

    A backsight leads from its point to the line of sight. A foresight or a sight leads from there to its point. Lines
    of sight and turning points get names that no file can hold. A sight keeps its name, even if that is a running
    number.
    """
    spans = spans_of(network)
    runs = spans.group_by("run").agg(pl.col("run_q", "is_by_length", "start").first(), pl.col("end").last())
    visits = placed_visits(network.checked.reduction, runs["run"]).join(runs, on="run", maintain_order="left")
    own_q = pl.col("run_q") * pl.when("is_by_length").then("own_by_length").otherwise("own_by_stations")
    visits = visits.with_columns(level=pl.format("\0level {}", "station"), own_q=own_q)
    is_mark = pl.col("mark").is_not_null() & ~pl.col("is_disputed")
    stations = visits.filter(kind="foresight")
    stations = stations.with_columns(
        fore=pl.when(pl.col("in_run") == pl.col("whole_stations"))
        .then(look_up(network.nodes, "point", node=stations["end"]))
        .when(is_mark)
        .then("mark")
        .otherwise(pl.format("\0turn {}", "station")),
        backsight_m=pl.mean_horizontal("back1_m", "back2_m"),
        cofactor=pl.col("own_q") / 2,
        sight=False,
    )
    run_start = look_up(network.nodes, "point", node=stations["start"])
    stations = stations.with_columns(back=previous(pl.col("fore"), "run").fill_null(run_start))
    is_usable = pl.col("strand").is_not_null() & ~pl.col("is_disputed") & ~pl.col("is_lone")
    sights = visits.filter(IS_SIGHTED, pl.col("point") != "", is_usable)
    sights = sights.with_columns(cofactor=pl.col("own_q") * pl.col("reading_share"), sight=True)
    legs = network.legs.with_row_index("edge").with_columns(cofactor=network.cofactors, sight=False)
    typed = legs.filter(~is_among("edge", spans["edge"]), pl.col("kind") != "sight")
    edges = [
        stations.with_columns(pl.col("back").alias("from"), to="level", dh_m="backsight_m"),
        stations.with_columns(pl.col("level").alias("from"), to="fore", dh_m=pl.col("dh_m") - pl.col("backsight_m")),
        sights.with_columns(pl.col("level").alias("from"), to=pl.coalesce("mark", "point"), dh_m="drop_m"),
        typed,
    ]
    return pl.concat(each.select("from", "to", "dh_m", "cofactor", "sight") for each in edges)
