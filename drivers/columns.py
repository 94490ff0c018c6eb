"""Polars expressions over consecutive rows, and for printing numbers.

The rows of one file or line lie together, so these need no grouping, which is slow over many files.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

# Sums of metres then reach 9000 km in a group.
_PLACES_SUMMED = 10**12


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


@dataclass(frozen=True)
class Neighbours:
    """For a few rows of a table, the numbers of other rows of their file. That spares filling whole columns."""

    table: pl.DataFrame
    rows: pl.Series

    def before(self, condition: pl.Expr) -> pl.Series:
        """The last earlier row that meets the condition, or null."""
        return self._nearest(condition, "left", -1)

    def after(self, condition: pl.Expr) -> pl.Series:
        """The first later row that meets the condition, or null."""
        return self._nearest(condition, "right", 0)

    def next(self) -> pl.Series:
        """The very next row, or null."""
        return self._in_file((self.rows + 1).replace(self.table.height, None))

    def _nearest(self, condition: pl.Expr, side: Literal["left", "right"], step: int) -> pl.Series:
        meeting = self.table.select(pl.arg_where(condition)).to_series().to_numpy()
        # Both ends of the search fall on the -1 that is appended.
        found = np.append(meeting.view(np.int32), np.int32(-1)).take(
            np.searchsorted(meeting, self.rows.to_numpy(), side) + step
        )
        return self._in_file(pl.Series(found).cast(pl.UInt32, strict=False))

    def _in_file(self, found: pl.Series) -> pl.Series:
        source = self.table["source"]
        return pl.select(pl.when(source.gather(found) == source.gather(self.rows)).then(found)).to_series()


def first_rows(keys: pl.Series, count: int) -> pl.Series:
    """For each number below the count, the first row that has it as its key, or null. The keys are in order."""
    firsts = keys.ne_missing(keys.shift()).arg_true()
    rows = np.full(count, -1, dtype=np.int32)
    rows[keys.gather(firsts).to_numpy()] = firsts.to_numpy()
    return pl.Series(rows).cast(pl.UInt32, strict=False)


def lasting(numbers: pl.Series, rows: pl.Series, count: int) -> pl.Series:
    """For so many rows, the whole numbers that hold from each of these rows until the next. The first is row 0."""
    signed = numbers.cast(pl.Int32).fill_null(-1).to_numpy()
    return pl.Series(np.repeat(signed, np.diff(rows.to_numpy(), append=count))).cast(pl.UInt32, strict=False)


def running_sum(values: pl.Series, groups: pl.Series) -> pl.Series:
    """The sum so far in each row's group. A null counts as 0.

    Whole numbers of a last place add up exactly, so one pass over all rows gives what each group would by itself.
    """
    places = _PLACES_SUMMED if values.dtype.is_float() else 1
    terms = np.rint(values.fill_null(0).to_numpy() * places).astype(np.int64)
    sums = np.cumsum(terms)
    firsts = groups.ne_missing(groups.shift()).arg_true().to_numpy()
    sums -= np.repeat(sums[firsts] - terms[firsts], np.diff(firsts, append=len(terms)))
    return pl.Series(sums / places) if values.dtype.is_float() else pl.Series(sums.astype(np.uint32))


def flagged(rows: pl.Series, count: int) -> pl.Series:
    """So many truth values, true at these rows."""
    flags = np.zeros(count, dtype=bool)
    flags[rows.to_numpy()] = True
    return pl.Series(flags)


def fixed(value: pl.Expr, decimals: int) -> pl.Expr:
    """The number as text, with exactly so many decimals. Halves go away from zero, whatever the noise."""
    return (value + value.sign() * 1e-10).round(decimals).cast(pl.Decimal(38, decimals), strict=False).cast(pl.String)
