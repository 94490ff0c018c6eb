"""Writing records as a metric GSI file, as a Leica DNA does."""

from typing import Literal

import polars as pl

from drivers.columns import ADDRESS_GAPS
from drivers.leica.blocks import METHODS, ROLES
from drivers.schema import Kind, is_kind

_BLOCK_NUMBERS = 10_000
# No GSI code is known for the other methods. The word indices still give the roles.
_METHOD_CODES = {name: code for code, name in METHODS.items()} | {"FB": 1, "FBBF": 2, "BFBF": 2, "BBFF": 2}


def write(records: pl.DataFrame, width: Literal[8, 16] = 16) -> bytes:
    """Return the records as a GSI-8 or GSI-16 file. Summaries and line ends are left out, because GSI has none.

    The blocks are numbered in order, and a gap in `address` stays a gap. Raises ValueError if a name is too long.
    """
    is_sight = is_kind(Kind.INTERMEDIATE, Kind.SET_OUT)
    is_measurement = ~is_kind(Kind.SUMMARY, Kind.LINE_END, Kind.UNREADABLE, Kind.PEG_TEST, Kind.REMARK)
    is_code = is_kind(Kind.REMARK) & pl.col("code").is_not_null()
    blocks = (
        records.with_columns(gaps=ADDRESS_GAPS)
        .filter(is_measurement | is_code, ~pl.col("cancelled"))
        .with_columns(part=pl.int_ranges(1 + (is_sight & pl.col("height_m").is_not_null()).cast(pl.Int8)))
        .explode("part")
    )
    too_long = blocks.filter(pl.coalesce("point", "code").str.len_chars() > width)
    if too_long.height:
        raise ValueError(f"The name {too_long['point'][0] or too_long['code'][0]} is too long for GSI-{width}.")

    def length_word(head: pl.Expr, column: str) -> pl.Expr:
        """Return the word for a length. A value that is too long for its field loses a decimal, as on the DNA."""
        overflows = (pl.col(column).abs() * 1e5).round() >= 10**width
        count = (pl.col(column) * pl.when(overflows).then(1e4).otherwise(1e5)).round().cast(pl.Int64)
        return pl.concat_str(
            head,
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
    is_first_block = pl.col("part") == 0
    words = [
        pl.when(is_kind(Kind.LINE_START, Kind.REMARK))
        .then(pl.format("41{}+{}", number, special.str.pad_start(width, "0")))
        .otherwise(pl.format("11{}+{}", number, pl.col("point").str.pad_start(width, "0"))),
        pl.when(is_first_block).then(length_word(pl.lit("32..."), "distance_m")),
        pl.when(is_first_block).then(length_word(role + curvature, "reading_m")),
        length_word(pl.lit("571.0"), "station_difference_m"),
        length_word(pl.lit("573.."), "balance_m"),
        length_word(pl.lit("574.."), "length_m"),
        pl.when(~is_sight | ~is_first_block).then(length_word(pl.lit("83..0"), "height_m")),
    ]
    row = pl.lit("*" if width == 16 else "") + pl.concat_str(words, separator=" ", ignore_nulls=True) + " \r\n"
    return str(blocks.select(row.str.join("")).item()).encode("cp1252")
