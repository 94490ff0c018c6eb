"""From stations to lines, as the instrument recorded them."""

import polars as pl

from drivers.schema import Kind, is_kind
from fieldbook.model.keys import look_up
from fieldbook.reduce.setups import IS_READING
from fieldbook.reduce.stations import total


def lines_of(records: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """Return every line as RAW_LINES, also those without a station.

    A line is `unfinished` if no closing record follows its last reading, and one of these shows that something is
    missing:

    - Its format always marks the end of a line.
    - Its last set-up is unfinished.
    - Its earlier stations have results, and the last one has none.
    - An unreadable row follows its last reading.
    """
    rows = records.select("line", "source", "line_row", "row", "kind", "ends_explicitly", "date", "setup")

    def last_row(condition: pl.Expr) -> pl.Expr:
        return pl.when(condition).then("row").max().fill_null(0)

    lines = rows.group_by("line", maintain_order=True).agg(
        pl.col("source").first(),
        pl.col("date").min(),
        row=pl.col("line_row").first(),
        last_row=pl.col("row").max(),
        ends_explicitly=pl.col("ends_explicitly").any(),
        last_setup=pl.col("setup").max(),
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
        last_finished_setup=pl.col("setup").last(),
    )
    for part in (declared.drop("kind"), starts.drop("kind"), measured):
        lines = lines.join(part.unique("line", keep="first"), on="line", how="left", maintain_order="left")
    last_reading = pl.col("last_reading")
    needs_an_ending = (
        pl.col("ends_explicitly")
        | (pl.col("last_setup") > pl.col("last_finished_setup"))
        | pl.col("last_result").is_between(1, last_reading, "left")
        | (pl.col("last_unreadable") > last_reading)
    )
    return lines.select(
        *("line", "source", "row", "last_row", "from", "to", "dh_m", "length_m", "first_station", "date"),
        *("start_point", "start_height_m", "declared_method", "readings_due", "curvature_corrected"),
        stations=pl.col("stations").fill_null(0),
        method=_method(),
        unfinished=((pl.col("last_ending") < last_reading) & needs_an_ending).fill_null(False),
    )


def _method() -> pl.Expr:
    """Return the order that the readings show. One station cannot show alternation, so the start record decides."""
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


def with_heights(stations: pl.DataFrame, lines: pl.DataFrame, above_start_m: pl.Expr) -> pl.DataFrame:
    """Return the stations with `height_m` and `back_height_m`, carried from the start height of their line.

    `above_start_m` is the height of each foresight point above the start of the line.
    """
    start_m = look_up(lines, "start_height_m", line=stations["line"])
    height_m = above_start_m + start_m
    back_height_m = pl.when(number=1).then(start_m).otherwise(height_m.shift())
    return stations.with_columns(height_m=height_m, back_height_m=back_height_m)
