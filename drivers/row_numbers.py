"""Looking along consecutive rows by their numbers. On a million rows that is quicker than filling columns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Sums of metres then reach 9000 km in a group.
_PLACES_SUMMED = 10**12


def rows_or_null(numbers: NDArray[np.int32]) -> pl.Series:
    """A negative number stands for no row."""
    return pl.Series(numbers).cast(pl.UInt32, strict=False)


@dataclass(frozen=True)
class Neighbours:
    """For a few rows of a table, the numbers of other rows of their file."""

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
        following = self.rows.to_numpy().astype(np.int32) + 1
        return self._in_file(np.where(following < self.table.height, following, -1))

    def _nearest(self, condition: pl.Expr, side: Literal["left", "right"], step: int) -> pl.Series:
        meeting = self.table.select(pl.arg_where(condition)).to_series().to_numpy()
        places = np.searchsorted(meeting, self.rows.to_numpy(), side) + step
        # Both ends of the search fall on the -1 that is appended.
        return self._in_file(np.append(meeting.view(np.int32), np.int32(-1)).take(places))

    def _in_file(self, found: NDArray[np.int32]) -> pl.Series:
        source = self.table["source"].to_numpy()
        return rows_or_null(np.where(source.take(found) == source.take(self.rows.to_numpy()), found, -1))


def first_rows(keys: pl.Series, count: int) -> pl.Series:
    """For each number below the count, the first row that has it as its key, or null. Equal keys lie together."""
    firsts = _firsts(keys)
    rows = np.full(count, -1, dtype=np.int32)
    rows[keys.to_numpy().take(firsts)] = firsts
    return rows_or_null(rows)


def lasting(numbers: pl.Series, rows: pl.Series, count: int) -> pl.Series:
    """For so many rows, the whole numbers that hold from each of these rows until the next. The first is row 0."""
    signed = numbers.cast(pl.Int32).fill_null(-1).to_numpy()
    return rows_or_null(np.repeat(signed, np.diff(rows.to_numpy(), append=count)))


def running_sum(values: pl.Series, groups: pl.Series) -> pl.Series:
    """The sum so far in each row's group. A null counts as 0.

    Whole numbers of a last place add up exactly, so one pass over all rows gives what each group would by itself.
    """
    places = _PLACES_SUMMED if values.dtype.is_float() else 1
    terms = np.rint((values.fill_null(0) if values.has_nulls() else values).to_numpy() * places).astype(np.int64)
    sums = np.cumsum(terms)
    firsts = _firsts(groups)
    sums -= np.repeat(sums[firsts] - terms[firsts], np.diff(firsts, append=len(terms)))
    return pl.Series(sums / places) if values.dtype.is_float() else pl.Series(sums.astype(np.uint32))


def flagged(rows: pl.Series, count: int) -> pl.Series:
    """So many truth values, true at these rows."""
    flags = np.zeros(count, dtype=bool)
    flags[rows.to_numpy()] = True
    return pl.Series(flags)


def _firsts(groups: pl.Series) -> NDArray[np.intp]:
    """The rows at which a group begins."""
    numbers = groups.to_numpy()
    begins = np.ones(len(numbers), dtype=bool)
    begins[1:] = numbers[1:] != numbers[:-1]
    return np.flatnonzero(begins)
