"""The last step of every instrument driver: what is wrong with a row or file, whatever its format."""

import polars as pl

from drivers.columns import latest, upcoming
from drivers.options import FOOT_M, ReadOptions
from drivers.schema import RECORDS, Batch, Kind, conform, is_kind, kind_literal, notice_each

FOOT = pl.Enum(list(FOOT_M))
LONGEST_STAFF_M = 8.0
LONGEST_SIGHT_M = 1000.0


def screen(records: pl.DataFrame, options: ReadOptions, notices: list[pl.DataFrame]) -> Batch:
    """Turn a driver's rows into a batch.

    Beside the record columns the driver gives: `stray` (the text of a row that resembles no record),
    `angles` (the row holds an angle or coordinate), and `foot` (the foot assumed for the row, if any).
    """
    records, refusals = _refuse_total_stations(records)
    records, skipped = _settle_stray_rows(_refuse_impossible_values(records))
    found = [*notices, refusals, *skipped]
    if options.foot is None:
        in_feet = records.select("source", "row", "foot").drop_nulls("foot").unique("source", keep="first")
        message = pl.format(
            "The file is in feet and does not say which; the {} foot was taken. The two differ by 2 mm in "
            "1000 m. Say which with --foot international or --foot us.",
            pl.col("foot").cast(pl.String).replace({"us": "US survey"}),
        )
        found.append(notice_each(in_feet, "foot-assumed", "warning", message))
    return Batch(records=conform(records, RECORDS), notices=pl.concat(found))


def _refuse_total_stations(records: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    refused = records.select("source").clear()
    if records["angles"].any():
        by_file = records.group_by("source").agg(pl.col("angles").any(), pl.col("reading_m").count())
        refused = by_file.filter(pl.col("angles"), pl.col("reading_m") == 0).select("source")
        records = records.join(refused, on="source", how="anti", maintain_order="left")
    message = "This is a total station's file: it has angles or coordinates and no staff readings."
    return records, notice_each(refused, "total-station", "error", message)


def _refuse_impossible_values(records: pl.DataFrame) -> pl.DataFrame:
    reading, distance = pl.col("reading_m"), pl.col("distance_m")
    impossible = ~pl.col("cancelled") & (
        (reading.abs() > LONGEST_STAFF_M) | (distance < 0) | (distance > LONGEST_SIGHT_M)
    ).fill_null(False)
    if not records.select(impossible.any()).item():
        return records
    cause = (
        pl.when(reading.abs() > LONGEST_STAFF_M)
        .then(pl.format("a reading of {} m is longer than any staff", reading.round(5)))
        .otherwise(pl.format("a sight of {} m is impossible", distance.round(3)))
    )
    return records.with_columns(
        kind=pl.when(impossible).then(kind_literal(Kind.UNREADABLE)).otherwise("kind"),
        text=pl.when(impossible).then(cause).otherwise("text"),
    )


def _settle_stray_rows(records: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Titles and comments are skipped. Other text inside a line may once have been a record."""
    stray = pl.col("stray").is_not_null()
    if not records.select(stray.any()).item():
        return records, []
    measured = pl.when(~stray & ~is_kind(Kind.REMARK)).then(pl.col("kind"))
    comment = pl.col("stray").str.contains(r"^\s*(#|;|//|!|%|'|END$)")
    records = records.with_columns(harmless=comment | latest(measured).is_null(), after=upcoming(measured))
    between_lines = pl.col("after").is_null() | is_kind(Kind.LINE_START, column="after")
    skipped = stray & (pl.col("harmless") | between_lines)
    message = pl.format('Skipped "{}", which is no record.', pl.col("stray").str.strip_chars().str.head(40))
    notices = [
        notice_each(records.filter(skipped, pl.col("harmless")), "skipped-row", "note", message),
        notice_each(records.filter(skipped, ~pl.col("harmless")), "skipped-row", "warning", message),
    ]
    return records.filter(~skipped), notices
