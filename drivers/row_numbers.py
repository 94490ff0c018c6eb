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
        return self._in_file((self.rows + 1).replace(self.table.height, None))

    def _nearest(self, condition: pl.Expr, side: Literal["left", "right"], step: int) -> pl.Series:
        meeting = self.table.select(pl.arg_where(condition)).to_series().to_numpy()
        # Both ends of the search fall on the -1 that is appended.
        found = np.append(meeting.view(np.int32), np.int32(-1)).take(
            np.searchsorted(meeting, self.rows.to_numpy(), side) + step
        )
        return self._in_file(rows_or_null(found))

    def _in_file(self, found: pl.Series) -> pl.Series:
        source = self.table["source"]
        return pl.select(pl.when(source.gather(found) == source.gather(self.rows)).then(found)).to_series()


def first_rows(keys: pl.Series, count: int) -> pl.Series:
    """For each number below the count, the first row that has it as its key, or null. The keys are in order."""
    firsts = keys.ne_missing(keys.shift()).arg_true()
    rows = np.full(count, -1, dtype=np.int32)
    rows[keys.gather(firsts).to_numpy()] = firsts.to_numpy()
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
