"""The rows before and after a few chosen rows. In a million rows, this is faster than filling whole columns."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers.row_numbers import rows_or_null


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Some `rows` of a table, by position. Each method returns a position in the same file for each row, or null."""

    table: pl.DataFrame
    rows: pl.Series

    def before(self, condition: pl.Expr) -> pl.Series:
        """Return the last earlier row that meets the condition."""
        matches = self._matches(condition)
        places = np.searchsorted(matches[:-1], self.rows.to_numpy().view(np.int32), "left")
        return self._in_same_file(matches.take(places - 1))

    def after(self, condition: pl.Expr) -> pl.Series:
        """Return the first later row that meets the condition."""
        matches = self._matches(condition)
        places = np.searchsorted(matches[:-1], self.rows.to_numpy().view(np.int32), "right")
        return self._in_same_file(matches.take(places))

    def next(self) -> pl.Series:
        """Return the next row."""
        following = self.rows.to_numpy().astype(np.int32) + 1
        return self._in_same_file(np.where(following < self.table.height, following, -1))

    def _matches(self, condition: pl.Expr) -> NDArray[np.int32]:
        """Return the rows that meet the condition, and then -1. A search that leaves either end finds that -1."""
        return np.append(self.table.select(pl.arg_where(condition)).to_series().to_numpy().view(np.int32), np.int32(-1))

    def _in_same_file(self, found: NDArray[np.int32]) -> pl.Series:
        source = self.table["source"].to_numpy()
        return rows_or_null(np.where(source.take(found) == source.take(self.rows.to_numpy()), found, -1))
