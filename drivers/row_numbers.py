"""Operations on consecutive rows, by their positions. On a million rows they are faster than grouping or filling."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Metres are summed as whole numbers of this part. The sum of one group can then reach 9000 km.
_PARTS_OF_A_METRE = 10**12


def rows_or_null(numbers: NDArray[np.int32]) -> pl.Series:
    """Return the numbers as row positions. A negative number becomes null."""
    return pl.Series(numbers).cast(pl.UInt32, strict=False)


def first_rows(keys: pl.Series, count: int) -> pl.Series:
    """Return the first row with each key from 0 to `count` - 1, or null. Equal keys must be next to each other."""
    starts = _group_starts(keys)
    rows = np.full(count, -1, dtype=np.int32)
    rows[keys.to_numpy().take(starts)] = starts
    return rows_or_null(rows)


def forward_fill(numbers: pl.Series, rows: pl.Series, count: int) -> pl.Series:
    """Return `count` values, in which each of the numbers is repeated from its row until the next of the rows.

    The first of the rows must be 0. The numbers are whole and not negative, or null.
    """
    signed = numbers.cast(pl.Int32).fill_null(-1).to_numpy()
    return rows_or_null(np.repeat(signed, np.diff(rows.to_numpy(), append=count)))


def running_sum(values: pl.Series, groups: pl.Series) -> pl.Series:
    """Return the sum of the values up to each row, within its group. A null counts as 0.

    The values are added as whole numbers, which is exact. So the earlier groups do not change a group's sums.
    """
    factor = _PARTS_OF_A_METRE if values.dtype.is_float() else 1
    terms = np.rint((values.fill_null(0) if values.has_nulls() else values).to_numpy() * factor).astype(np.int64)
    sums = np.cumsum(terms)
    starts = _group_starts(groups)
    sums -= np.repeat(sums[starts] - terms[starts], np.diff(starts, append=len(terms)))
    return pl.Series(sums / factor) if values.dtype.is_float() else pl.Series(sums.astype(np.uint32))


def flagged(rows: pl.Series, count: int) -> pl.Series:
    """Return `count` flags, which are true at these rows."""
    flags = np.zeros(count, dtype=bool)
    flags[rows.to_numpy()] = True
    return pl.Series(flags)


def _group_starts(groups: pl.Series) -> NDArray[np.intp]:
    numbers = groups.to_numpy()
    is_start = np.ones(len(numbers), dtype=bool)
    is_start[1:] = numbers[1:] != numbers[:-1]
    return np.flatnonzero(is_start)
