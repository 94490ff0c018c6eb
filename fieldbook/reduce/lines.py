"""Stations to lines as the instrument recorded them."""

import polars as pl

from drivers.schema import Kind, is_kind
from fieldbook.reduce.setups import IS_READING
from fieldbook.reduce.stations import total


def lines_of(records: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """Every line, empty ones too, in the order of `line`. An `unfinished` one stops where it should not."""
    marks = records.select("line", "source", "line_row", "row", "kind", "ends_explicitly", "date", "stations_done")

    def last_row(condition: pl.Expr) -> pl.Expr:
        return pl.when(condition).then("row").max().fill_null(0)

    outline = marks.group_by("line", maintain_order=True).agg(
        pl.col("source").first(),
        pl.col("date").min(),
        row=pl.col("line_row").first(),
        last_row=pl.col("row").max(),
        ends_explicitly=pl.col("ends_explicitly").any(),
        last_reading=last_row(IS_READING),
        last_result=last_row(is_kind(Kind.STATION_RESULT)),
        last_ending=last_row(is_kind(Kind.SUMMARY, Kind.LINE_END)),
        last_unreadable=last_row(is_kind(Kind.UNREADABLE)),
    )
    declared = records.select("line", "kind", declared_method="text").filter(is_kind(Kind.LINE_START))
    starts = records.select("line", "kind", start_point="point", start_height_m="height_m").filter(
        is_kind(Kind.START_HEIGHT)
    )
    measured = stations.group_by("line").agg(
        pl.col("from").first(),
        pl.col("to").last(),
        total("dh_m"),
        total("length_m"),
        pl.col("readings_due", "curvature_corrected").first(),
        stations=pl.len(),
        first_station=pl.col("station").first(),
        first_order=pl.col("order").drop_nulls().first(),
        alternates=pl.col("order").drop_nulls().n_unique() > 1,
        last_setup=pl.col("setup").last(),
    )
    stubs = records.select("line", final_setup="setup").group_by("line").max()
    lines = outline
    for part in (declared.drop("kind"), starts.drop("kind"), measured, stubs):
        lines = lines.join(part.unique("line", keep="first"), on="line", how="left", maintain_order="left")
    reading = pl.col("last_reading")
    stops_short = (
        pl.col("ends_explicitly")
        | (pl.col("final_setup") > pl.col("last_setup"))
        | pl.col("last_result").is_between(1, reading, "left")
        | (pl.col("last_unreadable") > reading)
    )
    return lines.select(
        *("line", "source", "row", "last_row", "from", "to", "dh_m", "length_m", "first_station", "date"),
        *("start_point", "start_height_m", "declared_method", "readings_due", "curvature_corrected"),
        stations=pl.col("stations").fill_null(0),
        method=_method(),
        unfinished=((pl.col("last_ending") < reading) & stops_short).fill_null(False),
    )


def _method() -> pl.Expr:
    """The order that the readings show. One station alone cannot show the alternation that was declared."""
    order, declared = pl.col("first_order").cast(pl.String), pl.col("declared_method")
    mirrored = order.str.replace_many(["B", "F"], ["F", "B"])
    return (
        pl.when(order.is_null())
        .then(declared)
        .when(pl.col("alternates") & (declared == "a" + mirrored))
        .then(declared)
        .when(pl.col("alternates") | ((pl.col("stations") == 1) & (declared == "a" + order)))
        .then("a" + order)
        .otherwise(order)
    )


def with_heights(stations: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """The stations with the heights of their two points, from the start height typed for the line."""
    start_m = lines["start_height_m"].gather(stations["line"])
    height_m = pl.when(pl.col("broken_so_far") == 0).then(pl.col("line_dh_m") + start_m)
    back_height_m = pl.when(pl.col("number") == 1).then(start_m).otherwise(height_m.shift())
    return stations.with_columns(height_m=height_m, back_height_m=back_height_m)
