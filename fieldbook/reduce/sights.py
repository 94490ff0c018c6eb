"""Intermediate and set-out sights, and their heights."""

import polars as pl

from drivers.schema import Kind, is_kind
from fieldbook.model.keys import look_up, rows_with

IS_SIGHT = is_kind(Kind.INTERMEDIATE, Kind.SET_OUT)
BACKSIGHT_M = pl.mean_horizontal("back1_m", "back2_m")


def sights_of(records: pl.DataFrame, setups: pl.DataFrame, stations: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Return the sights of all lines as RAW_SIGHTS. Each uses the backsight that was read before it."""
    sights = records.select(
        *("source", "row", "line", "setup", "kind", "point", "code", "reading_m", "distance_m", "resolution_m"),
        instrument_height_m="height_m",
    ).filter(IS_SIGHT)
    stations_before = (
        pl.when("unfinished").then("number").otherwise(pl.col("number").cast(pl.Int64) - 1).cast(pl.UInt32)
    )
    backsights = setups.select("setup", "back1_m", "back2_m", "from", back_number=stations_before, is_lone="unfinished")
    sights = sights.with_columns(rows_with(backsights, setup=sights["setup"]))
    line = rows_with(lines.select("line", "first_station", "start_point"), line=sights["line"])
    back_number = pl.col("back_number")
    sights = sights.with_columns(back_station=pl.when(back_number > 0).then(back_number + line["first_station"] - 1))
    reached = pl.coalesce(look_up(stations, "to", station=sights["back_station"]), line["start_point"])
    is_off_line = (pl.col("is_lone") & (pl.col("from") != reached)).fill_null(False)
    return with_sight_heights(sights, stations, lines).with_columns(is_off_line=is_off_line).drop("from")


def with_sight_heights(sights: pl.DataFrame, stations: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Return the sights with `height_m` = height of the backsight point + mean backsight reading − reading."""
    start_m = look_up(lines, "start_height_m", line=sights["line"])
    carried_m = look_up(stations, "height_m", station=sights["back_station"])
    back_height_m = pl.when(back_number=0).then(start_m).otherwise(carried_m)
    return sights.with_columns(height_m=back_height_m + BACKSIGHT_M - pl.col("reading_m"))
