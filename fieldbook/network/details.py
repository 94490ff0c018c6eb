"""Adjusted heights of turning points and intermediate sights."""

import polars as pl

from drivers.columns import following, previous
from fieldbook.network.network import Network
from fieldbook.reduce.corrections import TOTAL_M
from fieldbook.reduce.sections import IS_USED

# One reading holds half a station's variance, or all of it where the station read each staff twice.
_ONE_READING = pl.when(pl.col("back2_m").is_null()).then(0.5).otherwise(1.0)


def details_of(network: Network, heights: pl.DataFrame, difference_cofactors: pl.Series) -> pl.DataFrame:
    """`heights` has `height_m` and `cofactor` for each node, and the difference of each section has a cofactor.

    Each run is fitted between its adjusted ends, its misclosure shared out along it. A sight hangs on the line of
    sight of its station, which is half way through that station.
    """
    stations = _stations_between_ends(network, heights, difference_cofactors)
    turning = stations.filter(~pl.col("to_benchmark")).select(
        "source",
        "row",
        point="to",
        kind=pl.lit("turning_point"),
        height_m=pl.col("back_m") + pl.col("dh_m") + pl.col("share") * pl.col("misclosure_m"),
        cofactor=_cofactor_at(pl.col("before") + pl.col("share")),
    )
    sights = _sights(network)
    # The set-up of a sight that has no foresight hangs on the point that the station before it reached.
    lone = sights.join(network.checked._work.stations, on=["line", "setup"], how="anti")
    own = stations.drop("source", "row")
    placed = pl.concat(
        [
            sights.join(own, on=["line", "setup"]).select(_sight_columns(0.5, 0.0, 0.0)),
            lone.join(own, left_on="back_station", right_on="station").select(_sight_columns(1.0, 1.0, 0.5)),
        ]
    )
    return pl.concat([turning, placed]).drop_nulls("height_m").sort("source", "row")


def readings_of(network: Network) -> pl.DataFrame:
    """The same model as edges: from point to line of sight to point, to each named `sight`, and the typed sections.

    Lines of sight and turning points get names that no file can hold.
    """
    stations = _stations(network)
    is_last = following(pl.col("run"), "run").is_null()
    stations = stations.with_columns(
        level=pl.format("\0level {}", "station"),
        fore=pl.when(is_last).then(network.names.gather(stations["end"])).otherwise(pl.format("\0turn {}", "station")),
        backsight_m=pl.mean_horizontal("back1_m", "back2_m"),
        half_q=pl.col("share") * pl.col("run_q") / 2,
    ).with_columns(back=previous(pl.col("fore"), "run").fill_null(network.names.gather(stations["start"])))
    sights = _sights(network).filter(pl.col("point") != "").join(stations, on=["line", "setup"], maintain_order="left")
    typed = (
        network.sections.with_row_index("edge")
        .with_columns(cofactor=network.cofactors)
        .join(stations, on="edge", how="anti")
    )

    def edges(frame: pl.DataFrame, start: str, end: str, dh_m: pl.Expr, cofactor: pl.Expr) -> pl.DataFrame:
        return frame.select(pl.col(start).alias("from"), to=end, dh_m=dh_m, cofactor=cofactor, sight=frame is sights)

    backsight, half = pl.col("backsight_m"), pl.col("half_q")
    return pl.concat(
        [
            edges(stations, "back", "level", backsight, half),
            edges(stations, "level", "fore", pl.col("dh_m") - backsight, half),
            edges(sights, "level", "point", pl.col("rise_m") - backsight, 2 * half * _ONE_READING),
            edges(typed, "from", "to", pl.col("dh_m"), pl.col("cofactor")),
        ]
    )


def _sights(network: Network) -> pl.DataFrame:
    return network.checked._work.sights.filter(pl.col("contradicted").is_null()).select(
        *("source", "row", "line", "setup", "back_station", "point", pl.col("kind").cast(pl.String)),
        rise_m=pl.mean_horizontal("back1_m", "back2_m") - pl.col("reading_m") + TOTAL_M,
    )


def _sight_columns(into_station: float, dh_taken: float, own_backsight: float) -> list[pl.Expr]:
    share = pl.col("share")
    reading = _ONE_READING + own_backsight
    height_m = pl.col("back_m") + dh_taken * pl.col("dh_m") + into_station * share * pl.col("misclosure_m")
    return [
        pl.col("source", "row", "point", "kind"),
        (height_m + pl.col("rise_m") * pl.col("scale")).alias("height_m"),
        (_cofactor_at(pl.col("before") + into_station * share) + reading * share * pl.col("run_q")).alias("cofactor"),
    ]


def _cofactor_at(along: pl.Expr) -> pl.Expr:
    ends = (1 - along) * pl.col("start_q") + along * pl.col("end_q")
    return ends + along * (1 - along) * (pl.col("run_q") - pl.col("difference_q"))


def _stations_between_ends(network: Network, heights: pl.DataFrame, difference_cofactors: pl.Series) -> pl.DataFrame:
    """The stations that entered, with the share `before` each in its run, and the height of its back point."""
    stations = _stations(network)
    start, end = (heights.select("height_m", "cofactor")[stations[node]] for node in ("start", "end"))
    stations = stations.with_columns(
        difference_q=difference_cofactors.gather(stations["edge"]),
        start_q=start["cofactor"],
        end_q=end["cofactor"],
        misclosure_m=end["height_m"] - start["height_m"] - pl.col("dh_m").sum().over("run"),
        before=previous(pl.col("share").cum_sum().over("run"), "run").fill_null(0),
        risen_m=start["height_m"] + previous(pl.col("dh_m").cum_sum().over("run"), "run").fill_null(0),
    )
    return stations.with_columns(back_m=pl.col("risen_m") + pl.col("before") * pl.col("misclosure_m"))


def _stations(network: Network) -> pl.DataFrame:
    """Each with its `share` of its run, that run's cofactor, and the nodes at which the run starts and ends."""
    sections = network.sections.with_row_index("edge").select(
        "edge", "section", "start", "end", "scale", run_q=2 * network.cofactors / pl.col("run_factor")
    )
    runs = network.checked._verdicts.runs.filter(IS_USED).drop_nulls("line").join(sections, on="section")
    runs = runs.select(
        *("run", "edge", "run_q", "scale"),
        start=pl.when("forward").then("start").otherwise("end"),
        end=pl.when("forward").then("end").otherwise("start"),
        by_length=pl.col("length_km").is_not_null() & ("stations" not in network.weighting.kinds),
    )
    columns = (
        "station",
        "run",
        "line",
        "setup",
        "source",
        "row",
        "to",
        "to_benchmark",
        "length_m",
        "back1_m",
        "back2_m",
    )
    stations = network.checked._work.stations.select(*columns, pl.col("dh_m") + TOTAL_M).join(
        runs, on="run", maintain_order="left"
    )
    size = pl.when("by_length").then("length_m").otherwise(1.0)
    return stations.with_columns(pl.col("dh_m") * pl.col("scale"), share=size / size.sum().over("run"))
