"""Heights of intermediate and set-out sights."""

import polars as pl

from drivers.schema import Kind, is_kind

IS_SIGHT = is_kind(Kind.INTERMEDIATE, Kind.SET_OUT)


def sights_of(records: pl.DataFrame, setups: pl.DataFrame, stations: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Each sight of a line, on the backsight before it; of two backsight readings, on their mean.

    `back_number` counts the line's stations up to the backsight point. `is_lone` says that the set-up has no foresight,
    and `is_adrift` that its backsight is then not on the point that the line had reached.
    """
    sights = records.select(
        *("source", "row", "line", "setup", "kind", "point", "code", "reading_m", "distance_m", "resolution_m"),
        instrument_height_m="height_m",
    ).filter(IS_SIGHT)
    backsights = setups.select(
        *("setup", "back1_m", "back2_m", "from"),
        back_number=pl.col("number") - 1 + pl.col("unfinished"),
        is_lone="unfinished",
    )
    starts = lines.select("line", "first_station", "start_height_m", "start_point")
    sights = sights.join(backsights, on="setup", how="left", maintain_order="left").join(
        starts, on="line", how="left", maintain_order="left"
    )
    sights = sights.with_columns(
        back_station=pl.when(pl.col("back_number") > 0)
        .then(pl.col("first_station") + pl.col("back_number") - 1)
        .cast(pl.UInt32)
    )
    back_height_m = (
        pl.when(pl.col("back_number") == 0)
        .then("start_height_m")
        .otherwise(stations["height_m"].gather(sights["back_station"]))
    )
    reached = pl.coalesce(stations["to"].gather(sights["back_station"]), "start_point")
    return sights.with_columns(
        height_m=back_height_m + pl.mean_horizontal("back1_m", "back2_m") - pl.col("reading_m"),
        is_adrift=(pl.col("is_lone") & (pl.col("from") != reached)).fill_null(False),
    ).drop("first_station", "start_height_m", "start_point", "from")
