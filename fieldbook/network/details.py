"""Adjusted heights of turning points and intermediate sights."""

import polars as pl

from drivers.columns import previous
from fieldbook.network.network import Network
from fieldbook.reduce.corrections import TOTAL_M
from fieldbook.reduce.sections import IS_USED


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
    sights = network.checked._work.sights.filter(pl.col("contradicted").is_null()).select(
        *("source", "row", "line", "setup", "back_station", "point", pl.col("kind").cast(pl.String)),
        rise_m=pl.mean_horizontal("back1_m", "back2_m") - pl.col("reading_m") + TOTAL_M,
    )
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


def _sight_columns(into_station: float, dh_taken: float, own_backsight: float) -> list[pl.Expr]:
    share = pl.col("share")
    # One reading holds half a station's variance, or all of it where the station read each staff twice.
    reading = pl.when(pl.col("back2_m").is_null()).then(0.5).otherwise(1.0) + own_backsight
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
    """The stations that entered: the `share` of each in its run, the share `before` it, and its back height."""
    sections = network.sections.select(
        "section",
        "start",
        "end",
        "scale",
        difference_q=difference_cofactors,
        run_q=2 * network.cofactors / pl.col("run_factor"),
    )
    runs = network.checked._verdicts.runs.filter(IS_USED).drop_nulls("line").join(sections, on="section")
    start, end = (
        runs.select(pl.when("forward").then(one).otherwise(other)).to_series()
        for one, other in (("start", "end"), ("end", "start"))
    )
    runs = runs.select(
        *("run", "difference_q", "run_q", "scale"),
        start_m=heights["height_m"].gather(start),
        start_q=heights["cofactor"].gather(start),
        end_q=heights["cofactor"].gather(end),
        misclosure_m=heights["height_m"].gather(end)
        - heights["height_m"].gather(start)
        - pl.col("dh_m") * pl.col("scale"),
        by_length=pl.col("length_km").is_not_null() & ("stations" not in network.weighting.kinds),
    )
    stations = (
        network.checked._work.stations.select(
            "station",
            "run",
            "line",
            "setup",
            "source",
            "row",
            "to",
            "to_benchmark",
            pl.col("dh_m") + TOTAL_M,
            "length_m",
            "back2_m",
        )
        .join(runs, on="run", maintain_order="left")
        .with_columns(pl.col("dh_m") * pl.col("scale"))
    )
    size = pl.when("by_length").then("length_m").otherwise(1.0)
    stations = stations.with_columns(share=size / size.sum().over("run")).with_columns(
        before=previous(pl.col("share").cum_sum().over("run"), "run").fill_null(0),
        risen_m=previous(pl.col("dh_m").cum_sum().over("run"), "run").fill_null(0),
    )
    return stations.with_columns(
        back_m=pl.col("start_m") + pl.col("risen_m") + pl.col("before") * pl.col("misclosure_m")
    )
