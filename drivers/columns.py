"""Polars expressions that look at consecutive rows, and one that prints numbers.

The rows of one file or line are next to each other. So these need no grouping, which is slow for many files.
"""

import polars as pl

# How many record numbers have been skipped up to each record.
ADDRESS_GAPS = (pl.col("address").diff() - 1).fill_null(0).cum_sum()


def previous(value: pl.Expr, within: str = "source") -> pl.Expr:
    """Return the value of the row before. It is null in the first row of a group."""
    return pl.when(pl.col(within) == pl.col(within).shift(1)).then(value.shift(1))


def following(value: pl.Expr, within: str = "source") -> pl.Expr:
    """Return the value of the row after. It is null in the last row of a group."""
    return pl.when(pl.col(within) == pl.col(within).shift(-1)).then(value.shift(-1))


def latest(value: pl.Expr, within: str = "source") -> pl.Expr:
    """Return the last value that is not null, in this row or an earlier row of its group."""
    origin = pl.when(value.is_not_null()).then(pl.col(within)).forward_fill()
    return pl.when(origin == pl.col(within)).then(value.forward_fill())


def upcoming(value: pl.Expr, within: str = "source") -> pl.Expr:
    """Return the first value that is not null, in this row or a later row of its group."""
    origin = pl.when(value.is_not_null()).then(pl.col(within)).backward_fill()
    return pl.when(origin == pl.col(within)).then(value.backward_fill())


def fixed(value: pl.Expr, decimals: int) -> pl.Expr:
    """Return the number as text with this many decimals. A half is rounded away from zero, in spite of noise."""
    return (value + value.sign() * 1e-10).round(decimals).cast(pl.Decimal(38, decimals), strict=False).cast(pl.String)
