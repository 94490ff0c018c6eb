"""Records to a metric GSI file in the DNA dialect."""

from typing import Literal

import polars as pl

from drivers.leica.blocks import METHODS, ROLES
from drivers.schema import Kind, is_kind

_BLOCK_NUMBERS = 10_000
# GSI has no code that we know for the other orders; their words still carry the roles.
_METHOD_CODES = {name: code for code, name in METHODS.items()} | {"FB": 1, "FBBF": 2, "BFBF": 2, "BBFF": 2}


def write(records: pl.DataFrame, width: Literal[8, 16] = 16) -> bytes:
    """The records as GSI-8 or GSI-16. What GSI cannot hold (summaries, line ends) is left out.

    Blocks are numbered in order; a gap in `address` stays a gap.
    """
    sight = is_kind(Kind.INTERMEDIATE, Kind.SET_OUT)
    held = ~is_kind(Kind.SUMMARY, Kind.LINE_END, Kind.UNREADABLE, Kind.PEG_TEST, Kind.REMARK)
    coded = is_kind(Kind.REMARK) & pl.col("code").is_not_null()
    blocks = (
        records.with_columns(gaps=(pl.col("address").diff() - 1).fill_null(0).cum_sum())
        .filter(held | coded, ~pl.col("cancelled"))
        .with_columns(part=pl.int_ranges(1 + (sight & pl.col("height_m").is_not_null()).cast(pl.Int8)))
        .explode("part")
    )
    too_long = blocks.filter(pl.coalesce("point", "code").str.len_chars() > width)
    if too_long.height:
        raise ValueError(f"GSI-{width} cannot hold the name {too_long['point'][0] or too_long['code'][0]}")

    def length(index: str | pl.Expr, column: str, flags: str | pl.Expr = "..") -> pl.Expr:
        # As the DNA does, a value that overflows its field loses a decimal.
        overflows = (pl.col(column).abs() * 1e5).round() >= 10**width
        count = (pl.col(column) * pl.when(overflows).then(1e4).otherwise(1e5)).round().cast(pl.Int64)
        return pl.concat_str(
            *(pl.lit(part) if isinstance(part, str) else part for part in (index, flags)),
            pl.when(overflows).then(pl.lit("6")).otherwise(pl.lit("8")),
            pl.when(count < 0).then(pl.lit("-")).otherwise(pl.lit("+")),
            count.abs().cast(pl.String).str.zfill(width),
        )

    number = ((pl.int_range(1, pl.len() + 1) + pl.col("gaps")) % _BLOCK_NUMBERS).cast(pl.String).str.zfill(4)
    method = pl.col("text").replace_strict(_METHOD_CODES, default=1, return_dtype=pl.Int8)
    special = pl.when(is_kind(Kind.LINE_START)).then(pl.format("?......{}", method)).otherwise("code")
    role = pl.coalesce(
        pl.when(is_kind(kind), pl.col("sequence").fill_null(1) == (sequence or 1)).then(pl.lit(str(index)))
        for index, (kind, sequence) in ROLES.items()
    )
    curvature = pl.when("curvature_corrected").then(pl.lit(".2")).otherwise(pl.lit(".0"))
    measured = pl.col("part") == 0
    words = [
        pl.when(is_kind(Kind.LINE_START, Kind.REMARK))
        .then(pl.format("41{}+{}", number, special.str.pad_start(width, "0")))
        .otherwise(pl.format("11{}+{}", number, pl.col("point").str.pad_start(width, "0"))),
        pl.when(measured).then(length("32.", "distance_m")),
        pl.when(measured).then(length(role, "reading_m", curvature)),
        length("571", "station_difference_m", ".0"),
        length("573", "balance_m"),
        length("574", "length_m"),
        pl.when(~sight | ~measured).then(length("83.", "height_m", ".0")),
    ]
    row = pl.lit("*" if width == 16 else "") + pl.concat_str(words, separator=" ", ignore_nulls=True) + " \r\n"
    text: str = blocks.select(row.str.join("")).item()
    return text.encode("cp1252")
