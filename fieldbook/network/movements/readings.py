"""An epoch's readings as one network, in which every mark is a node."""

import polars as pl

from drivers.columns import previous
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.network.details import spans_of
from fieldbook.network.network import Network
from fieldbook.reduce.legs import placed_visits

_COLUMNS = ("from", "to", "dh_m", "cofactor", "sight")


def readings_of(network: Network) -> pl.DataFrame:
    """Return the edges from point to line of sight to point, to each named `sight`, and those of the typed sections.

    Lines of sight and turning points get names that no file can hold. A sight goes by its name, even a running number.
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
        .then(network.names.gather(stations["end"]))
        .when(is_mark)
        .then("mark")
        .otherwise(pl.format("\0turn {}", "station")),
        backsight_m=pl.mean_horizontal("back1_m", "back2_m"),
        cofactor=pl.col("own_q") / 2,
        sight=False,
    ).with_columns(back=previous(pl.col("fore"), "run").fill_null(network.names.gather(stations["start"])))
    sights = visits.filter(
        IS_SIGHTED, pl.col("point") != "", pl.col("strand").is_not_null(), ~pl.col("is_disputed"), ~pl.col("is_lone")
    ).with_columns(cofactor=pl.col("own_q") * pl.col("reading_share"), sight=True)
    legs = network.legs.with_row_index("edge").with_columns(cofactor=network.cofactors, sight=False)
    typed = legs.filter(~pl.col("edge").is_in(spans["edge"].implode()), pl.col("kind") != "sight")
    edges = [
        stations.with_columns(pl.col("back").alias("from"), to="level", dh_m="backsight_m"),
        stations.with_columns(pl.col("level").alias("from"), to="fore", dh_m=pl.col("dh_m") - pl.col("backsight_m")),
        sights.with_columns(pl.col("level").alias("from"), to=pl.coalesce("mark", "point"), dh_m="drop_m"),
        typed,
    ]
    return pl.concat(each.select(_COLUMNS) for each in edges)
