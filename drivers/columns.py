"""Polars expressions over consecutive rows, and for printing numbers.

The rows of one file or line lie together, so these need no grouping, which is slow over many files.
"""

import polars as pl


def previous(value: pl.Expr, within: str = "source") -> pl.Expr:
    """The value of the row before; null at the start of a group."""
    return pl.when(pl.col(within) == pl.col(within).shift(1)).then(value.shift(1))


def following(value: pl.Expr, within: str = "source") -> pl.Expr:
    """The value of the row after; null at the end of a group."""
    return pl.when(pl.col(within) == pl.col(within).shift(-1)).then(value.shift(-1))


def latest(value: pl.Expr, within: str = "source") -> pl.Expr:
    """The last non-null value up to this row, in its group."""
    origin = pl.when(value.is_not_null()).then(pl.col(within)).forward_fill()
    return pl.when(origin == pl.col(within)).then(value.forward_fill())


def upcoming(value: pl.Expr, within: str = "source") -> pl.Expr:
    """The first non-null value from this row on, in its group."""
    origin = pl.when(value.is_not_null()).then(pl.col(within)).backward_fill()
    return pl.when(origin == pl.col(within)).then(value.backward_fill())


def fixed(value: pl.Expr, decimals: int) -> pl.Expr:
    """The number as text, with exactly so many decimals. Halves go away from zero, whatever the noise."""
    return (value + value.sign() * 1e-10).round(decimals).cast(pl.Decimal(38, decimals), strict=False).cast(pl.String)
