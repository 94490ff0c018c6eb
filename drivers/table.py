"""The declaration of a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from drivers.schema import conform

DataType = pl.DataType | type[pl.DataType]


@dataclass(frozen=True)
class Table:
    """The columns of a table, each with its type and its meaning. The end of a column's name is its unit."""

    columns: Mapping[str, tuple[DataType, str]]

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({name: dtype for name, (dtype, _) in self.columns.items()})

    def empty(self) -> pl.DataFrame:
        return self.schema.to_frame()

    def select(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return just the declared columns, in their order and types. A column that the frame lacks is null."""
        return conform(frame, self.schema)
