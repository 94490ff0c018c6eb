"""The last step of every instrument driver. It finds the faults of a row or a file that any format can have."""

import polars as pl

from drivers import notices
from drivers.columns import latest, upcoming
from drivers.options import FOOT_M, ReadOptions
from drivers.schema import RECORDS, Batch, Kind, choose_kind, is_kind
from drivers.table import Table

FOOT = pl.Enum(list(FOOT_M))
LONGEST_STAFF_M = 8.0
LONGEST_SIGHT_M = 1000.0

UNSCREENED_COLUMNS = Table(
    {
        **RECORDS.columns,
        "stray": (pl.String, "The text of a row that does not look like a record."),
        "angles": (pl.Boolean, "The row has an angle or a coordinate."),
        "foot": (FOOT, "The foot that was used for the row, if it is in feet."),
    }
)


def screen(records: pl.DataFrame, options: ReadOptions, own_notices: list[pl.DataFrame]) -> Batch:
    """Return a driver's rows and notices as a batch. The rows have UNSCREENED_COLUMNS; unused ones may be missing."""
    records, refusals = _refuse_total_stations(records)
    records, skipped = _skip_stray_rows(_refuse_impossible_values(records))
    found = [*own_notices, refusals, *skipped]
    if options.foot is None:
        in_feet = records.select("source", "row", "foot").drop_nulls("foot").unique("source", keep="first")
        found.append(notices.each("foot-assumed", in_feet, foot=pl.col("foot").cast(pl.String)))
    return Batch(records=RECORDS.select(records), notices=pl.concat(found))


def _refuse_total_stations(records: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    if not records["angles"].any():
        return records, notices.NONE
    by_file = records.group_by("source").agg(pl.col("angles").any(), pl.col("reading_m").count())
    refused = by_file.filter(pl.col("angles"), pl.col("reading_m") == 0).select("source")
    return records.join(refused, on="source", how="anti", maintain_order="left"), notices.each("total-station", refused)


def _refuse_impossible_values(records: pl.DataFrame) -> pl.DataFrame:
    reading_m, distance_m = pl.col("reading_m"), pl.col("distance_m")
    is_too_high = reading_m.abs() > LONGEST_STAFF_M
    is_impossible = ~pl.col("cancelled") & (is_too_high | (distance_m < 0) | (distance_m > LONGEST_SIGHT_M))
    if not records.select(is_impossible.any()).item():
        return records
    bad_reading = pl.format("a reading of {} m is longer than any staff", reading_m.round(5))
    bad_distance = pl.format("a sight of {} m is impossible", distance_m.round(3))
    text = pl.when(is_impossible & is_too_high).then(bad_reading).when(is_impossible).then(bad_distance)
    return records.with_columns(kind=choose_kind((is_impossible, Kind.UNREADABLE)), text=text.otherwise("text"))


def _skip_stray_rows(records: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Remove titles, comments and text between lines. Other text in a line stays: it may be a damaged record."""
    is_stray, is_comment = pl.col("stray").is_not_null(), pl.col("is_comment")
    if not records.select(is_stray.any()).item():
        return records, []
    measured_kind = pl.when(~is_stray & ~is_kind(Kind.REMARK)).then(pl.col("kind"))
    is_marked = pl.col("stray").str.contains(r"^\s*(#|;|//|!|%|'|END$)")
    records = records.with_columns(is_comment=is_marked | latest(measured_kind).is_null(), next=upcoming(measured_kind))
    is_skipped = is_stray & (is_comment | pl.col("next").is_null() | is_kind(Kind.LINE_START, column="next"))
    text = pl.col("stray").str.strip_chars().str.head(40)
    comments = notices.each("skipped-row", records.filter(is_skipped, is_comment), text=text)
    others = notices.each("skipped-row.between-lines", records.filter(is_skipped, ~is_comment), text=text)
    return records.filter(~is_skipped), [comments, others]
