"""Writing records as a metric M5 file with English texts."""

import polars as pl

from drivers.columns import ADDRESS_GAPS, fixed
from drivers.dini.vocabulary import STRUCK_OUT
from drivers.schema import Kind, is_kind

_NAME_WIDTH = 8
_ADDRESSES = 100_000
_LINE_NUMBERS = 10_000
_READING_IDS = {Kind.BACK: "Rb", Kind.FORE: "Rf", Kind.INTERMEDIATE: "Rz", Kind.SET_OUT: "Rz", Kind.SINGLE: "R"}


def write(records: pl.DataFrame) -> bytes:
    """Return the records as an M5 file. Raises ValueError if a name is too long.

    The rows are numbered in order, and a gap in `address` stays a gap. A summary with `dh_m` becomes the Sh row, and a
    summary with `length_m` becomes the Db/Df row.
    """
    rows = records.with_columns(gaps=ADDRESS_GAPS).filter(~is_kind(Kind.UNREADABLE, Kind.PEG_TEST))
    too_long = rows.filter(pl.col("point").str.len_chars() > _NAME_WIDTH)
    if too_long.height:
        raise ValueError(f"The name {too_long['point'][0]} is too long for M5.")

    def align_right(text: pl.Expr, width: int) -> pl.Expr:
        return text.cast(pl.String).fill_null("").str.head(width).str.pad_start(width)

    def value(identifier: str | pl.Expr, metres: pl.Expr, decimals: int) -> pl.Expr:
        name = pl.lit(identifier) if isinstance(identifier, str) else identifier
        return pl.concat_str(name.str.pad_end(3), fixed(metres, decimals).str.pad_start(14), pl.lit(" m   "))

    is_text = is_kind(Kind.LINE_START, Kind.LINE_END, Kind.REMARK)
    is_totals = is_kind(Kind.SUMMARY) & pl.col("length_m").is_not_null()
    wording = (
        pl.when(is_kind(Kind.LINE_START))
        .then(pl.lit("Start-Line") + align_right(pl.col("text"), 11))
        .when(is_kind(Kind.LINE_END))
        .then(pl.lit("End-Line"))
        .otherwise(pl.coalesce("text", "code", pl.lit("")))
    )
    clock = pl.coalesce(
        pl.when(is_totals).then(align_right(pl.col("station_count"), 4)),
        pl.format(" {}", pl.col("time").dt.strftime("%H:%M:%S")),
        pl.format(" {} C", fixed(pl.col("temperature_c"), 1)),
        pl.lit(""),
    )
    point = pl.concat_str(
        align_right(pl.col("point"), _NAME_WIDTH),
        align_right(pl.when("cancelled").then(pl.lit(STRUCK_OUT)).otherwise("code"), 5),
        clock.str.pad_end(9),
        pl.when(pl.col("reading_m").is_not_null()).then(pl.lit("1")).otherwise(pl.lit(" ")),
    )
    line_number = is_kind(Kind.LINE_START).cum_sum() % _LINE_NUMBERS
    identifier = pl.coalesce(pl.when(is_kind(kind)).then(pl.lit(name)) for kind, name in _READING_IDS.items())
    length_m, balance_m = pl.when(is_totals).then("length_m"), pl.col("balance_m")
    blank = pl.lit(" " * 22)
    end_height_m = pl.when(is_kind(Kind.START_HEIGHT)).then("height_m").forward_fill() + pl.col("dh_m")
    row = pl.format(
        "For M5|Adr {}|{} {}{}|{}|{}|{}| \r\n",
        align_right((pl.int_range(1, pl.len() + 1) + pl.col("gaps")) % _ADDRESSES, 5),
        pl.when(is_text).then(pl.lit("TO ")).when(is_totals).then(pl.lit("KD2")).otherwise(pl.lit("KD1")),
        pl.when(is_text).then(wording.str.head(23).str.pad_end(23)).otherwise(point),
        align_right(pl.when(~is_kind(Kind.SINGLE), is_kind(Kind.LINE_START).cum_max()).then(line_number), 4),
        pl.coalesce(
            value(identifier, pl.col("reading_m"), 5),
            value("Sh", pl.col("dh_m"), 5),
            value("Db", (length_m + balance_m) / 2, 2),
            blank,
        ),
        pl.coalesce(
            value("HD", pl.col("distance_m"), 3),
            value("dz", pl.col("nominal_height_m") - end_height_m, 5),
            value("Df", (length_m - balance_m) / 2, 2),
            blank,
        ),
        pl.coalesce(value("Z", pl.coalesce("height_m", "nominal_height_m"), 5), blank),
    )
    return str(rows.select(row.str.join("")).item()).encode("cp1252")
